// Finds where a NaN or Inf lies, and where it has come from. All of this is collective.
#pragma once

#include "petsc/compat.hpp"

#include <functional>
#include <string>

namespace tsswept {

/// Gives words such as "at point (3, 5), component 0" for the first in the natural order, or none if all are finite.
PetscErrorCode findBadValue(TS ts, Vec values, std::string &where);
/// Watches the calls of the right-hand side within `step`. Gives a clause on the first that returns one, or none.
PetscErrorCode findBadSlope(TS ts, const std::function<PetscErrorCode()> &step, std::string &clause);

} // namespace tsswept
