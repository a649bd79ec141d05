#include "output/job.hpp"

#include "output/root.hpp"
#include "petsc/clock.hpp"

#include <filesystem>
#include <map>

namespace tsswept {

void Job::join(const std::shared_ptr<Job> &job, const OutputSettings &settings, const std::string &options,
               bool read_before) {
  // The signals of a job stay caught, since another TS may follow. And a TS may outlive the static objects.
  static auto *const last_by_options = new std::map<std::string, std::shared_ptr<Job>>;
  std::shared_ptr<Job> &last = (*last_by_options)[options];
  // A restart that the program has asked of this very TS stands.
  const bool fresh = job->solve.number == 0 && settings.restart.empty();
  if (read_before && fresh && last && last->solve.number > 0 && !last->frames.series.isOpen()) {
    *job = *last;
    if (!settings.stop_signals.empty()) job->stop.watch(parseSignals(settings.stop_signals));
    job->solving = false;
    job->_joined = true;
    job->frames.inherit();
  }
  last = job;
}

void Job::change(const OutputSettings &old, const OutputSettings &settings, Anew anew) {
  if (!old.series.empty() && settings.series != old.series) frames.series = {};
  if (settings.stop_signals != old.stop_signals) stop.watch(parseSignals(settings.stop_signals));
  if (anew == Anew::Stop) stop.withdraw();
  if (anew == Anew::Resume && settings.resume && !old.resume && !_joined) _known_checkpoints.erase(settings.checkpoint);
  const bool other_restart = settings.restart != old.restart && settings.restart != _restart_request;
  const bool cancels_resume = old.resume && !settings.resume && restart.pending();
  if (anew != Anew::Restart && !other_restart && !cancels_resume) return;
  _restart_request = settings.restart;
  // The checkpoint that a resume has found comes before the file of a restart.
  if (restart.pending()) _known_checkpoints.erase(restart.path());
  startFrom(settings.restart);
}

/// The solves are counted from here, as they will be by a run that repeats this one.
void Job::startFrom(const std::string &path) {
  restart.set(path);
  if (path.empty()) return;
  solve = {};
  solving = false;
}

PetscErrorCode Job::prepare(TS ts, const OutputSettings &settings) {
  const std::string &path = settings.checkpoint;
  int exists = 0;

  PetscFunctionBegin;
  if (!path.empty() && path != _checkpoint_path) {
    _checkpoint_path = path;
    _last_saved.reset();
    // A program that names a file for each solve knows which solve each is for.
    if (!restart.pending() && !solving) solve = {};
  }
  if (settings.resume && !path.empty() && _known_checkpoints.insert(path).second) {
    PetscCall(
        onRoot(commOf(ts), PETSC_ERR_FILE_OPEN, "restart from", path, [&] { exists = std::filesystem::exists(path); }));
    PetscCallMPI(MPI_Bcast(&exists, 1, MPI_INT, 0, commOf(ts)));
  }
  if (exists) startFrom(path);
  PetscCall(restart.setUp(ts, settings.restart_dt));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void Job::takeUp(const OutputSettings &settings) {
  const Checkpoint &checkpoint = restart.checkpoint();
  sizes = {checkpoint.sizes.first > 0 ? checkpoint.sizes.first : restart.programsDt(),
           restart.keepsDt() ? checkpoint.sizes.uncut : 0};
  frames.series.close();
  if (!settings.series.empty()) frames.resumeFrom(checkpoint, settings.resume && restart.path() != settings.checkpoint);
  _last_saved.reset();
  if (restart.path() == settings.checkpoint) _last_saved = checkpoint.fingerprint();
}

PetscErrorCode Job::write(const Visit &visit, const OutputSettings &settings, const StepMemory &memory,
                          Stepper &stepper) {
  const Clock clock = Clock::of(visit.ts);
  const bool due = visit.last || (!visit.first && settings.savesStep(visit.step, clock.previous, visit.time));

  PetscFunctionBegin;
  if (!settings.series.empty()) PetscCall(frames.write(visit, settings, stepper));
  // No run goes on from an interpolated solution, or from a failed step.
  if (!settings.checkpoint.empty() && due && visit.step >= 0 && clock.reason >= 0)
    PetscCall(save(visit.ts, settings, memory, stepper));
  if (visit.last && frames.series.isOpen()) PetscCall(frames.series.finish(commOf(visit.ts)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Job::describe(TS ts, Checkpoint &checkpoint, bool &finite) const {
  checkpoint.solve = solve;
  checkpoint.endings = endings;
  checkpoint.sizes = sizes;
  return checkpoint.describe(ts, finite);
}

PetscErrorCode Job::save(TS ts, const OutputSettings &settings, const StepMemory &memory, Stepper &stepper) {
  const std::string &path = settings.checkpoint;
  Checkpoint checkpoint;
  KeptStep last_step;
  bool finite = false;

  PetscFunctionBegin;
  checkpoint.memory = memory;
  PetscCall(describe(ts, checkpoint, finite));
  if (!finite) {
    PetscCall(PetscInfo(ts, "The solution holds NaN or Inf, so %s stays as it is\n", path.c_str()));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(stepper.lastStep(last_step));
  // The same state again must not push an older one out.
  const bool repeated = _last_saved == checkpoint.fingerprint();
  if (frames.series.isOpen()) PetscCall(frames.series.mark(commOf(ts), checkpoint));
  _known_checkpoints.insert(path);
  PetscCall(checkpoint.write(ts, last_step, path, repeated ? 1 : settings.keep));
  _last_saved = checkpoint.fingerprint();
  PetscFunctionReturn(PETSC_SUCCESS);
}

/// Its values are mostly huge, so it must not take the place of a sound one.
PetscErrorCode Job::saveLastFinite(TS ts, const OutputSettings &settings, std::string &path) {
  Checkpoint checkpoint;
  bool finite = false;

  PetscFunctionBegin;
  if (frames.series.isOpen()) PetscCall(frames.series.goBack(commOf(ts), Moment::presentOf(ts)));
  if (settings.checkpoint.empty() || restart.pending()) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(describe(ts, checkpoint, finite));
  if (!finite) PetscFunctionReturn(PETSC_SUCCESS);
  checkpoint.loop.target = 0;
  checkpoint.loop.rolled_back = 0;
  if (frames.series.isOpen()) PetscCall(frames.series.mark(commOf(ts), checkpoint));
  PetscCall(checkpoint.write(ts, {}, path = settings.checkpoint + ".last-finite", 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

} // namespace tsswept
