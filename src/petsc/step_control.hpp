// Reaches a TS's tolerances and its adaptor, for a stepper that has no stages as Vecs to show them.
#pragma once

#include "petsc/compat.hpp"

#include <optional>

namespace tsswept {

struct StepControl {
  PetscReal absolute, relative;
  Vec absolute_vec, relative_vec; ///< These replace the numbers unless they are null.
  bool maximum_norm;
  PetscReal ignore_below;
  PetscReal least_dt, most_dt, safety, least_factor;
  PetscInt most_rejections; ///< A negative number sets no limit.
  TSExactFinalTimeOption final_time;

  static StepControl of(TS ts);
};

/// A step as the adaptor is told of it.
struct TakenStep {
  const char *tableau; ///< It is null unless the method is TSRK's.
  PetscInt order, stages;
  std::optional<PetscReal> error;
};

/// Puts the step from the TS's present time before the adaptor. That sets the next dt within the given bounds, and
/// meets final times. `accept` also tells it whether the last attempt has failed.
PetscErrorCode askAdaptor(TS ts, const TakenStep &step, PetscReal least_dt, PetscReal most_dt, PetscBool &accept);
void countRejection(TS ts);
/// Tells whether a step that fails is an error, and not only a converged reason.
bool failedStepIsError(TS ts);

} // namespace tsswept
