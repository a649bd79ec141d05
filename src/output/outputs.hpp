// What a swept TS writes by itself: a time series, checkpoints and a progress line.
#pragma once

#include "output/progress.hpp"
#include "output/restart.hpp"
#include "output/series.hpp"
#include "petsc/compat.hpp"

#include <string>
#include <utility>

namespace tsswept {

/// Decides at which steps the files are written, from a monitor of its own. It must not move while that is installed.
class Outputs {
public:
  PetscErrorCode view(PetscViewer ascii) const;

  /// From TSSetUp(), which TSSolve() calls before the first monitor.
  PetscErrorCode setUp(TS ts);
  /// Before the first step of each solve. After a restart it may set the solution, step, time and dt.
  PetscErrorCode beginSolve(TS ts);
  /// Whether the solve has begun from a checkpoint, since this was last asked.
  bool takeRestarted() { return std::exchange(_restarted, false); }
  /// After each run of steps, which ended at `step` and `time`. Not collective, and free when there is nothing to say.
  PetscErrorCode progress(TS ts, PetscInt step, PetscReal time) { return _progress.report(ts, step, time); }
  /// From TSReset() and before destruction.
  PetscErrorCode reset(TS ts);

  /// The first step after `step` at which the solution must be at home, or PETSC_INT_MAX.
  PetscInt nextStop(PetscInt step) const;
  /// How long a run of fixed steps from `step` may be, at least 1, for a request to stop to be met within seconds.
  PetscInt stepsUntilPoll(PetscInt step) const { return PETSC_INT_MAX; }
  /// Whether a monitor with this context is ours, and so needs only the steps of nextStop().
  bool ownsMonitor(const void *context) const { return context == this; }

  // The settings, as their manual pages in ts/api_output.cpp describe them. An empty path means off.
  PetscErrorCode setSeries(TS ts, const char *path, PetscInt interval);
  PetscErrorCode setCheckpoint(TS ts, const char *path, PetscInt interval);
  PetscErrorCode setRestart(TS ts, const char *path);
  PetscErrorCode setProgress(TS ts, PetscReal seconds);
  const std::string &seriesPath() const { return _series.path(); }
  PetscInt seriesInterval() const { return _series_interval; }
  const std::string &checkpointPath() const { return _checkpoint_path; }
  PetscInt checkpointInterval() const { return _checkpoint_interval; }
  const std::string &restartPath() const { return _restart.path(); }
  PetscReal progressSeconds() const { return _progress.seconds; }

private:
  static constexpr PetscInt default_series_interval = 1, default_checkpoint_interval = 0;

  static PetscErrorCode monitor(TS ts, PetscInt step, PetscReal time, Vec solution, void *context);
  PetscErrorCode installMonitor(TS ts);

  PetscErrorCode finishRestart(TS ts, PetscErrorCode (Restart::*finish)(TS));
  PetscErrorCode observe(TS ts, PetscInt step, PetscReal time, Vec solution);
  PetscErrorCode recordFrame(TS ts, PetscInt step, PetscReal time, Vec solution);

  Series _series;
  PetscInt _series_interval = default_series_interval;
  std::string _checkpoint_path;
  PetscInt _checkpoint_interval = default_checkpoint_interval;
  Restart _restart;
  Progress _progress;
  bool _restarted = false;
  bool _solving = false; ///< between the first and the last step that observe() is shown
};

} // namespace tsswept
