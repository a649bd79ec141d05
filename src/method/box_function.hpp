// All that a method knows of the equation.
#pragma once

#include "method/update.hpp"

namespace tsswept {

struct Instant {
  PetscInt step = 0;
  int level = 0;       ///< It counts from 0 within the step.
  PetscReal start = 0; ///< The step begins at this time.
  PetscReal dt = 0;
  PetscReal time = 0;        ///< The level is evaluated at this time.
  PetscReal previous = 0;    ///< The step before began at this time.
  bool values_spent = false; ///< Nothing but this level's function will read its values.
  bool sampled = false;      ///< The result will be verified.
};

class BoxFunction {
public:
  virtual ~BoxFunction() = default;
  /// Evaluates on a box, from values that reach one stencil width beyond it inside the grid. Either writes to `result`
  /// or points it at memory of its own, which stays valid until the next call.
  virtual PetscErrorCode evaluate(const Box &box, const Instant &instant, const View &values, View &result) = 0;
  /// Evaluates on the operands' input and applies the updates, which a function may do in one loop. The operands' slope
  /// is an array to work in.
  virtual PetscErrorCode update(const Box &box, const Instant &instant, const std::vector<Update> &updates,
                                const Operands &operands) {
    View slope = operands.slope;
    const PetscErrorCode error = evaluate(box, instant, operands.input, slope);
    if (error == PETSC_SUCCESS)
      apply(updates, instant.dt, {operands.input, operands.output, slope, operands.registers}, box);
    return error;
  }
};

} // namespace tsswept
