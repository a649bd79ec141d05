// The part of a TS that says where the solve stands.
#pragma once

#include "petsc/compat.hpp"

namespace tsswept {

struct Clock {
  PetscInt step, max_steps;
  PetscReal time, previous, dt, max_time;
  TSConvergedReason reason;

  static Clock of(TS ts);
  void set(TS ts) const;
  /// Tells whether the TS still has this one.
  bool isOf(TS ts) const;
  bool operator==(const Clock &other) const;
};

/// Within TSStep(), this also sets the time that a TSRollBack() of the step will restore.
void setPreviousTime(TS ts, PetscReal time);

} // namespace tsswept
