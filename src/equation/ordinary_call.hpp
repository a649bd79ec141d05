// A call of the right-hand side as PETSc makes it: on all ranks together, and without a mask.
#pragma once

#include "equation/grid.hpp"
#include "method/box_function.hpp"

namespace tsswept {

/// Evaluates `values` on the home block into a new Vec. An error or an exception is the program's own, and is passed
/// on. If the callback changes the TS or its input, that is undone and reported in `finding`.
PetscErrorCode callOrdinarily(TS ts, const Grid &grid, const Instant &instant, const View &values, Owned<Vec> &slope,
                              Finding &finding);

} // namespace tsswept
