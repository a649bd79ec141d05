// Holds a step of PETSc's own stepper to a CFL limit. That stepper cannot be asked for the limit, so it costs a call.
#pragma once

#include "control/step_controller.hpp"

#include <functional>

namespace tsswept {

/// Gives nothing if `number` is 0.
std::optional<CflRule> cflRuleOf(TS ts, PetscReal number, PetscInt period);

/// These are collective. The first finds the limit of the TS's solution on this rank, by an ordinary call.
PetscErrorCode measureLimit(TS ts, PetscReal &limit);
PetscErrorCode stepWithin(const CflRule &cfl, const PetscStepper &petsc, bool error_control,
                          const std::function<PetscErrorCode()> &step);

} // namespace tsswept
