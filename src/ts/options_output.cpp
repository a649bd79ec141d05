// Reads the options for series, checkpoints and restarts.
#include "ts/option_reader.hpp"

namespace tsswept {

PetscErrorCode readOutputs(const OptionReader &read, Outputs &outputs, OptionItems PetscOptionsObject) {
  std::string series = outputs.seriesPath(), checkpoint = outputs.checkpointPath(), restart = outputs.restartPath();
  PetscCall(read.path("-ts_swept_series", "HDF5 file for a time series of the solution", "TSSweptSetSeries", series));
  PetscCall(outputs.setSeries(read.ts, series.c_str(), outputs.seriesInterval()));
  PetscCall(read.number("-ts_swept_series_interval", "Steps between frames (0: first and last only)",
                        "TSSweptSetSeries", outputs.seriesInterval(),
                        [&](TS ts, PetscInt steps) { return outputs.setSeries(ts, series.c_str(), steps); }));
  PetscCall(read.path("-ts_swept_checkpoint", "File to save the run in", "TSSweptSetCheckpoint", checkpoint));
  PetscCall(outputs.setCheckpoint(read.ts, checkpoint.c_str(), outputs.checkpointInterval()));
  PetscCall(read.number("-ts_swept_checkpoint_interval", "Steps between checkpoints (0: last only)",
                        "TSSweptSetCheckpoint", outputs.checkpointInterval(),
                        [&](TS ts, PetscInt steps) { return outputs.setCheckpoint(ts, checkpoint.c_str(), steps); }));
  PetscCall(read.path("-ts_swept_restart", "Checkpoint to start from", "TSSweptSetRestart", restart));
  // Reading the options a second time must not send the run back to its checkpoint.
  if (restart != outputs.restartPath()) PetscCall(outputs.setRestart(read.ts, restart.c_str()));

  PetscReal seconds = Progress::default_seconds;
  bool progress = false;
  PetscCall(PetscOptionsReal("-ts_swept_progress", "Print the step, rate and time left, at most every so many seconds",
                             "TSSweptSetProgress", seconds, &seconds, nullptr));
  PetscCall(read.given("-ts_swept_progress", progress));
  return progress ? outputs.setProgress(read.ts, seconds) : PETSC_SUCCESS;
}

} // namespace tsswept
