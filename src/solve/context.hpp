// What a solve works with, and does not own.
#pragma once

#include "callback/instants.hpp"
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

} // namespace tsswept
