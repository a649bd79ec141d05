// The step that has led to the present state of a TS, as the outputs get it from the stepper.
#pragma once

#include "method/box_function.hpp"
#include "petsc/owned.hpp"

namespace tsswept {

struct KeptStep {
  /// This decides how it is interpolated. A checkpoint saves the number.
  enum class Maker { Method, Petsc, Stabilised, StabilisedAtFixedDt };

  Maker maker = Maker::Method;
  Instant instant;          ///< It is that of the first call.
  Owned<Vec> start, result; ///< They are null if there is no such step. No hook has changed the second.
  /// These come of the step's own calls: the first, and the one nearest to the end. Either may be null.
  Owned<Vec> first_slope, late_slope;
  PetscReal late = 1; ///< The second lies at this fraction of the step.

  /// This is collective. Gives the cubic that has both values and both slopes, or the parabola that has the first.
  PetscErrorCode interpolate(PetscReal time, Vec values) const;
};

class Stepper {
public:
  virtual ~Stepper() = default;
  /// This is collective. The Vecs are for reading, until the next step.
  virtual PetscErrorCode lastStep(KeptStep &step) = 0;
  /// The TS goes on from a checkpoint, which has held this.
  virtual void adopt(KeptStep step) = 0;
};

} // namespace tsswept
