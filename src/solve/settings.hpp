// What the user has asked for. The manual pages in src/ts say what each means.
#pragma once

#include "equation/substeps.hpp"

#include <optional>

namespace tsswept {

struct Settings {
  static constexpr PetscInt default_lookahead = 128;
  static constexpr PetscReal default_timeout = 5;

  std::optional<TSSweptSchedule> schedule; ///< The default is swept, but halo for single steps.
  TSSweptRule rule = TS_SWEPT_RULE_AUTO;
  PetscInt depth = PETSC_DECIDE;
  TSSweptCheck check = TS_SWEPT_CHECK_START;
  bool strict = false, passive_hooks = false, pure = false;
  PetscReal timeout = default_timeout;
  PetscInt monitor_interval = 1, lookahead = default_lookahead;
  std::vector<Substep> substeps;
  PetscInt substep_values = PETSC_DECIDE;

  /// Counts the changes that call for a new RunExecutor.
  int revision = 0;

  template <class Value, class New> void revise(Value &setting, New value) {
    if (!(setting == value)) revision++;
    setting = value;
  }
};

} // namespace tsswept
