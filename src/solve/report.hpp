// What really happened in the last solve, for -ts_view and the getters.
#pragma once

#include "solve/sweeper.hpp"

#include <string>

namespace tsswept {

struct Report {
  // By schedule.
  std::array<PetscInt64, 3> levels{};
  std::array<int, 3> depths{};
  std::array<std::string, 3> reasons; ///< why it ran in place of the one asked for
  std::array<std::string, 3> limits;  ///< what kept it from going deeper

  bool by_petsc = false; ///< the last step was taken by PETSc's own stepper
  std::string divergence;
  Work work;
  PetscInt64 probes = 0;
  std::optional<Tuning> tuning;

  /// Each takes over, and resets, the Sweeper's counts.
  void addPreparation(Sweeper &sweeper);
  void add(Sweeper &sweeper, const Choice &choice);
  void addStepByPetsc(PetscInt evaluations, bool parallel);

  bool stepped() const { return by_petsc || levels != decltype(levels){}; }
  /// The deepest that has run: a sweep may begin or end with single steps.
  Schedule schedule() const;
  int depth() const { return std::max(depths[static_cast<int>(schedule())], 1); }
  const std::string &reason() const { return reasons[static_cast<int>(schedule())]; }

  PetscErrorCode view(PetscViewer ascii) const;
};

} // namespace tsswept
