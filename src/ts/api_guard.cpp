// The public functions that say how far the program is trusted: its right-hand side, its monitors and its hooks.
#include "ts/api.hpp"

using namespace tsswept;

/*@
  TSSweptSetCheck - Set how closely to verify that the right-hand side works on boxes

  Logically Collective

  Input Parameters:
+ ts    - the `TS`
- check - how closely

  Options Database Key:
. -ts_swept_check <none,sampled,always> - how closely; `start` is the same as `sampled`

  Level: intermediate

  Note:
  The default takes samples of every run, which show any habit that lasts 32 levels or a cycle, whichever is longer.
  `TS_SWEPT_CHECK_ALWAYS` shows however short a one. It uses the halo schedule for that, or samples every level if the
  swept one is asked for by name. With `TS_SWEPT_CHECK_NONE`, a right-hand side that is tied to its rank gives a wrong
  result.

.seealso: `TSSWEPT`, `TSSweptGetCheck()`
@*/
PetscErrorCode TSSweptSetCheck(TS ts, TSSweptCheck check) {
  return change(ts, [&](TS_Swept &swept) {
    PetscCall(requireChoice(ts, check, TS_SWEPT_CHECK_ALWAYS, "TSSweptCheck"));
    swept.settings.revise(swept.settings.check, check);
    return PETSC_SUCCESS;
  });
}

/*@
  TSSweptGetCheck - Get how closely to verify that the right-hand side works on boxes

  Not Collective

  Input Parameter:
. ts - the `TS`

  Output Parameter:
. check - as given to `TSSweptSetCheck()`, or the default

  Level: intermediate

.seealso: `TSSWEPT`, `TSSweptSetCheck()`
@*/
PetscErrorCode TSSweptGetCheck(TS ts, TSSweptCheck *check) {
  return query(ts, check, [](const TS_Swept &swept) { return swept.settings.check; });
}

/*@
  TSSweptSetPure - Set whether the right-hand side is free of side effects

  Logically Collective

  Input Parameters:
+ ts   - the `TS`
- pure - `PETSC_TRUE` if it remembers nothing of its calls, and leaves nothing for the program to read

  Options Database Key:
. -ts_swept_pure - it has no side effects

  Level: intermediate

  Note:
  Otherwise a long solve begins in the order of time, and earlier calls are repeated to look for a memory. PETSc's last
  call of each step that a monitor sees is repeated all the same, to show whether the monitor has changed the equation,
  unless `TSSweptSetPassiveHooks()` declares that it does not.

.seealso: `TSSWEPT`, `TSSweptGetPure()`
@*/
PetscErrorCode TSSweptSetPure(TS ts, PetscBool pure) {
  return change(ts, [&](TS_Swept &swept) {
    swept.settings.revise(swept.settings.pure, pure == PETSC_TRUE);
    return PETSC_SUCCESS;
  });
}

/*@
  TSSweptGetPure - Get whether the right-hand side is declared free of side effects

  Not Collective

  Input Parameter:
. ts - the `TS`

  Output Parameter:
. pure - as given to `TSSweptSetPure()`, or the default

  Level: intermediate

.seealso: `TSSWEPT`, `TSSweptSetPure()`
@*/
PetscErrorCode TSSweptGetPure(TS ts, PetscBool *pure) {
  return query(ts, pure, [](const TS_Swept &swept) { return swept.settings.pure ? PETSC_TRUE : PETSC_FALSE; });
}

/*@
  TSSweptSetTimeout - Set how long a rank that cannot go on alone waits for the others

  Logically Collective

  Input Parameters:
+ ts      - the `TS`
- seconds - the time, 0 for no limit, or `PETSC_DEFAULT` for 5

  Options Database Key:
. -ts_swept_timeout <seconds> - the time

  Level: advanced

  Note:
  Between steps that end without a collective, a rank may find that the right-hand side has begun to communicate, or
  that a monitor has changed the equation. If all ranks find the same, they meet and take the steps again. If the others
  do not come within this time, the solve ends with an error that names the cause. After a fallback the ranks also
  meet before the first few collectives that the right-hand side makes only now and then. No rank waits without such a
  cause.

  In steps that a monitor or the control of dt may yet drop, a call that computes for this long, and for a hundred times
  as long as usual, is taken for an endless loop and ended.

.seealso: `TSSWEPT`, `TSSweptGetTimeout()`
@*/
PetscErrorCode TSSweptSetTimeout(TS ts, PetscReal seconds) {
  return change(ts, [&](TS_Swept &swept) {
    if (seconds == static_cast<PetscReal>(PETSC_DEFAULT)) seconds = Settings::default_timeout;
    PetscCheck(seconds >= 0, commOf(ts), PETSC_ERR_ARG_OUTOFRANGE,
               "-ts_swept_timeout is %g. Give a number of seconds, or 0 for no limit", static_cast<double>(seconds));
    swept.settings.timeout = seconds;
    return PETSC_SUCCESS;
  });
}

/*@
  TSSweptGetTimeout - Get how long a rank that cannot go on alone waits for the others

  Not Collective

  Input Parameter:
. ts - the `TS`

  Output Parameter:
. seconds - as given to `TSSweptSetTimeout()`, or the default

  Level: advanced

.seealso: `TSSWEPT`, `TSSweptSetTimeout()`
@*/
PetscErrorCode TSSweptGetTimeout(TS ts, PetscReal *seconds) {
  return query(ts, seconds, [](const TS_Swept &swept) { return swept.settings.timeout; });
}

/*@
  TSSweptSetMonitorInterval - Set how often monitors are called

  Logically Collective

  Input Parameters:
+ ts       - the `TS`
- interval - they see the steps that are multiples of this, and the last

  Options Database Key:
. -ts_swept_monitor_interval <steps> - the interval

  Level: beginner

  Note:
  Steps that nobody sees are not sent home.

.seealso: `TSSWEPT`, `TSSweptGetMonitorInterval()`
@*/
PetscErrorCode TSSweptSetMonitorInterval(TS ts, PetscInt interval) {
  return change(ts, [&](TS_Swept &swept) {
    PetscCall(requirePositive(ts, interval, "-ts_swept_monitor_interval"));
    swept.settings.monitor_interval = interval;
    swept.observers.applyInterval();
    return PETSC_SUCCESS;
  });
}

/*@
  TSSweptGetMonitorInterval - Get how often monitors are called

  Not Collective

  Input Parameter:
. ts - the `TS`

  Output Parameter:
. interval - as given to `TSSweptSetMonitorInterval()`, or the default

  Level: beginner

.seealso: `TSSWEPT`, `TSSweptSetMonitorInterval()`
@*/
PetscErrorCode TSSweptGetMonitorInterval(TS ts, PetscInt *interval) {
  return query(ts, interval, [](const TS_Swept &swept) { return swept.settings.monitor_interval; });
}

/*@
  TSSweptSetPassiveHooks - Set whether the pre-step, post-step, post-evaluate and pre-stage hooks only look

  Logically Collective

  Input Parameters:
+ ts      - the `TS`
- passive - `PETSC_TRUE` if they change neither the solution nor the right-hand side

  Options Database Key:
. -ts_swept_passive_hooks - they only look

  Level: intermediate

  Note:
  Passive hooks are treated like monitors: they are called for every step, but after later steps have been computed.
  This also declares that the monitors leave substeps, or a pure right-hand side, as they are, which is then not
checked.

.seealso: `TSSWEPT`, `TSSweptGetPassiveHooks()`
@*/
PetscErrorCode TSSweptSetPassiveHooks(TS ts, PetscBool passive) {
  return change(ts, [&](TS_Swept &swept) {
    swept.settings.passive_hooks = passive;
    return PETSC_SUCCESS;
  });
}

/*@
  TSSweptGetPassiveHooks - Get whether the pre-step, post-step, post-evaluate and pre-stage hooks only look

  Not Collective

  Input Parameter:
. ts - the `TS`

  Output Parameter:
. passive - as given to `TSSweptSetPassiveHooks()`, or the default

  Level: intermediate

.seealso: `TSSWEPT`, `TSSweptSetPassiveHooks()`
@*/
PetscErrorCode TSSweptGetPassiveHooks(TS ts, PetscBool *passive) {
  return query(ts, passive,
               [](const TS_Swept &swept) { return swept.settings.passive_hooks ? PETSC_TRUE : PETSC_FALSE; });
}

/*@
  TSSweptSetLookahead - Set the most steps that are computed before monitors or error control have seen the first

  Logically Collective

  Input Parameters:
+ ts    - the `TS`
- steps - the number of steps

  Options Database Key:
. -ts_swept_lookahead <steps> - the number of steps

  Level: intermediate

  Note:
  With 1, monitors may change anything, and error control takes the very steps of `TSRK`. The steps that are held take
  up 32 MiB at most, so large blocks look less far ahead.

.seealso: `TSSWEPT`, `TSSweptGetLookahead()`
@*/
PetscErrorCode TSSweptSetLookahead(TS ts, PetscInt steps) {
  return change(ts, [&](TS_Swept &swept) {
    PetscCall(requirePositive(ts, steps, "-ts_swept_lookahead"));
    swept.settings.lookahead = steps;
    return PETSC_SUCCESS;
  });
}

/*@
  TSSweptGetLookahead - Get the most steps that are computed before monitors or error control have seen the first

  Not Collective

  Input Parameter:
. ts - the `TS`

  Output Parameter:
. steps - as given to `TSSweptSetLookahead()`, or the default

  Level: intermediate

.seealso: `TSSWEPT`, `TSSweptSetLookahead()`
@*/
PetscErrorCode TSSweptGetLookahead(TS ts, PetscInt *steps) {
  return query(ts, steps, [](const TS_Swept &swept) { return swept.settings.lookahead; });
}
