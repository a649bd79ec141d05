#include "petsc/time_span.hpp"

#include <petsc/private/tsimpl.h>

#include <algorithm>

namespace tsswept {
namespace {

/// Gives the members one set of names.
struct Span {
  PetscInt size = 0;
  const PetscReal *times = nullptr;
  PetscInt *next = nullptr, *kept = nullptr;
  Vec *solutions = nullptr;
  PetscReal *solution_times = nullptr; ///< Older versions have none.
};

Span spanOf(TS ts) {
#if PETSC_VERSION_GE(3, 23, 0)
  auto *const span = ts->eval_times;
  if (!span) return {};
  #if PETSC_VERSION_GE(3, 24, 0)
  PetscInt *const kept = &span->sol_idx;
  #else
  PetscInt *const kept = &span->sol_ctr;
  #endif
  return {span->num_time_points, span->time_points, &span->time_point_idx, kept, span->sol_vecs, span->sol_times};
#else
  auto *const span = ts->tspan;
  return span ? Span{span->num_span_times, span->span_times, &span->spanctr, &span->spanctr, span->vecs_sol} : Span{};
#endif
}

} // namespace

std::vector<PetscReal> spanTimes(TS ts) {
  const Span span = spanOf(ts);
  return {span.times, span.times + span.size};
}

std::vector<SpanSolution> spanSolutions(TS ts) {
  const Span span = spanOf(ts);
  std::vector<SpanSolution> list;
  for (PetscInt back = span.solutions ? std::min(*span.next, *span.kept) : 0; back > 0; back--) {
    const PetscReal asked = span.times[*span.next - back];
    const PetscInt place = *span.kept - back;
    list.push_back({asked, span.solution_times ? span.solution_times[place] : asked, span.solutions[place]});
  }
  return list;
}

PetscErrorCode setSpanSolutions(TS ts, const std::vector<SpanSolution> &solutions, PetscInt next) {
  const Span span = spanOf(ts);
  if (!span.solutions) return PETSC_SUCCESS;
  *span.kept = 0;
  for (const SpanSolution &solution : solutions) {
    if (span.solution_times) span.solution_times[*span.kept] = solution.time;
    PetscCall(VecCopy(solution.values, span.solutions[(*span.kept)++]));
  }
  *span.next = next;
  return PETSC_SUCCESS;
}

void rewindSpan(TS ts) {
  const Span span = spanOf(ts);
  const PetscReal present = ts->ptime + PETSC_SQRT_MACHINE_EPSILON * std::abs(ts->time_step);
  while (span.next && *span.next > 0 && span.times[*span.next - 1] > present) {
    --*span.next;
    if (span.kept != span.next && *span.kept > 0) --*span.kept;
  }
  stepPutAside(ts) = 0;
}

bool hasTimeSpan(TS ts) { return spanOf(ts).next != nullptr; }

PetscReal nextTarget(TS ts) {
  const Span span = spanOf(ts);
  return span.next && *span.next < span.size ? std::min(span.times[*span.next], ts->max_time) : ts->max_time;
}

PetscReal &stepPutAside(TS ts) {
#if PETSC_VERSION_GE(3, 23, 0)
  return ts->adapt->dt_eval_times_cached;
#else
  return ts->adapt->dt_span_cached;
#endif
}

void setSpanTolerance([[maybe_unused]] TS ts, [[maybe_unused]] PetscReal tolerance) {
#if PETSC_VERSION_GE(3, 23, 0)
  if (ts->eval_times) ts->eval_times->worktol = tolerance;
#elif PETSC_VERSION_GE(3, 21, 0)
  if (ts->tspan) ts->tspan->worktol = tolerance;
#endif
}

} // namespace tsswept
