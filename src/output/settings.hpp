// Holds what the user has asked of the outputs. The manual pages in src/ts describe each setting.
#pragma once

#include "output/period.hpp"

#include <string>

namespace tsswept {

inline bool isMultiple(PetscInt step, PetscInt interval) { return interval > 0 && step % interval == 0; }

/// An empty name, or a time of 0, means off.
struct OutputSettings {
  static constexpr PetscInt default_series_interval = 1, default_checkpoint_interval = 0, default_keep = 1;

  std::string series;
  PetscInt series_interval = default_series_interval;
  PetscReal series_period = 0; ///< This takes the place of the interval.
  std::string checkpoint;
  PetscInt checkpoint_interval = default_checkpoint_interval;
  PetscReal checkpoint_period = 0;
  PetscInt keep = default_keep;
  std::string restart;
  bool resume = false;
  PetscReal restart_dt = 0;
  std::string stop_signals;
  PetscReal wall_time = 0;

  bool writes() const { return !series.empty() || !checkpoint.empty(); }
  bool mayStop() const { return !stop_signals.empty() || wall_time > 0; }

  /// Returns the first step after `step` at which an interval asks for a file, or PETSC_INT_MAX.
  PetscInt nextStop(PetscInt step) const;
  Period framePeriod() const { return {series.empty() ? 0 : series_period}; }
  Period checkpointPeriod() const { return {checkpoint.empty() ? 0 : checkpoint_period}; }
  /// Tells whether a period asks for a file after this step.
  bool endsPeriod(PetscInt step, PetscReal start, PetscReal end) const {
    return framePeriod().endsIn(step, start, end) || checkpointPeriod().endsIn(step, start, end);
  }
  /// Tells whether a checkpoint is due after this step, if that is not the last of a solve.
  bool savesStep(PetscInt step, PetscReal start, PetscReal end) const {
    return !checkpoint.empty() &&
           (isMultiple(step, checkpoint_interval) || checkpointPeriod().endsIn(step, start, end));
  }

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
