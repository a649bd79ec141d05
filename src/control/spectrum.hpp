// What a few products with the Jacobian tell of its eigenvalues. Both functions are collective.
#pragma once

#include "control/linearisation.hpp"

#include <complex>

namespace tsswept {

/// Estimates by a power iteration, and errs upwards. The result has the same bits on any number of ranks, and is
/// infinite if a call has given NaN or Inf.
PetscErrorCode estimateRadius(Linearisation &jacobian, Vec like, double &radius);

/// A part of the solution that behaves like an eigenvector.
struct Mode {
  std::complex<double> eigenvalue;
  double amplitude; ///< It is relative to the size of the components.
};

/// Finds those that stand out in the slope, or in its first few products with the Jacobian.
PetscErrorCode findModes(Linearisation &jacobian, std::vector<Mode> &modes);

} // namespace tsswept
