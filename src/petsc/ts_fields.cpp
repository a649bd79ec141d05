#include "petsc/ts_fields.hpp"

#include <petsc/private/tsimpl.h>

#include <algorithm>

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

bool isSetUp(TS ts) { return ts->setupcalled; }

DM existingDM(TS ts) { return ts->dm; }

PetscInt evaluationsOf(TS ts) { return ts->rhsfuncs; }

bool wasRolledBack(TS ts) { return ts->steprollback; }

bool restartsStep(TS ts) { return ts->steprestart; }

void forgetRestartStep(TS ts) { ts->steprestart = PETSC_FALSE; }

void discountStep(TS ts) {
  ts->steps--;
  // TSSolve() insists on a tolerance for its evaluation times, which only a real step sets.
#if PETSC_VERSION_GE(3, 23, 0)
  if (ts->eval_times) ts->eval_times->worktol = PETSC_REAL_MIN;
#elif PETSC_VERSION_GE(3, 21, 0)
  if (ts->tspan) ts->tspan->worktol = PETSC_REAL_MIN;
#endif
}

PetscErrorCode initializeEvents(TS ts) { return TSEventInitialize(ts->event, ts, ts->ptime, ts->vec_sol); }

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
