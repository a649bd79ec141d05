// Defines the public calls for the time series, checkpoints and the progress line.
#include "ts/api_output.hpp"

using namespace tsswept;

namespace {

/// Either result may be left out.
PetscErrorCode giveFile(const std::string &path, PetscInt interval, const char *path_out[], PetscInt *interval_out) {
  if (path_out) *path_out = nullIfEmpty(path);
  if (interval_out) *interval_out = interval;
  return PETSC_SUCCESS;
}

} // namespace

/*@C
  TSSweptSetSeries - Write the solution to one HDF5 file as the solve goes on, with an XDMF index for ParaView

  Collective

  Input Parameters:
+ ts       - the `TS` context
. path     - the HDF5 file, or `NULL` for no series
- interval - the steps between frames, 0 for the first and last step only, or `PETSC_DEFAULT` for every step

  Options Database Keys:
+ -ts_swept_series <file>       - the HDF5 file
- -ts_swept_series_interval <n> - the steps between frames

  Level: beginner

  Note:
  The first and last step are always written. Later solves add to the file. So does a restarted run, which refuses the
  series of another run. A run that starts from the beginning replaces the file.

.seealso: `TSSWEPT`, `TSSweptGetSeries()`, `TSSweptSetCheckpoint()`
@*/
PetscErrorCode TSSweptSetSeries(TS ts, const char path[], PetscInt interval) {
  PetscFunctionBegin;
  PetscCall(changeOutputs(ts, [&](OutputSettings &settings) {
    settings.series_interval = interval == PETSC_DEFAULT ? OutputSettings::default_series_interval : interval;
    return expandPath(ts, path, settings.series);
  }));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  TSSweptGetSeries - Get the file and the interval of the time series

  Not Collective

  Input Parameter:
. ts - the `TS` context

  Output Parameters:
+ path     - the HDF5 file, or `NULL` if there is no series; valid until it is set again (pass `NULL` if not needed)
- interval - the steps between frames (pass `NULL` if not needed)

  Level: intermediate

.seealso: `TSSWEPT`, `TSSweptSetSeries()`
@*/
PetscErrorCode TSSweptGetSeries(TS ts, const char *path[], PetscInt *interval) {
  PetscFunctionBegin;
  PetscCall(inspectSwept(ts, [&](const TS_Swept &swept) {
    return giveFile(swept.outputs.settings().series, swept.outputs.settings().series_interval, path, interval);
  }));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSSweptSetSeriesPeriod - Write the frames of the time series at the multiples of a time

  Logically Collective

  Input Parameters:
+ ts     - the `TS` context
- period - the simulated time between two, or 0 for no period

  Options Database Key:
. -ts_swept_series_period <time> - the simulated time between frames

  Level: beginner

  Note:
  This takes the place of the interval, and of the first and last step. The frames are interpolated, so the steps stay
as they are. Substeps give the first step at or past each multiple instead.

.seealso: `TSSWEPT`, `TSSweptGetSeriesPeriod()`, `TSSweptSetSeries()`
@*/
PetscErrorCode TSSweptSetSeriesPeriod(TS ts, PetscReal period) {
  PetscFunctionBegin;
  PetscCall(setOutput(ts, &OutputSettings::series_period, period));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSSweptGetSeriesPeriod - Get the simulated time between frames

  Not Collective

  Input Parameter:
. ts - the `TS` context

  Output Parameter:
. period - the time, or 0 if there is no period

  Level: intermediate

.seealso: `TSSWEPT`, `TSSweptSetSeriesPeriod()`
@*/
PetscErrorCode TSSweptGetSeriesPeriod(TS ts, PetscReal *period) {
  PetscFunctionBegin;
  PetscCall(query(ts, period, [](const TS_Swept &swept) { return swept.outputs.settings().series_period; }));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  TSSweptSetCheckpoint - Save the state of the `TS` in a file from which the run can be restarted

  Collective

  Input Parameters:
+ ts       - the `TS` context
. path     - the file, or `NULL` for no checkpoints
- interval - the steps between checkpoints, or 0 or `PETSC_DEFAULT` for the last step only

  Options Database Keys:
+ -ts_swept_checkpoint <file>       - the file
- -ts_swept_checkpoint_interval <n> - the steps between checkpoints

  Level: beginner

  Note:
  The last step is always saved, unless the solve diverged. Each checkpoint replaces the one before only once it is
  complete on disk, so a run may be killed at any moment.

.seealso: `TSSWEPT`, `TSSweptGetCheckpoint()`, `TSSweptSetRestart()`, `TSSweptSetCheckpointKeep()`
@*/
PetscErrorCode TSSweptSetCheckpoint(TS ts, const char path[], PetscInt interval) {
  PetscFunctionBegin;
  PetscCall(changeOutputs(ts, [&](OutputSettings &settings) {
    settings.checkpoint_interval = interval == PETSC_DEFAULT ? OutputSettings::default_checkpoint_interval : interval;
    return expandPath(ts, path, settings.checkpoint);
  }));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  TSSweptGetCheckpoint - Get the file and the interval of the checkpoints

  Not Collective

  Input Parameter:
. ts - the `TS` context

  Output Parameters:
+ path     - the file, or `NULL` if none is written; valid until it is set again (pass `NULL` if not needed)
- interval - the steps between checkpoints, 0 for the last step only (pass `NULL` if not needed)

  Level: intermediate

.seealso: `TSSWEPT`, `TSSweptSetCheckpoint()`
@*/
PetscErrorCode TSSweptGetCheckpoint(TS ts, const char *path[], PetscInt *interval) {
  PetscFunctionBegin;
  PetscCall(inspectSwept(ts, [&](const TS_Swept &swept) {
    return giveFile(swept.outputs.settings().checkpoint, swept.outputs.settings().checkpoint_interval, path, interval);
  }));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSSweptSetCheckpointPeriod - Save a checkpoint at the first step at or past each multiple of a time

  Logically Collective

  Input Parameters:
+ ts     - the `TS` context
- period - the simulated time between two, or 0 for no period

  Options Database Key:
. -ts_swept_checkpoint_period <time> - the simulated time between checkpoints

  Level: beginner

  Note:
  These come in addition to those of the interval and of the last step.

.seealso: `TSSWEPT`, `TSSweptGetCheckpointPeriod()`, `TSSweptSetCheckpoint()`
@*/
PetscErrorCode TSSweptSetCheckpointPeriod(TS ts, PetscReal period) {
  PetscFunctionBegin;
  PetscCall(setOutput(ts, &OutputSettings::checkpoint_period, period));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSSweptGetCheckpointPeriod - Get the simulated time between checkpoints

  Not Collective

  Input Parameter:
. ts - the `TS` context

  Output Parameter:
. period - the time, or 0 if there is no period

  Level: intermediate

.seealso: `TSSWEPT`, `TSSweptSetCheckpointPeriod()`
@*/
PetscErrorCode TSSweptGetCheckpointPeriod(TS ts, PetscReal *period) {
  PetscFunctionBegin;
  PetscCall(query(ts, period, [](const TS_Swept &swept) { return swept.outputs.settings().checkpoint_period; }));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  TSSweptSetRestart - Start the next solve from a checkpoint, on any number of ranks

  Collective

  Input Parameters:
+ ts   - the `TS` context
- path - a file written by `TSSweptSetCheckpoint()`, or `NULL` to start from the program's own state

  Options Database Key:
. -ts_swept_restart <file> - the checkpoint

  Level: beginner

  Note:
  The file is read in `TSSetUp()`, or at once if the `TS` is set up. Its solution, step, time and step size replace the
  program's, even those set later, for one solve. `TSSetMaxSteps()` counts from the start of the first run. In a program
  that loops over `TSSolve()`, that is the solve in which the checkpoint was written.

.seealso: `TSSWEPT`, `TSSweptGetRestart()`, `TSSweptSetCheckpoint()`, `TSSweptSetResume()`, `TSSweptSetRestartDt()`
@*/
PetscErrorCode TSSweptSetRestart(TS ts, const char path[]) {
  PetscFunctionBegin;
  PetscCall(changeOutputs(
      ts, [&](OutputSettings &settings) { return expandPath(ts, path, settings.restart); }, Outputs::Anew::Restart));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  TSSweptGetRestart - Get the checkpoint that the run starts from

  Not Collective

  Input Parameter:
. ts - the `TS` context

  Output Parameter:
. path - the file, or `NULL` if there is none; valid until it is set again

  Level: intermediate

.seealso: `TSSWEPT`, `TSSweptSetRestart()`
@*/
PetscErrorCode TSSweptGetRestart(TS ts, const char *path[]) {
  PetscFunctionBegin;
  PetscCall(query(ts, path, [](const TS_Swept &swept) { return nullIfEmpty(swept.outputs.settings().restart); }));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSSweptSetProgress - Print the step, the rate and the time left now and then

  Logically Collective

  Input Parameters:
+ ts      - the `TS` context
- seconds - the least wall-clock time between two lines, 0 for no lines, or `PETSC_DEFAULT` for 10

  Options Database Key:
. -ts_swept_progress [seconds] - print the lines

  Level: beginner

  Note:
  Rank 0 prints between two runs of steps. Unlike a monitor, this sends no message and does not shorten the runs.

.seealso: `TSSWEPT`, `TSSweptGetProgress()`, `TSSweptSetMonitorInterval()`
@*/
PetscErrorCode TSSweptSetProgress(TS ts, PetscReal seconds) {
  PetscFunctionBegin;
  PetscCall(change(ts, [&](TS_Swept &swept) { return swept.outputs.progress.setSeconds(ts, seconds); }));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSSweptGetProgress - Get the least time between two progress lines

  Not Collective

  Input Parameter:
. ts - the `TS` context

  Output Parameter:
. seconds - the time, or 0 if no lines are printed

  Level: intermediate

.seealso: `TSSWEPT`, `TSSweptSetProgress()`
@*/
PetscErrorCode TSSweptGetProgress(TS ts, PetscReal *seconds) {
  PetscFunctionBegin;
  PetscCall(query(ts, seconds, [](const TS_Swept &swept) { return swept.outputs.progress.seconds(); }));
  PetscFunctionReturn(PETSC_SUCCESS);
}
