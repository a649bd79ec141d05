// Changes the settings, and does what follows from them before a solve.
#include "output/outputs.hpp"

#include "output/files.hpp"
#include "petsc/ts_fields.hpp"

#include <filesystem>
#include <map>

namespace tsswept {
namespace {

/// Holds the last job for each set of options. Its signals stay caught, since another TS may follow.
std::map<std::string, std::shared_ptr<Job>> &jobsByOptions() {
  static auto *const jobs = new std::map<std::string, std::shared_ptr<Job>>; // A TS may outlive the static objects.
  return *jobs;
}

} // namespace

PetscErrorCode Outputs::change(TS ts, const OutputSettings &settings, Anew anew) {
  Job &job = *_job;

  PetscFunctionBegin;
  PetscCall(settings.checkValues(ts));
  const bool other_files = settings.series != _settings.series || settings.checkpoint != _settings.checkpoint ||
                           settings.restart != _settings.restart || settings.resume != _settings.resume;
  if (isSetUp(ts) && other_files) PetscCall(settings.checkPaths(ts));
  const OutputSettings old = std::exchange(_settings, settings);

  if (!old.series.empty() && settings.series != old.series) job.series = {};
  if (settings.stop_signals != old.stop_signals) job.stop.watch(parseSignals(settings.stop_signals));
  if (anew == Anew::Stop) job.stop.withdraw();
  if (anew == Anew::Resume && settings.resume && !old.resume && !_joined)
    job.known_checkpoints.erase(settings.checkpoint);
  const bool other_restart = settings.restart != old.restart && settings.restart != job.restart_request;
  const bool cancels_resume = old.resume && !settings.resume && job.restart.pending();
  if (anew == Anew::Restart || other_restart || cancels_resume) {
    job.restart_request = settings.restart;
    // The checkpoint that a resume has found comes before the file of a restart.
    if (job.restart.pending()) job.known_checkpoints.erase(job.restart.path());
    startFrom(settings.restart);
  }
  if (isSetUp(ts)) PetscCall(other_files || anew == Anew::Restart ? prepare(ts) : installMonitor(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/// The solves are counted from here, as they will be by a run that repeats this one.
void Outputs::startFrom(const std::string &path) {
  _job->restart.set(path);
  if (path.empty()) return;
  _job->solve = {};
  _solving = false;
}

void Outputs::joinJob(const std::string &options, bool read_before) {
  std::shared_ptr<Job> &last = jobsByOptions()[options];
  // A restart that the program has asked of this very TS stands.
  const bool fresh = _job->solve.number == 0 && _settings.restart.empty();
  if (read_before && fresh && last && last->solve.number > 0 && !last->series.isOpen()) {
    *_job = *last;
    if (!_settings.stop_signals.empty()) _job->stop.watch(parseSignals(_settings.stop_signals));
    _joined = _inherits_series = true;
  }
  last = _job;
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
  const Restart &restart = _job->restart;

  PetscFunctionBegin;
  PetscCall(_settings.view(ascii));
  if (restart.pending()) PetscCall(PetscViewerASCIIPrintf(ascii, "  restart: %s\n", restart.path().c_str()));
  else if (!restart.path().empty())
    PetscCall(PetscViewerASCIIPrintf(ascii, "  restart: %s, from step %lld at time %g\n", restart.path().c_str(),
                                     static_cast<long long>(restart.checkpoint().moment.step),
                                     restart.checkpoint().moment.time));
  if (_job->stop.stage == Stop::Stage::Stopped)
    PetscCall(PetscViewerASCIIPrintf(ascii, "  stopped: by %s\n", _job->stop.cause().c_str()));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Outputs::setUp(TS ts) {
  PetscFunctionBegin;
  PetscCall(_settings.checkPaths(ts));
  PetscCall(prepare(ts));
  // A restart calls the other monitors again at the checkpoint's step, so the file must hold the dt that they have yet
  // to change.
  moveMonitorToFront(ts, this);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/// Loads the checkpoint that the settings ask for, if any.
PetscErrorCode Outputs::prepare(TS ts) {
  Job &job = *_job;

  PetscFunctionBegin;
  if (!_settings.checkpoint.empty() && _settings.checkpoint != job.checkpoint_path) {
    job.checkpoint_path = _settings.checkpoint;
    job.last_saved.reset();
    // A program that names a file for each solve knows which solve each is for.
    if (!job.restart.pending() && !_solving) job.solve = {};
  }
  PetscCall(lookForCheckpoint(ts));
  PetscCall(installMonitor(ts));
  PetscCall(job.restart.setUp(ts, _settings.restart_dt));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Outputs::lookForCheckpoint(TS ts) {
  const std::string &path = _settings.checkpoint;
  int exists = 0;

  PetscFunctionBegin;
  if (!_settings.resume || path.empty() || !_job->known_checkpoints.insert(path).second)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(
      onRoot(commOf(ts), PETSC_ERR_FILE_OPEN, "restart from", path, [&] { exists = std::filesystem::exists(path); }));
  PetscCallMPI(MPI_Bcast(&exists, 1, MPI_INT, 0, commOf(ts)));
  if (exists) startFrom(path);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Outputs::installMonitor(TS ts) {
  const bool needed = _settings.writes() || _settings.mayStop() || _job->restart.pending();
  return needed && !hasMonitor(ts, this) ? TSMonitorSet(ts, monitor, this, nullptr) : PETSC_SUCCESS;
}

PetscErrorCode Outputs::warnOfNewType(TS ts) const {
  std::string lost;
  const auto add = [&](bool asked, const char *option) {
    if (asked) lost += (lost.empty() ? "" : ", ") + std::string(option);
  };
  add(!_settings.series.empty(), "-ts_swept_series");
  add(!_settings.checkpoint.empty(), "-ts_swept_checkpoint");
  add(_job->restart.pending(), "-ts_swept_restart");
  add(_settings.resume && _job->solve.number == 0, "-ts_swept_resume");
  add(!_settings.stop_signals.empty(), "-ts_swept_stop_signal");
  add(_settings.wall_time > 0, "-ts_swept_wall_time");
  if (lost.empty()) return PETSC_SUCCESS;
  return warn(ts, "gives way to another type, under which no file is written or read and these have no effect: " +
                      lost + ". Keep the type, or use -ts_monitor_solution");
}

} // namespace tsswept
