// Reaches the parts of a TS for which PETSc has no public function.
#pragma once

#include "petsc/compat.hpp"

namespace tsswept {

/// Fails unless the object is alive and of this class. `argument` is its place in the call of the public function.
PetscErrorCode checkObject(PetscObject object, PetscClassId kind, int argument);

Vec solutionOf(TS ts);
/// Tells whether the two have one and the same SNES, as a clone and its model do.
bool sharesSolver(TS ts, TS other);
bool isSetUp(TS ts);
/// Returns null if there is none, where TSGetDM() would create one.
DM existingDM(TS ts);
/// Counts the calls of the right-hand side.
PetscInt evaluationsOf(TS ts);
void countEvaluations(TS ts, PetscInt more);
bool wasRolledBack(TS ts);
/// Tells whether TSRestartStep() has been called since the last step.
bool restartsStep(TS ts);
/// Keeps TSStep() from counting the present call as a step.
void discountStep(TS ts);
/// Tells whether TSRollBack() restores the solution from a copy that TSStep() has made.
constexpr bool rollback_has_copy = PETSC_VERSION_GE(3, 21, 0);
/// This is for the type's part of TSRollBack(), which then ends with this state as the solution.
PetscErrorCode setStateToRollBackTo(TS ts, Vec state);

// These functions know a monitor by its context.
bool hasMonitor(TS ts, const void *context);
void moveMonitorToFront(TS ts, const void *context);
void removeMonitor(TS ts, const void *context);

} // namespace tsswept
