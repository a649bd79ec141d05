// Under error control: over how many steps to hold dt.
//
// A long run sweeps, but dt cannot follow the solution within it, and all steps after a rejected one are wasted. The
// choice rests on error estimates alone, never on timings, so that runs repeat exactly.
#pragma once

#include <petscsys.h>

#include <vector>

namespace tsswept {

class RunLength {
public:
  /// The step controller that TSADAPTBASIC applies.
  struct Rule {
    PetscReal safety, least_factor, dt_max;
    PetscInt order;
  };

  PetscInt length() const { return _length; }
  /// Takes the errors of a run of which the first `accepted` steps are used. Returns an upper bound for the next dt.
  PetscReal conclude(const Rule &rule, PetscReal dt, const std::vector<PetscReal> &errors, PetscInt accepted);
  /// Takes a run of which nothing could be used.
  void discard(PetscInt steps);

private:
  void limitWaste();

  PetscInt _length = 1;
  double _credit = 0;                  ///< This many steps may still be wasted.
  PetscReal _ceiling = PETSC_MAX_REAL; ///< It lies below a dt that turned out to be unstable.
  PetscReal _relief = 0;               ///< The ceiling rises by this after the next good run.
};

} // namespace tsswept
