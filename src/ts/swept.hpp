// All that TSSWEPT keeps for one TS.
#pragma once

#include "solve/report.hpp"
#include "solve/stepper.hpp"

namespace tsswept {

struct Swept {
  Swept(TS ts, void (*override_operations)(_TSOps &))
      : base(ts, override_operations), observers(ts, settings, outputs), stepper(std::in_place, ts, *this) {}

  /// Collective. Notes that the classic schedule is about to run, and warns or fails if another was asked for.
  PetscErrorCode fallBack(TS ts, const std::string &reason);

  Settings settings;
  BaseStepper base;
  Outputs outputs;
  Observers observers;
  std::optional<Stepper> stepper; ///< always there; TSReset() makes a new one
  Report report;
  std::string last_warning;
};

/// Null if the TS is of another type.
Swept *findSwept(TS ts);
/// ts->data belongs to the base stepper, so ours is composed with the TS. Null removes it.
PetscErrorCode attachSwept(TS ts, Swept *swept);

PetscErrorCode setFromOptions(TS ts, Swept &swept, OptionItems PetscOptionsObject);

} // namespace tsswept
