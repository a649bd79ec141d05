// Counts a TS's monitors, and lets them see fewer steps.
#pragma once

#include "petsc/compat.hpp"

#include <vector>

namespace tsswept {

/// TSSolve() calls all monitors after each step that it is handed. This puts a filter before each of the program's.
class Monitors {
public:
  static constexpr const char *key = "TSSweptMonitors";

  /// The monitor whose context is `ours` is neither counted nor filtered.
  Monitors(TS ts, const void *ours) : _ts(ts), _ours(ours) {}

  bool any() const { return count(false) > 0; }
  /// Tells whether one is not PETSc's own. Those know nothing of the program's context.
  bool anyOfTheProgram() const { return count(true) > 0; }
  /// Lets them see only the multiples of `interval` and the last step. This object must be attached to the TS.
  void setInterval(PetscInt interval);

private:
  using Monitor = PetscErrorCode (*)(TS, PetscInt, PetscReal, Vec, void *);
  struct Filters;

  int count(bool of_the_program) const;
  Monitor unfiltered(Monitor monitor) const;

  TS _ts;
  const void *_ours;
  PetscInt _interval = 1;
  std::vector<Monitor> _filtered;
};

} // namespace tsswept
