// What is watched around each call of the right-hand side.
#pragma once

#include "petsc/compat.hpp"

namespace tsswept {

/// What a callback must leave alone in the TS.
struct Clock {
  PetscInt step, max_steps;
  PetscReal time, dt, max_time;
  TSConvergedReason reason;

  static Clock of(TS ts);
  void set(TS ts) const;
  bool operator==(const Clock &other) const;
};

/// How many messages and collectives PETSc has counted on this rank, the program's own included.
double countedTraffic();
/// The collectives among them. None in a debug PETSc, which has one in nearly every function.
double countedCollectives();

} // namespace tsswept
