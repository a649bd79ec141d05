// Reaches what a program has hung on its TS to be called between steps or stages.
#pragma once

#include "petsc/compat.hpp"

namespace tsswept {

struct Hooks {
  bool step; ///< There is a pre-step, post-step or post-evaluate hook.
  bool pre_stage;
  bool on_stage_vecs; ///< There is a post-stage hook, a domain-error check or a stage check.
  bool sensitivities; ///< There are adjoints, forward sensitivities or cost integrals.
  bool trajectory, events, jacobian_test, adaptor_monitor;

  static Hooks of(TS ts);
};

/// Tells whether code of the program's runs between the steps of a solve, and so may change anything.
bool mayMeddle(TS ts);

/// Calls the pre- and post-stage hooks, which may change the state. Every stage has the index 0, as none is kept.
PetscErrorCode showStage(TS ts, PetscReal time, Vec state);

} // namespace tsswept
