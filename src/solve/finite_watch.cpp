#include "solve/finite_watch.hpp"

#include "callback/ordinary_call.hpp"
#include "output/root.hpp"
#include "petsc/hooks.hpp"
#include "petsc/stand_in.hpp"
#include "petsc/ts_fields.hpp"
#include "solve/bad_value.hpp"
#include "system/scoped.hpp"

namespace tsswept {

FiniteWatch::Start FiniteWatch::present() const {
  Start start{Clock::of(_ts), {}, -1};
  const Vec solution = solutionOf(_ts);
  const std::size_t length = solution == _standard ? lengthOf(solution) : 0, count = start.values.size();
  const PetscScalar *const values = length > 0 ? memoryOf(solution) : nullptr;
  for (std::size_t v = 0; v < count && values; v++) start.values[v] = values[v * (length - 1) / (count - 1)];
  return start;
}

PetscErrorCode FiniteWatch::beforeRun(bool looked_at) {
  if (_tracing || (looked_at && _starts.empty())) return PETSC_SUCCESS;
  if (const Vec solution = solutionOf(_ts); _starts.empty() || solution != _standard)
    _standard = isStandard(solution) ? solution : nullptr;
  Start start = present();
  while (!_starts.empty() && _starts.back().clock.step >= start.clock.step) _starts.pop_back();
  // No step that is taken again goes through an event.
  if (_starts.empty() || (restartsStep(_ts) && Hooks::of(_ts).events && !Hooks::of(_ts).step)) {
    int used = 0;
    for (const Start &earlier : _starts) used = std::max(used, earlier.state + 1);
    if (used < static_cast<int>(_states.size())) start.state = used;
  }
  if (start.state >= 0) {
    PetscCall(provideWorkVec(_ts, _states[start.state]));
    PetscCall(copyValues(solutionOf(_ts), _states[start.state]));
  }
  _starts.push_back(start);
  return PETSC_SUCCESS;
}

void FiniteWatch::passed(PetscInt step) {
  if (_tracing) return;
  _last_finite = step;
  _starts.clear();
}

/// Gives the TS the latest state at hand that is finite. If there is none, `finding` says where the earliest is not.
PetscErrorCode FiniteWatch::goBack(Finding &finding) {
  PetscCall(findBadValue(_ts, solutionOf(_ts), finding.where));
  for (auto start = _starts.rbegin(); start != _starts.rend() && !finding.where.empty(); ++start) {
    if (start->state < 0) continue;
    PetscCall(VecCopy(_states[start->state], solutionOf(_ts)));
    start->clock.set(_ts);
    PetscCall(findBadValue(_ts, solutionOf(_ts), finding.where));
  }
  return PETSC_SUCCESS;
}

/// Does between two steps what TSSolve() has done the first time, except for the monitors and the events.
PetscErrorCode FiniteWatch::prepareStep(bool passive, bool &same) {
  const auto first = std::find_if(_starts.begin(), _starts.end(),
                                  [&](const Start &start) { return start.clock.step == Clock::of(_ts).step; });
  same = true;
  if (first == _starts.end()) return PETSC_SUCCESS; // It lies within a run.
  for (const auto hook : {TSPostEvaluate, TSPostStep, TSPreStep})
    if (!passive) PetscCall(hook(_ts));
  first->clock.set(_ts);
  const auto close = [](PetscScalar now, PetscScalar then) {
    if (PetscIsInfOrNanScalar(then)) return static_cast<bool>(PetscIsInfOrNanScalar(now));
    return PetscAbsScalar(now - then) <= PETSC_SQRT_MACHINE_EPSILON * PetscAbsScalar(then);
  };
  const Start again = present();
  int all = std::equal(again.values.begin(), again.values.end(), first->values.begin(), close);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &all, 1, MPI_INT, MPI_MIN, commOf(_ts)));
  same = all;
  return PETSC_SUCCESS;
}

/// Leaves `finding` empty, and the TS at any step, unless one up to the `bad` one fails as it has before.
PetscErrorCode FiniteWatch::takeAgain(bool passive, PetscInt bad, Finding &finding) {
  const Vec solution = solutionOf(_ts);
  Owned<Vec> finite;
  PetscCall(VecDuplicate(solution, finite.out()));
  for (bool same = true; same && Clock::of(_ts).step < bad;) {
    const Clock before = Clock::of(_ts);
    PetscCall(VecCopy(solution, finite));
    _failed.reset();
    PetscCall(TSStep(_ts));
    const Clock after = Clock::of(_ts);
    if (after.reason < 0) return PETSC_SUCCESS;
    PetscCall(findBadValue(_ts, solution, finding.where));
    finding.has_step = !finding.where.empty();
    if (!finding.has_step) PetscCall(prepareStep(passive, same));
    if (!finding.has_step) PetscCall(findBadValue(_ts, solution, finding.where));
    if (finding.where.empty()) continue;

    Clock failing = before;
    if (after.time > before.time) failing.dt = after.time - before.time;
    finding.when = (finding.has_step ? "in step " : "in a hook after step ") + std::to_string(before.step + 1) +
                   ", from time " + spell(before.time) + " to " + spell(before.time + failing.dt);
    (before.time + before.dt == after.time ? before : failing).set(_ts);
    return VecCopy(finite, solution);
  }
  return PETSC_SUCCESS;
}

PetscErrorCode FiniteWatch::trace(bool passive, Finding &finding) {
  const PetscInt bad = *std::exchange(_failed, {});
  const Scoped tracing(_tracing, true);
  const Scoped failed(_failed, std::nullopt);
  Owned<Vec> origin;
  std::string seen;
  finding = {};
  PetscCall(findBadValue(_ts, solutionOf(_ts), seen));
  PetscCall(goBack(finding));
  const Clock start = Clock::of(_ts);
  if (!finding.where.empty()) {
    finding.when = "before step " + std::to_string(start.step + 1) + ", at time " + spell(start.time);
    return PETSC_SUCCESS;
  }

  PetscCall(VecDuplicate(solutionOf(_ts), origin.out()));
  PetscCall(VecCopy(solutionOf(_ts), origin));
  // The hooks may have set something for this step. What they do to the solution is in it already.
  if (bool same = false; !seen.empty()) PetscCall(prepareStep(passive, same));
  PetscCall(VecCopy(origin, solutionOf(_ts)));
  PetscCall(takeAgain(passive, bad, finding));
  if (!finding.when.empty()) return PETSC_SUCCESS;
  finding = {"between steps " + std::to_string(start.step) + " and " + std::to_string(bad) +
                 ", which come out otherwise when they are taken again without the monitors and events",
             seen};
  start.set(_ts);
  return VecCopy(origin, solutionOf(_ts));
}

} // namespace tsswept
