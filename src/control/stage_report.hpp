// What a stabilised method has done in one solve, for -ts_view and the getters.
#pragma once

#include "petsc/compat.hpp"

#include <string>

namespace tsswept {

struct StageReport {
  double radius = 0, largest_radius = 0;
  const char *source = ""; ///< The last radius has come from there.
  PetscInt64 steps = 0, stages = 0, most_stages = 0, last_stages = 0;
  PetscInt64 renewals = 0, evaluations = 0, cuts = 0;
  std::string failure;

  void addSteps(PetscInt count, int stages_of_each, double their_radius);
  PetscErrorCode view(TS ts, PetscInt allowed_stages, PetscViewer ascii) const;
};

/// Gives three digits.
std::string roughly(double number);

} // namespace tsswept
