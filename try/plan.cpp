#include "plan.hpp"

#include <algorithm>
#include <limits>

namespace tsswept_try {
namespace {

/// The library would choose no greater depth on any network.
PetscErrorCode findDeepest(TS ts, PetscInt &depth) {
  DM dm = nullptr;
  Vec u = nullptr;
  PetscInt dimension = 0;
  PetscCall(TSGetDM(ts, &dm));
  PetscCall(DMGetDimension(dm, &dimension));
  PetscCall(TSGetSolution(ts, &u));
  if (dimension < 1 && u) PetscCall(VecGetDM(u, &dm));
  if (dm) PetscCall(DMGetDimension(dm, &dimension));
  depth = dimension == 1 ? 512 : dimension == 3 ? 16 : 64;
  return PETSC_SUCCESS;
}

PetscErrorCode endAt(TS ts, PetscReal time) {
  PetscCall(TSSetMaxTime(ts, time));
  PetscCall(TSSetMaxSteps(ts, std::numeric_limits<PetscInt>::max()));
  return TSSetExactFinalTime(ts, TS_EXACTFINALTIME_MATCHSTEP);
}

} // namespace

PetscErrorCode Plan::apply(TS ts) const {
  if (end != 0) PetscCall(endAt(ts, static_cast<PetscReal>(end)));
  const bool exact = schedule == "exact";
  TSSweptSchedule asked{};
  TSSweptRule rule{};
  PetscInt named = 0, deepest = 0;
  PetscCall(TSSweptGetSchedule(ts, &asked));
  PetscCall(TSSweptGetRule(ts, &rule));
  PetscCall(TSSweptGetDepth(ts, &named));

  if (schedule == "classic") PetscCall(TSSweptSetSchedule(ts, TS_SWEPT_SCHEDULE_CLASSIC));
  else if (schedule == "halo") PetscCall(TSSweptSetSchedule(ts, TS_SWEPT_SCHEDULE_HALO));
  else if (exact || (depth > 0 && asked == TS_SWEPT_SCHEDULE_AUTO))
    PetscCall(TSSweptSetSchedule(ts, TS_SWEPT_SCHEDULE_SWEPT));
  if (exact) PetscCall(TSSweptSetCheck(ts, TS_SWEPT_CHECK_ALWAYS));
  if (depth < 1 || named > 0) return PETSC_SUCCESS;

  // A set depth implies the paper's rule, so one of the runs takes the other that the library might choose.
  if (exact && rule == TS_SWEPT_RULE_AUTO) PetscCall(TSSweptSetRule(ts, TS_SWEPT_RULE_CONE));
  PetscCall(findDeepest(ts, deepest));
  return TSSweptSetDepth(ts, std::min(depth, deepest));
}

} // namespace tsswept_try
