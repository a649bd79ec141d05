// What a solve works with, and does not own.
#pragma once

#include "solve/observers.hpp"
#include "solve/petsc_stepper.hpp"
#include "solve/report.hpp"

namespace tsswept {

struct SolveContext {
  TS ts;
  const Settings &settings;
  PetscStepper &petsc;
  Observers &observers;
  Outputs &outputs;
  Report &report;
};

/// The first call of the step that the TS is about to take.
inline Instant presentOf(TS ts) { return {ts->steps, 0, ts->ptime, ts->time_step, ts->ptime, ts->ptime_prev}; }

} // namespace tsswept
