// All that TSSWEPT keeps for one TS.
#pragma once

#include "petsc/attached.hpp"
#include "solve/dispatcher.hpp"

namespace tsswept {

struct TS_Swept {
  /// ts->data belongs to PETSc's stepper, so ours is composed with the TS.
  static constexpr const char *key = "TSSwept";

  TS_Swept(TS ts, const TypeOperations &operations)
      : petsc(ts, operations),
        observers(ts, settings, outputs), context{ts, settings, petsc, observers, outputs, report},
        dispatcher(std::in_place, context) {}

  Settings settings;
  PetscStepper petsc;
  Outputs outputs;
  Observers observers;
  Report report;
  SolveContext context;
  std::optional<Dispatcher> dispatcher; ///< It is always there, and TSReset() makes a new one.
  bool chosen_by_option = false;
};

/// Returns null if the TS is of another type.
inline TS_Swept *findSwept(TS ts) { return attachedTo<TS_Swept>(ts); }

PetscErrorCode setFromOptions(TS ts, TS_Swept &swept, OptionItems PetscOptionsObject);

} // namespace tsswept
