// Reaches the parts of a TS that the outputs and the dispatcher need, and for which PETSc has no public function.
#pragma once

#include "petsc/compat.hpp"

namespace tsswept {

bool isSetUp(TS ts);
/// Returns null if there is none, where TSGetDM() would create one.
DM existingDM(TS ts);
/// Counts the calls of the right-hand side.
PetscInt evaluationsOf(TS ts);
bool wasRolledBack(TS ts);
/// Tells whether TSRestartStep() has been called since the last step.
bool restartsStep(TS ts);
/// Withdraws a call of TSRestartStep(), as a step does.
void forgetRestartStep(TS ts);
/// Keeps TSStep() from counting the present call as a step.
void discountStep(TS ts);
/// Evaluates the event functions at the present state. TSSolve() does so only at step 0.
PetscErrorCode initializeEvents(TS ts);

// These functions know a monitor by its context.
bool hasMonitor(TS ts, const void *context);
void moveMonitorToFront(TS ts, const void *context);
void removeMonitor(TS ts, const void *context);

} // namespace tsswept
