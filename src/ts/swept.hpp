// All that TSSWEPT keeps for one TS.
#pragma once

#include "petsc/attached.hpp"
#include "solve/stepper.hpp"

namespace tsswept {

struct Swept {
  /// ts->data belongs to PETSc's stepper, so ours is composed with the TS.
  static constexpr const char *key = "TSSwept";

  Swept(TS ts, void (*override_operations)(_TSOps &))
      : base(ts, override_operations),
        observers(ts, settings, outputs), context{ts, settings, base, observers, outputs, report},
        stepper(std::in_place, context) {}

  Settings settings;
  BaseStepper base;
  Outputs outputs;
  Observers observers;
  Report report;
  SolveContext context;
  std::optional<Stepper> stepper; ///< always there; TSReset() makes a new one
  bool chosen_by_option = false;
};

/// Null if the TS is of another type.
inline Swept *findSwept(TS ts) { return attachedTo<Swept>(ts); }

PetscErrorCode setFromOptions(TS ts, Swept &swept, OptionItems PetscOptionsObject);

} // namespace tsswept
