// Instants of a solve that have yet to come, at which to try a callback in a copy of the process.
#pragma once

#include "method/box_function.hpp"
#include "petsc/clock.hpp"
#include "petsc/quiet_floats.hpp"
#include "petsc/time_loop.hpp"

#include <cmath>

namespace tsswept {

inline Instant stepsLater(Instant instant, PetscInt steps) {
  instant.step += steps;
  instant.time = instant.start += static_cast<PetscReal>(steps) * instant.dt;
  instant.previous = instant.start - instant.dt;
  return instant;
}

inline PetscInt stepsLeft(TS ts, const Instant &now) {
  const QuietFloats quiet;
  return static_cast<PetscInt>(
      std::fmin(static_cast<double>(finalStep(ts) - now.step), (Clock::of(ts).max_time - now.start) / now.dt));
}

} // namespace tsswept
