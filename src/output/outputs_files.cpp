// Decides which files a step goes into.
#include "output/outputs.hpp"

#include "petsc/clock.hpp"

namespace tsswept {
namespace {

bool isMultiple(PetscInt step, PetscInt interval) { return interval > 0 && step % interval == 0; }

} // namespace

PetscErrorCode Outputs::writeFiles(TS ts, PetscInt step, PetscReal time, Vec solution, bool first, bool last) {
  const Clock clock = Clock::of(ts);
  Series &series = _job->series;
  TSExactFinalTimeOption ending;
  OutputGrid grid;
  NaturalVec natural;
  bool frame = false;

  PetscFunctionBegin;
  PetscCall(grid.find(ts, solution));
  PetscCall(TSGetExactFinalTime(ts, &ending));
  // The series ends at the final time: the interpolated solution follows, as step -1.
  const bool overshoots = last && ending == TS_EXACTFINALTIME_INTERPOLATE && time > clock.max_time;
  if (!_settings.series.empty()) {
    if (!series.isOpen()) PetscCall(openSeries(ts, grid, frame));
    // A stop adds no frame, so that the series becomes that of an unbroken run.
    const bool interrupted = _job->stop.stage == Stop::Stage::Reached && clock.reason == TS_CONVERGED_USER;
    frame = (frame || (last && !interrupted) || isMultiple(step, _settings.series_interval)) &&
            (!overshoots || series.isEmpty());
  }
  // No run goes on from an interpolated solution, or from a failed step.
  const bool checkpoint = !_settings.checkpoint.empty() && step >= 0 && clock.reason >= 0 &&
                          (last || (!first && isMultiple(step, _settings.checkpoint_interval)));
  if (frame || checkpoint) PetscCall(natural.copyFrom(grid.dm, solution));
  // The frame comes first, since a restart takes the frames up to its checkpoint as written.
  if (frame) PetscCall(series.write(natural, step < 0 ? clock.step : step, time));
  if (checkpoint) PetscCall(saveCheckpoint(ts, grid.shape, natural));
  if (last && series.isOpen()) PetscCall(series.finish(commOf(ts)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Outputs::openSeries(TS ts, const OutputGrid &grid, bool &needs_frame) {
  Series &series = _job->series;

  PetscFunctionBegin;
  // A new TS replaces the series, unless a checkpoint of the earlier one may still need it.
  const bool replaces = _inherits_series && (_settings.checkpoint.empty() || !series.fits(grid.shape));
  if (_resumes_series) PetscCall(series.resume(ts, _settings.series, grid, _job->restart.checkpoint()));
  else if (series.path() == _settings.series && !replaces) PetscCall(series.reopen(grid));
  else PetscCall(series.begin(_settings.series, grid));
  needs_frame = !_resumes_series || series.isEmpty();
  _resumes_series = _inherits_series = false;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Outputs::saveCheckpoint(TS ts, const GridShape &shape, const NaturalVec &solution) {
  const std::string &path = _settings.checkpoint;
  Checkpoint checkpoint;
  bool finite = false;

  PetscFunctionBegin;
  PetscCall(Checkpoint::describe(ts, _job->solve, checkpoint));
  checkpoint.memory = memory;
  PetscCall(solution.examine(checkpoint.checksum, finite));
  if (!finite) {
    PetscCall(PetscInfo(ts, "The solution holds NaN or Inf, so %s stays as it is\n", path.c_str()));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  // The same state again must not push an older one out.
  const bool repeated = _job->last_saved == checkpoint.fingerprint();
  if (_job->series.isOpen() && !repeated) PetscCall(_job->series.mark(commOf(ts), checkpoint));
  _job->known_checkpoints.insert(path);
  PetscCall(writeCheckpoint(path, repeated ? 1 : _settings.keep, shape, checkpoint, solution));
  _job->last_saved = checkpoint.fingerprint();
  PetscFunctionReturn(PETSC_SUCCESS);
}

} // namespace tsswept
