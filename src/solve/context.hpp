// What a solve works with, and does not own.
#pragma once

#include "control/limited_step.hpp"
#include "petsc/ts_fields.hpp"
#include "solve/observers.hpp"
#include "solve/report.hpp"

namespace tsswept {

struct SolveContext {
  TS ts;
  const Settings &settings;
  PetscStepper &petsc;
  Observers &observers;
  Outputs &outputs;
  Report &report;

  std::optional<CflRule> cfl() const { return cflRuleOf(ts, settings.cfl, settings.lookahead); }
};

/// The first call of the step that the TS is about to take.
inline Instant presentOf(TS ts) {
  const Clock now = Clock::of(ts);
  return {now.step, 0, now.time, now.dt, now.time, now.previous};
}

} // namespace tsswept
