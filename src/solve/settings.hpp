// What the user has asked for. The manual pages in src/ts say what each means.
#pragma once

#include "control/stage_controller.hpp"
#include "equation/substeps.hpp"
#include "guard/answers.hpp"

#include <optional>

namespace tsswept {

struct Settings : Trust, StageSettings {
  static constexpr PetscInt default_lookahead = 128;

  std::optional<TSSweptSchedule> schedule; ///< The default is swept, but halo for single steps.
  TSSweptRule rule = TS_SWEPT_RULE_AUTO;
  PetscInt depth = PETSC_DECIDE;
  bool strict = false, plain_steps = true;
  PetscInt monitor_interval = 1, lookahead = default_lookahead;
  PetscReal cfl = 0;
  std::vector<Substep> substeps;
  PetscInt substep_values = PETSC_DECIDE;

  bool leavesChoice() const {
    return schedule.value_or(TS_SWEPT_SCHEDULE_AUTO) == TS_SWEPT_SCHEDULE_AUTO && depth == PETSC_DECIDE &&
           plain_steps && !strict;
  }

  /// Counts the changes that call for a new Workspace.
  int revision = 0;

  template <class Value, class New> void revise(Value &setting, New value) {
    if (!(setting == value)) revision++;
    setting = value;
  }
};

} // namespace tsswept
