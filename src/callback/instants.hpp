// The instant at which a TS stands, and those of its solve that have yet to come.
#pragma once

#include "method/box_function.hpp"
#include "petsc/clock.hpp"
#include "petsc/time_loop.hpp"
#include "system/quiet_floats.hpp"

#include <cmath>

namespace tsswept {

inline Instant presentOf(TS ts) {
  const Clock now = Clock::of(ts);
  return {now.step, 0, now.time, now.dt, now.time, now.previous};
}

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
