#include "output/outputs.hpp"

#include "output/checkpoint.hpp"
#include "output/files.hpp"
#include "petsc/guarded.hpp"

#include <petsc/private/tsimpl.h>

#include <algorithm>
#include <cstring>
#include <filesystem>

namespace tsswept {
namespace {

bool isMultiple(PetscInt step, PetscInt interval) { return interval > 0 && step % interval == 0; }

PetscInt nextMultiple(PetscInt step, PetscInt interval) {
  if (interval == 0) return PETSC_INT_MAX;
  const PetscInt gap = interval - step % interval;
  return step > PETSC_INT_MAX - gap ? PETSC_INT_MAX : step + gap;
}

/// PETSc has no call to reorder monitors or to remove just one.
void swapMonitors(TS ts, PetscInt first, PetscInt second) {
  std::swap(ts->monitor[first], ts->monitor[second]);
  std::swap(ts->monitordestroy[first], ts->monitordestroy[second]);
  std::swap(ts->monitorcontext[first], ts->monitorcontext[second]);
}

/// ts->numbermonitors if there is none.
PetscInt findMonitor(TS ts, const void *context) {
  return static_cast<PetscInt>(std::find(ts->monitorcontext, ts->monitorcontext + ts->numbermonitors, context) -
                               ts->monitorcontext);
}

/// A restart calls the other monitors again at the checkpoint's step, so the file must hold the dt that they have yet
/// to change.
void moveMonitorToFront(TS ts, const void *context) {
  for (PetscInt i = findMonitor(ts, context); i > 0 && i < ts->numbermonitors; --i) swapMonitors(ts, i, i - 1);
}

/// Replaces ${NAME} as PETSc's viewers do, so that they and our own file operations mean the same file.
PetscErrorCode expandPath(TS ts, const char *given, std::string &path) {
  char expanded[PETSC_MAX_PATH_LEN] = "";

  PetscFunctionBegin;
  if (given) {
    PetscCheck(std::strlen(given) < sizeof expanded - 8, commOf(ts), PETSC_ERR_ARG_OUTOFRANGE,
               "The file name '%.60s...' is too long", given);
    PetscCall(PetscStrreplace(commOf(ts), given, expanded, sizeof expanded));
  }
  path = expanded;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode expandCheckpointPath(TS ts, const char *given, std::string &path) {
  PetscFunctionBegin;
  PetscCall(expandPath(ts, given, path));
  PetscCheck(std::filesystem::path(path).extension() != ".gz", commOf(ts), PETSC_ERR_ARG_WRONG,
             "A checkpoint is not compressed, and PETSc would try to unpack '%s'. Use a name without .gz",
             path.c_str());
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode checkInterval(TS ts, const char *option, PetscInt interval) {
  PetscFunctionBegin;
  PetscCheck(interval >= 0, commOf(ts), PETSC_ERR_ARG_OUTOFRANGE,
             "%s is %" PetscInt_FMT ". Give a number of steps, or 0 for none between the first and the last", option,
             interval);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode checkPaths(TS ts, const std::string &series, const std::string &checkpoint, const std::string &restart) {
  PetscFunctionBegin;
  if (!series.empty()) {
    Series candidate;
    candidate.setPath(series);
    PetscCall(candidate.checkPath(commOf(ts)));
    PetscCall(onRoot(commOf(ts), PETSC_ERR_ARG_INCOMP, "write the time series", series, [&] {
      const bool taken = isSameFile(series, checkpoint) || isSameFile(series, restart);
      return taken ? "that file is also the checkpoint. Give -ts_swept_series another name" : "";
    }));
  }
  if (!checkpoint.empty()) PetscCall(checkCheckpointPath(commOf(ts), checkpoint));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode viewFile(PetscViewer ascii, const char *kind, const std::string &path, PetscInt interval,
                        const char *ends) {
  PetscFunctionBegin;
  if (path.empty()) PetscFunctionReturn(PETSC_SUCCESS);
  const std::string between = interval > 0 ? " and at an interval of " + std::to_string(interval) : "";
  PetscCall(PetscViewerASCIIPrintf(ascii, "  %s: %s, at the %s step%s\n", kind, path.c_str(), ends, between.c_str()));
  PetscFunctionReturn(PETSC_SUCCESS);
}

} // namespace

PetscErrorCode Outputs::setSeries(TS ts, const char *path, PetscInt interval) {
  std::string expanded;

  PetscFunctionBegin;
  if (interval == PETSC_DEFAULT) interval = default_series_interval;
  PetscCall(checkInterval(ts, "-ts_swept_series_interval", interval));
  PetscCall(expandPath(ts, path, expanded));
  if (ts->setupcalled) PetscCall(checkPaths(ts, expanded, _checkpoint_path, restartPath()));
  _series.setPath(expanded);
  _series_interval = interval;
  if (ts->setupcalled) PetscCall(installMonitor(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Outputs::setCheckpoint(TS ts, const char *path, PetscInt interval) {
  std::string expanded;

  PetscFunctionBegin;
  if (interval == PETSC_DEFAULT) interval = default_checkpoint_interval;
  PetscCall(checkInterval(ts, "-ts_swept_checkpoint_interval", interval));
  PetscCall(expandCheckpointPath(ts, path, expanded));
  if (ts->setupcalled) PetscCall(checkPaths(ts, seriesPath(), expanded, restartPath()));
  _checkpoint_path = expanded;
  _checkpoint_interval = interval;
  if (ts->setupcalled) PetscCall(installMonitor(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Outputs::setRestart(TS ts, const char *path) {
  std::string expanded;

  PetscFunctionBegin;
  PetscCall(expandCheckpointPath(ts, path, expanded));
  if (ts->setupcalled) PetscCall(checkPaths(ts, seriesPath(), _checkpoint_path, expanded));
  _restart.set(expanded);
  if (ts->setupcalled) PetscCall(installMonitor(ts));
  if (ts->setupcalled) PetscCall(_restart.setUp(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Outputs::setProgress(TS ts, PetscReal seconds) {
  PetscFunctionBegin;
  if (seconds == static_cast<PetscReal>(PETSC_DEFAULT)) seconds = Progress::default_seconds;
  PetscCheck(seconds >= 0, commOf(ts), PETSC_ERR_ARG_OUTOFRANGE,
             "-ts_swept_progress is %g. Give the seconds between lines, or 0 for no lines",
             static_cast<double>(seconds));
  _progress.seconds = seconds;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Outputs::view(PetscViewer ascii) const {
  PetscFunctionBegin;
  PetscCall(viewFile(ascii, "series", seriesPath(), _series_interval, "first and last"));
  PetscCall(viewFile(ascii, "checkpoint", _checkpoint_path, _checkpoint_interval, "last"));
  if (_restart.pending()) PetscCall(PetscViewerASCIIPrintf(ascii, "  restart: %s\n", restartPath().c_str()));
  else if (!restartPath().empty())
    PetscCall(PetscViewerASCIIPrintf(ascii, "  restart: %s, from step %" PetscInt_FMT " at time %g\n",
                                     restartPath().c_str(), _restart.checkpoint().step,
                                     static_cast<double>(_restart.checkpoint().time)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Outputs::setUp(TS ts) {
  PetscFunctionBegin;
  PetscCall(checkPaths(ts, seriesPath(), _checkpoint_path, restartPath()));
  PetscCall(_restart.setUp(ts));
  PetscCall(installMonitor(ts));
  moveMonitorToFront(ts, this);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Outputs::beginSolve(TS ts) {
  PetscFunctionBegin;
  // The monitor has missed the first step if it was cancelled, if there is no TSSolve(), or if a restart was
  // overwritten.
  PetscCall(installMonitor(ts));
  moveMonitorToFront(ts, this);
  PetscCall(finishRestart(ts, &Restart::finish));
  if (!_solving) PetscCall(observe(ts, ts->steps, ts->ptime, ts->vec_sol));
  PetscCall(_progress.begin(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Outputs::reset(TS ts) {
  PetscFunctionBegin;
  if (const PetscInt ours = findMonitor(ts, this); ours < ts->numbermonitors) {
    for (PetscInt i = ours + 1; i < ts->numbermonitors; ++i) swapMonitors(ts, i, i - 1);
    --ts->numbermonitors;
  }
  _series.end();
  _solving = false;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscInt Outputs::nextStop(PetscInt step) const {
  return std::min(nextMultiple(step, seriesPath().empty() ? 0 : _series_interval),
                  nextMultiple(step, _checkpoint_path.empty() ? 0 : _checkpoint_interval));
}

PetscErrorCode Outputs::installMonitor(TS ts) {
  PetscFunctionBegin;
  const bool needed = !seriesPath().empty() || !_checkpoint_path.empty() || _restart.pending();
  if (needed && findMonitor(ts, this) == ts->numbermonitors) PetscCall(TSMonitorSet(ts, monitor, this, nullptr));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Outputs::monitor(TS ts, PetscInt step, PetscReal time, Vec solution, void *context) {
  return guarded([&] {
    Outputs &outputs = *static_cast<Outputs *>(context);

    PetscFunctionBegin;
    PetscCall(outputs.finishRestart(ts, &Restart::finishIfIntact));
    if (!outputs._restart.pending()) PetscCall(outputs.observe(ts, step, time, solution));
    PetscFunctionReturn(PETSC_SUCCESS);
  });
}

PetscErrorCode Outputs::finishRestart(TS ts, PetscErrorCode (Restart::*finish)(TS)) {
  PetscFunctionBegin;
  if (!_restart.pending()) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall((_restart.*finish)(ts));
  _restarted = !_restart.pending();
  _series.resumeAt(_restart.checkpoint().time);
  _solving = false;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Outputs::observe(TS ts, PetscInt step, PetscReal time, Vec solution) {
  const bool first = !_solving, last = ts->reason != TS_CONVERGED_ITERATING;

  PetscFunctionBegin;
  _solving = !last;
  // The frame comes first: a restart takes the frames up to its checkpoint as written.
  if (!seriesPath().empty()) PetscCall(recordFrame(ts, step, time, solution));
  // No run goes on from an interpolated solution (step -1), or from a failed step.
  const bool resumable = step >= 0 && ts->reason >= 0;
  if (!_checkpoint_path.empty() && resumable && (last || (!first && isMultiple(step, _checkpoint_interval))))
    PetscCall(writeCheckpoint(ts, solution, _checkpoint_path));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Outputs::recordFrame(TS ts, PetscInt step, PetscReal time, Vec solution) {
  const bool last = ts->reason != TS_CONVERGED_ITERATING;
  bool due = last || isMultiple(step, _series_interval);

  PetscFunctionBegin;
  // The series ends at the final time: the interpolated solution follows, as step -1.
  if (last && ts->exact_final_time == TS_EXACTFINALTIME_INTERPOLATE && time > ts->max_time)
    PetscFunctionReturn(PETSC_SUCCESS);
  if (!_series.isOpen()) {
    bool resumed = false;
    PetscCall(_series.begin(ts, solution, resumed));
    due = due || !resumed;
  }
  if (due) PetscCall(_series.write(solution, step < 0 ? ts->steps : step, time));
  if (last) _series.end();
  PetscFunctionReturn(PETSC_SUCCESS);
}

} // namespace tsswept
