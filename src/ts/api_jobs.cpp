// Defines the public calls for long batch jobs, which resume, stop, and go back after a blow-up.
#include "ts/api_output.hpp"

using namespace tsswept;

/*@
  TSSweptSetResume - Start from the checkpoint file if it exists, and otherwise as if this were not set

  Collective

  Input Parameters:
+ ts     - the `TS` context
- resume - whether to look for the file of `TSSweptSetCheckpoint()`

  Options Database Key:
. -ts_swept_resume - start from the checkpoint if there is one

  Level: beginner

  Note:
  One command line so serves both the first start of a job and a requeue. The checkpoint comes before the file of
  `TSSweptSetRestart()`. A checkpoint that exists and cannot be used is an error.

.seealso: `TSSWEPT`, `TSSweptGetResume()`, `TSSweptSetCheckpoint()`, `TSSweptSetStopSignal()`
@*/
PetscErrorCode TSSweptSetResume(TS ts, PetscBool resume) {
  PetscFunctionBegin;
  PetscCall(setOutput(ts, &OutputSettings::resume, resume == PETSC_TRUE, Outputs::Anew::Resume));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSSweptGetResume - Get whether the run starts from its checkpoint file if that exists

  Not Collective

  Input Parameter:
. ts - the `TS` context

  Output Parameter:
. resume - whether it does

  Level: intermediate

.seealso: `TSSWEPT`, `TSSweptSetResume()`
@*/
PetscErrorCode TSSweptGetResume(TS ts, PetscBool *resume) {
  PetscFunctionBegin;
  PetscCall(query(ts, resume,
                  [](const TS_Swept &swept) { return swept.outputs.settings().resume ? PETSC_TRUE : PETSC_FALSE; }));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSSweptSetRestartDt - Go on from a checkpoint with another step size than the one that it holds

  Logically Collective

  Input Parameters:
+ ts - the `TS` context
- dt - the step size, or 0 or `PETSC_DEFAULT` for the checkpoint's

  Options Database Key:
. -ts_swept_restart_dt <dt> - the step size after a restart

  Level: intermediate

  Note:
  A restart replaces the step of `TSSetTimeStep()`, and this replaces the restart's. It has no effect on a run that
  starts from the beginning.

.seealso: `TSSWEPT`, `TSSweptGetRestartDt()`, `TSSweptSetRestart()`, `TSSweptSetCheckpointKeep()`
@*/
PetscErrorCode TSSweptSetRestartDt(TS ts, PetscReal dt) {
  PetscFunctionBegin;
  PetscCall(setOutput(ts, &OutputSettings::restart_dt, dt == static_cast<PetscReal>(PETSC_DEFAULT) ? 0 : dt));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSSweptGetRestartDt - Get the step size with which a restart goes on

  Not Collective

  Input Parameter:
. ts - the `TS` context

  Output Parameter:
. dt - the step size, or 0 for the checkpoint's

  Level: intermediate

.seealso: `TSSWEPT`, `TSSweptSetRestartDt()`
@*/
PetscErrorCode TSSweptGetRestartDt(TS ts, PetscReal *dt) {
  PetscFunctionBegin;
  PetscCall(query(ts, dt, [](const TS_Swept &swept) { return swept.outputs.settings().restart_dt; }));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSSweptSetCheckpointKeep - Keep earlier checkpoints beside the newest

  Logically Collective

  Input Parameters:
+ ts    - the `TS` context
- count - how many to keep in all, or `PETSC_DEFAULT` for 1

  Options Database Key:
. -ts_swept_checkpoint_keep <n> - the number of checkpoints

  Level: intermediate

  Note:
  The newest has the name given to `TSSweptSetCheckpoint()`. The one before it has `.1` added, and so on.

.seealso: `TSSWEPT`, `TSSweptGetCheckpointKeep()`, `TSSweptSetCheckpoint()`, `TSSweptSetRestartDt()`
@*/
PetscErrorCode TSSweptSetCheckpointKeep(TS ts, PetscInt count) {
  PetscFunctionBegin;
  PetscCall(setOutput(ts, &OutputSettings::keep, count == PETSC_DEFAULT ? OutputSettings::default_keep : count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSSweptGetCheckpointKeep - Get how many checkpoints are kept

  Not Collective

  Input Parameter:
. ts - the `TS` context

  Output Parameter:
. count - their number, with the newest

  Level: intermediate

.seealso: `TSSWEPT`, `TSSweptSetCheckpointKeep()`
@*/
PetscErrorCode TSSweptGetCheckpointKeep(TS ts, PetscInt *count) {
  PetscFunctionBegin;
  PetscCall(query(ts, count, [](const TS_Swept &swept) { return swept.outputs.settings().keep; }));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  TSSweptSetStopSignal - End the solve with a checkpoint when any rank gets one of these signals

  Logically Collective

  Input Parameters:
+ ts      - the `TS` context
- signals - names such as "USR1" or "USR1,TERM", or `NULL` for none

  Options Database Key:
. -ts_swept_stop_signal <names> - any of USR1, USR2, TERM, INT, HUP, QUIT, ALRM, URG and XCPU

  Level: beginner

  Note:
  All ranks stop at one step, within about a second or two steps, with the reason `TS_CONVERGED_USER`. Later solves take
  no step and write no file, until this or `TSSweptSetWallTime()` is called again. The signals are caught from this call
  on. A handler of the program's own still runs.

.seealso: `TSSWEPT`, `TSSweptGetStopSignal()`, `TSSweptSetWallTime()`, `TSSweptSetResume()`
@*/
PetscErrorCode TSSweptSetStopSignal(TS ts, const char signals[]) {
  PetscFunctionBegin;
  PetscCall(setOutput(ts, &OutputSettings::stop_signals, signals ? signals : "", Outputs::Anew::Stop));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  TSSweptGetStopSignal - Get the signals that end the solve

  Not Collective

  Input Parameter:
. ts - the `TS` context

  Output Parameter:
. signals - the names as they were given, or `NULL` if there are none; valid until they are set again

  Level: intermediate

.seealso: `TSSWEPT`, `TSSweptSetStopSignal()`
@*/
PetscErrorCode TSSweptGetStopSignal(TS ts, const char *signals[]) {
  PetscFunctionBegin;
  PetscCall(
      query(ts, signals, [](const TS_Swept &swept) { return nullIfEmpty(swept.outputs.settings().stop_signals); }));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSSweptSetWallTime - End the solve with a checkpoint when the program has run for so long

  Logically Collective

  Input Parameters:
+ ts      - the `TS` context
- seconds - the wall-clock time since the program started, or 0 or `PETSC_DEFAULT` for no limit

  Options Database Key:
. -ts_swept_wall_time <seconds> - the limit

  Level: beginner

  Note:
  The solve ends as it does for `TSSweptSetStopSignal()`, just after the limit. Leave time to write the checkpoint.

.seealso: `TSSWEPT`, `TSSweptGetWallTime()`, `TSSweptSetStopSignal()`, `TSSweptSetResume()`
@*/
PetscErrorCode TSSweptSetWallTime(TS ts, PetscReal seconds) {
  PetscFunctionBegin;
  if (seconds == static_cast<PetscReal>(PETSC_DEFAULT)) seconds = 0;
  PetscCall(setOutput(ts, &OutputSettings::wall_time, seconds, Outputs::Anew::Stop));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSSweptGetWallTime - Get the wall-clock time after which the solve ends

  Not Collective

  Input Parameter:
. ts - the `TS` context

  Output Parameter:
. seconds - the limit, or 0 if there is none

  Level: intermediate

.seealso: `TSSWEPT`, `TSSweptSetWallTime()`
@*/
PetscErrorCode TSSweptGetWallTime(TS ts, PetscReal *seconds) {
  PetscFunctionBegin;
  PetscCall(query(ts, seconds, [](const TS_Swept &swept) { return swept.outputs.settings().wall_time; }));
  PetscFunctionReturn(PETSC_SUCCESS);
}
