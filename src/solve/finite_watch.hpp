// Keeps track of the last step known to hold no NaN or Inf, and ends the solve when one appears.
#pragma once

#include "petsc/step_control.hpp"
#include "petsc/time_loop.hpp"

#include <string>

namespace tsswept {

struct FiniteWatch {
  /// Single steps end without a collective, so they are looked at only this often.
  static constexpr PetscInt least_steps = 32, least_levels = 128;

  PetscInt last_finite = 0, interval = least_steps;

  bool due(TS ts, PetscInt step, PetscReal time) const {
    return step - last_finite >= interval || step < last_finite || endsSolve(ts, step, time);
  }

  /// This is collective.
  PetscErrorCode diverge(TS ts, PetscInt step, std::string &text) const {
    text =
        "the solution became NaN or Inf between steps " + std::to_string(last_finite) + " and " + std::to_string(step);
    return failSolve(ts, text + ". Reduce the time step, or check the right-hand side");
  }
};

} // namespace tsswept
