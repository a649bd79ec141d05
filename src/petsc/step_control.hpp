// Reaches a TS's tolerances and its adaptor, for a stepper that has no stages as Vecs to show them.
#pragma once

#include "petsc/compat.hpp"

#include <functional>
#include <optional>
#include <string>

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
  PetscReal wish; ///< Without an error, the adaptor starts from this dt for the next step.
};

/// Puts the step from the TS's present time before the adaptor. That sets the next dt within the given bounds, and
/// meets final times. `accept` also tells it whether the last attempt has failed.
PetscErrorCode askAdaptor(TS ts, const TakenStep &step, PetscReal least_dt, PetscReal most_dt, PetscBool &accept);
/// Lowers the adaptor's largest dt during a call.
PetscErrorCode withMostDt(TS ts, PetscReal most_dt, const std::function<PetscErrorCode()> &call);
/// This holds what was last given to TSSetCFLTimeLocal().
PetscReal &cflTimeOf(TS ts);
void countRejection(TS ts);
/// This is collective. Sets the converged reason, and is an error too unless the program has asked for none.
PetscErrorCode failSolve(TS ts, const std::string &cause);

} // namespace tsswept
