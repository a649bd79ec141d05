#pragma once

#include "stepper.hpp"

#include <optional>
#include <vector>

namespace tsswept_try {

/// The number of reals in a scalar.
constexpr int parts = sizeof(PetscScalar) / sizeof(PetscReal);

/// Follows how large this rank's part of the solution has been.
struct Magnitudes {
  std::vector<double> peaks;               ///< the largest finite magnitude that each field has had
  std::optional<PetscInt> not_finite_from; ///< the step since which there has always been a NaN or an Inf

  /// `u` is null for the TS's solution.
  PetscErrorCode look(TS ts, Vec u);
};

} // namespace tsswept_try
