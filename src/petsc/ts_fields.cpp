#include "petsc/ts_fields.hpp"

#include "petsc/time_span.hpp"

#include <petsc/private/tsimpl.h>

#include <algorithm>

#include <limits>

namespace tsswept {
namespace {

void swapMonitors(TS ts, PetscInt first, PetscInt second) {
  std::swap(ts->monitor[first], ts->monitor[second]);
  std::swap(ts->monitordestroy[first], ts->monitordestroy[second]);
  std::swap(ts->monitorcontext[first], ts->monitorcontext[second]);
}

/// Returns the number of monitors if none has this context.
PetscInt findMonitor(TS ts, const void *context) {
  return static_cast<PetscInt>(std::find(ts->monitorcontext, ts->monitorcontext + ts->numbermonitors, context) -
                               ts->monitorcontext);
}

} // namespace

PetscErrorCode checkObject(PetscObject object, PetscClassId kind, int argument) {
  PetscValidHeaderSpecific(object, kind, argument);
  return PETSC_SUCCESS;
}

Vec solutionOf(TS ts) { return ts->vec_sol; }

bool sharesSolver(TS ts, TS other) { return ts->snes && ts->snes == other->snes; }

bool isSetUp(TS ts) { return ts->setupcalled; }

DM existingDM(TS ts) { return ts->dm; }

PetscInt evaluationsOf(TS ts) { return ts->rhsfuncs; }

void countEvaluations(TS ts, PetscInt more) { ts->rhsfuncs += more; }

bool wasRolledBack(TS ts) { return ts->steprollback; }

bool restartsStep(TS ts) { return ts->steprestart; }

void discountStep(TS ts) {
  ts->steps--;
  setSpanTolerance(ts, std::numeric_limits<PetscReal>::min());
}

PetscErrorCode setStateToRollBackTo(TS ts, Vec state) {
#if PETSC_VERSION_GE(3, 21, 0)
  if (!ts->vec_sol0) PetscCall(VecDuplicate(ts->vec_sol, &ts->vec_sol0));
  return VecCopy(state, ts->vec_sol0);
#else
  return VecCopy(state, ts->vec_sol);
#endif
}

bool hasMonitor(TS ts, const void *context) { return findMonitor(ts, context) < ts->numbermonitors; }

void moveMonitorToFront(TS ts, const void *context) {
  for (PetscInt i = findMonitor(ts, context); i > 0 && i < ts->numbermonitors; --i) swapMonitors(ts, i, i - 1);
}

void removeMonitor(TS ts, const void *context) {
  if (!hasMonitor(ts, context)) return;
  for (PetscInt i = findMonitor(ts, context) + 1; i < ts->numbermonitors; ++i) swapMonitors(ts, i, i - 1);
  --ts->numbermonitors;
}

} // namespace tsswept
