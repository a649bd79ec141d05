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

/// These two take the change of the step that has led to the Jacobian's state. The first tells by two products whether
/// the Jacobian is symmetric on it, as under plain diffusion. Its modes then lie on the real axis.
PetscErrorCode isSymmetric(Linearisation &jacobian, PetscReal dt, Linearisation::Vector change, bool &symmetric);
/// Finds the modes that stand out in it, or in the higher differences of the steps that would follow under that
/// Jacobian. It takes as many calls as four steps.
PetscErrorCode findModes(Linearisation &jacobian, const Stabilised &method, int stages, PetscReal dt,
                         const Linearisation::Vector &change, std::vector<Mode> &modes);

} // namespace tsswept
