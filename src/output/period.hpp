// Tells which multiples of a period of time the steps have reached.
#pragma once

#include "petsc/compat.hpp"

#include <algorithm>
#include <cmath>

namespace tsswept {

/// The time is a sum of steps. One that misses a multiple by no more than that sum's rounding counts as being on it.
struct Period {
  double length = 0; ///< With 0 there is none.

  double slack(PetscInt step, double time) const {
    return std::min(PETSC_MACHINE_EPSILON * (4 + static_cast<double>(step)) * std::abs(time), 1e-5 * length);
  }
  /// Gives the number of the last multiple that this step has reached.
  double count(PetscInt step, double time) const { return std::floor((time + slack(step, time)) / length); }
  bool isOnMultiple(PetscInt step, double time) const { return time - count(step, time) * length <= slack(step, time); }
  /// Tells whether the step with this number is the first at or past a multiple.
  bool endsIn(PetscInt step, double start, double end) const {
    return length > 0 && count(step, end) > count(step - 1, start);
  }
};

} // namespace tsswept
