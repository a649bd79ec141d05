// Holds what the user has asked of the outputs. The manual pages in src/ts describe each setting.
#pragma once

#include "petsc/compat.hpp"

#include <string>

namespace tsswept {

/// An empty name, or a time of 0, means off.
struct OutputSettings {
  static constexpr PetscInt default_series_interval = 1, default_checkpoint_interval = 0, default_keep = 1;

  std::string series;
  PetscInt series_interval = default_series_interval;
  std::string checkpoint;
  PetscInt checkpoint_interval = default_checkpoint_interval;
  PetscInt keep = default_keep;
  std::string restart;
  bool resume = false;
  PetscReal restart_dt = 0;
  std::string stop_signals;
  PetscReal wall_time = 0;

  bool writes() const { return !series.empty() || !checkpoint.empty(); }
  bool mayStop() const { return !stop_signals.empty() || wall_time > 0; }

  /// Returns the first step after `step` at which a file is written, apart from the last of a solve, or PETSC_INT_MAX.
  PetscInt nextStop(PetscInt step) const;

  /// Fails if a number or a name is out of range.
  PetscErrorCode checkValues(TS ts) const;
  /// Fails on all ranks if a file could not be written.
  PetscErrorCode checkPaths(TS ts) const;
  /// Warns of each setting that has no effect because another is missing.
  PetscErrorCode warnOfUnused(TS ts) const;
  PetscErrorCode view(PetscViewer ascii) const;
};

/// Replaces ${NAME} as PETSc's viewers do, so that they and our own file operations mean the same file.
PetscErrorCode expandPath(TS ts, const char *given, std::string &path);

} // namespace tsswept
