// What a few products with the Jacobian tell of its eigenvalues. All functions that return an error code are
// collective.
#pragma once

#include "control/linearisation.hpp"
#include "method/stabilised.hpp"

#include <complex>

namespace tsswept {

/// Estimates by a power iteration, and errs upwards. The result has the same bits on any number of ranks, and is
/// infinite if a call has given NaN or Inf.
PetscErrorCode estimateRadius(Linearisation &jacobian, Vec like, double &radius);

/// A part of the solution that behaves like an eigenvector, or like several that grow alike.
struct Mode {
  std::complex<double> eigenvalue;
  double growth;    ///< A step multiplies it by this.
  double amplitude; ///< It is relative to the size of the components.
};

/// Takes dt times an eigenvalue, or a mean of several. A little stiff noise makes a mean look far more imaginary.
inline bool isDampedHard(std::complex<double> z) { return -z.real() > std::max(1.0, std::abs(z) / 2); }

/// For these two the Jacobian is at the result of a step from `start`. This tells by three calls whether it is
/// symmetric on that step's change, as under plain diffusion. Its modes then lie on the real axis.
PetscErrorCode isSymmetric(Linearisation &jacobian, PetscReal dt, Vec start, bool &symmetric);
/// Finds the modes that stand out in the step's change, or in the
/// higher differences of the steps that would follow under that Jacobian. It takes as many calls as four steps.
PetscErrorCode findModes(Linearisation &jacobian, const Stabilised &method, int stages, PetscReal dt, Vec start,
                         std::vector<Mode> &modes);

} // namespace tsswept
