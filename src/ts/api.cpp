// The public setters and getters.
#include "ts/api.hpp"

using namespace tsswept;

namespace {

PetscErrorCode requireChoice(TS ts, int value, int last, const char *type) {
  PetscCheck(value >= 0 && value <= last, commOf(ts), PETSC_ERR_ARG_OUTOFRANGE, "%d is not a %s", value, type);
  return PETSC_SUCCESS;
}

PetscErrorCode requirePositive(TS ts, PetscInt value, const char *option) {
  PetscCheck(value > 0, commOf(ts), PETSC_ERR_ARG_OUTOFRANGE,
             "%s is %" PetscInt_FMT ", but must be positive. Give 1 or more, or leave it out for the default", option,
             value);
  return PETSC_SUCCESS;
}

} // namespace

/*@
  TSSweptSetSchedule - Set when `TSSWEPT` exchanges data

  Logically Collective

  Input Parameters:
+ ts       - the `TS`
- schedule - the schedule

  Options Database Key:
. -ts_swept_schedule <swept,halo,classic,auto> - the schedule

  Level: beginner

  Note:
  The default is the swept rule, but a deep halo wherever every step must come home. A schedule that is set, even to
  the swept rule, is used there too. No schedule changes the result.

.seealso: `TSSWEPT`, `TSSweptGetSchedule()`
@*/
PetscErrorCode TSSweptSetSchedule(TS ts, TSSweptSchedule schedule) {
  return change(ts, [&](TS_Swept &swept) {
    PetscCall(requireChoice(ts, schedule, TS_SWEPT_SCHEDULE_AUTO, "TSSweptSchedule"));
    swept.settings.revise(swept.settings.schedule, schedule);
    return PETSC_SUCCESS;
  });
}

/*@
  TSSweptGetSchedule - Get when `TSSWEPT` exchanges data

  Not Collective

  Input Parameter:
. ts - the `TS`

  Output Parameter:
. schedule - as given to `TSSweptSetSchedule()`, or the default

  Level: beginner

.seealso: `TSSWEPT`, `TSSweptSetSchedule()`
@*/
PetscErrorCode TSSweptGetSchedule(TS ts, TSSweptSchedule *schedule) {
  return query(ts, schedule,
               [](const TS_Swept &swept) { return swept.settings.schedule.value_or(TS_SWEPT_SCHEDULE_SWEPT); });
}

/*@
  TSSweptSetRule - Set the variant of the swept schedule

  Logically Collective

  Input Parameters:
+ ts   - the `TS`
- rule - the variant

  Options Database Key:
. -ts_swept_rule <auto,paper,cone> - the variant

  Level: intermediate

  Note:
  The variants give the same result, and are one and the same unless the process grid is split in several directions.

.seealso: `TSSWEPT`, `TSSweptRule`, `TSSweptGetRule()`
@*/
PetscErrorCode TSSweptSetRule(TS ts, TSSweptRule rule) {
  return change(ts, [&](TS_Swept &swept) {
    PetscCall(requireChoice(ts, rule, TS_SWEPT_RULE_CONE, "TSSweptRule"));
    swept.settings.revise(swept.settings.rule, rule);
    return PETSC_SUCCESS;
  });
}

/*@
  TSSweptGetRule - Get the variant of the swept schedule that was asked for

  Not Collective

  Input Parameter:
. ts - the `TS`

  Output Parameter:
. rule - as given to `TSSweptSetRule()`, or the default

  Level: intermediate

.seealso: `TSSWEPT`, `TSSweptSetRule()`
@*/
PetscErrorCode TSSweptGetRule(TS ts, TSSweptRule *rule) {
  return query(ts, rule, [](const TS_Swept &swept) { return swept.settings.rule; });
}

/*@
  TSSweptSetDepth - Set the number of levels per half cycle, or per deep halo

  Logically Collective

  Input Parameters:
+ ts    - the `TS`
- depth - the levels, or `PETSC_DECIDE` to choose from measured costs

  Options Database Key:
. -ts_swept_depth <levels> - the depth

  Level: intermediate

  Note:
  It is lowered to what the narrowest block allows. `TSSweptGetScheduleUsed()` gives the depth that ran.

.seealso: `TSSWEPT`, `TSSweptGetDepth()`
@*/
PetscErrorCode TSSweptSetDepth(TS ts, PetscInt depth) {
  return change(ts, [&](TS_Swept &swept) {
    if (depth != PETSC_DECIDE) PetscCall(requirePositive(ts, depth, "-ts_swept_depth"));
    swept.settings.revise(swept.settings.depth, depth);
    return PETSC_SUCCESS;
  });
}

/*@
  TSSweptGetDepth - Get the number of levels per half cycle, or per deep halo

  Not Collective

  Input Parameter:
. ts - the `TS`

  Output Parameter:
. depth - as given to `TSSweptSetDepth()`, or the default

  Level: intermediate

.seealso: `TSSWEPT`, `TSSweptSetDepth()`
@*/
PetscErrorCode TSSweptGetDepth(TS ts, PetscInt *depth) {
  return query(ts, depth, [](const TS_Swept &swept) { return swept.settings.depth; });
}

/*@
  TSSweptSetMethod - Set the family of the method

  Logically Collective

  Input Parameters:
+ ts     - the `TS`
- method - the family

  Options Database Key:
. -ts_swept_method <rk,ssp,euler> - the family

  Level: beginner

  Note:
  Choose within the family with `TSRKSetType()` or `TSSSPSetType()`. Those also choose the family, unless this call or
  an option has. The default is the explicit method that the `TS` had before it became swept, or else that of `TSRK`.
  Substeps are a method of their own, and then this call does nothing.

.seealso: `TSSWEPT`, `TSSweptGetMethod()`
@*/
PetscErrorCode TSSweptSetMethod(TS ts, TSSweptMethod method) {
  return change(ts, [&](TS_Swept &swept) {
    PetscCall(requireChoice(ts, method, TS_SWEPT_METHOD_EULER, "TSSweptMethod"));
    return swept.settings.substeps.empty() ? swept.petsc.setFamily(method) : PETSC_SUCCESS;
  });
}

/*@
  TSSweptGetMethod - Get the family of the method

  Not Collective

  Input Parameter:
. ts - the `TS`

  Output Parameter:
. method - as given to `TSSweptSetMethod()`, or the default

  Level: beginner

.seealso: `TSSWEPT`, `TSSweptSetMethod()`
@*/
PetscErrorCode TSSweptGetMethod(TS ts, TSSweptMethod *method) {
  return query(ts, method, [](const TS_Swept &swept) { return swept.petsc.family(); });
}

/*@
  TSSweptSetStrict - Set whether falling back to the classic schedule is an error

  Logically Collective

  Input Parameters:
+ ts     - the `TS`
- strict - `PETSC_TRUE` to fail, `PETSC_FALSE` to warn and go on

  Options Database Key:
. -ts_swept_strict - fail

  Level: beginner

.seealso: `TSSWEPT`, `TSSweptGetStrict()`
@*/
PetscErrorCode TSSweptSetStrict(TS ts, PetscBool strict) {
  return change(ts, [&](TS_Swept &swept) {
    swept.settings.strict = strict;
    return PETSC_SUCCESS;
  });
}

/*@
  TSSweptGetStrict - Get whether falling back to the classic schedule is an error

  Not Collective

  Input Parameter:
. ts - the `TS`

  Output Parameter:
. strict - as given to `TSSweptSetStrict()`, or the default

  Level: beginner

.seealso: `TSSWEPT`, `TSSweptSetStrict()`
@*/
PetscErrorCode TSSweptGetStrict(TS ts, PetscBool *strict) {
  return query(ts, strict, [](const TS_Swept &swept) { return swept.settings.strict ? PETSC_TRUE : PETSC_FALSE; });
}

/*@
  TSSweptSetCheck - Set how closely to verify that the right-hand side works on boxes

  Logically Collective

  Input Parameters:
+ ts    - the `TS`
- check - how closely

  Options Database Key:
. -ts_swept_check <none,start,always> - how closely

  Level: intermediate

  Note:
  The default takes samples of every run, which show any habit that lasts 32 levels or a cycle, whichever is longer.
  `TS_SWEPT_CHECK_ALWAYS` shows however short a one, and uses the halo schedule for that. With `TS_SWEPT_CHECK_NONE`, a
  right-hand side that is tied to its rank gives a wrong result.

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
  Otherwise PETSc's last call of a step is made again before the program's monitors see that step. That call also shows
  at once if a monitor has changed the equation. With this declaration such a change is an error, up to 8 steps later.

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
  do not come within this time, the solve ends with an error that names the cause. No rank waits without such a cause,
  so a slow right-hand side or a debugger does not set this off.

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

/*@
  TSSweptGetScheduleUsed - Get the schedule that really ran in the last solve

  Not Collective

  Input Parameter:
. ts - the `TS`

  Output Parameters:
+ schedule - the schedule, or `NULL`
. depth    - its depth, or `NULL`
- reason   - why it is not the one asked for (`NULL` if it is), valid until the next step; or `NULL`

  Level: beginner

  Note:
  It is an error to ask before the first step.

.seealso: `TSSWEPT`, `TSSweptSetSchedule()`, `TSSweptGetCounter()`
@*/
PetscErrorCode TSSweptGetScheduleUsed(TS ts, TSSweptSchedule *schedule, PetscInt *depth, const char *reason[]) {
  return inspectSwept(ts, [&](const TS_Swept &swept) {
    const Report &report = swept.report;
    PetscCheck(report.stepped(), PETSC_COMM_SELF, PETSC_ERR_ORDER,
               "No schedule has run, because no step has been taken. Ask after a TSSolve() that takes one");
    if (schedule) *schedule = static_cast<TSSweptSchedule>(report.schedule());
    if (depth) *depth = report.depth();
    if (reason) *reason = report.reason().empty() ? nullptr : report.reason().c_str();
    return PETSC_SUCCESS;
  });
}

/*@
  TSSweptGetCounter - Get a count of this rank's work in the last solve

  Not Collective

  Input Parameters:
+ ts      - the `TS`
- counter - what to count

  Output Parameter:
. count - the count

  Level: intermediate

  Note:
  Where PETSc's own dispatcher runs, points, calls, messages and bytes are not counted.

.seealso: `TSSWEPT`, `TSSweptGetScheduleUsed()`
@*/
PetscErrorCode TSSweptGetCounter(TS ts, TSSweptCounter counter, PetscInt64 *count) {
  PetscCall(requireChoice(ts, counter, TS_SWEPT_COUNTER_PROBES, "TSSweptCounter"));
  return query(ts, count, [&](const TS_Swept &swept) {
    const Work &work = swept.report.work;
    return std::array{work.levels,
                      work.points,
                      work.calls,
                      work.schedule.exchanges,
                      work.schedule.messages,
                      work.schedule.bytes,
                      work.deliveries.exchanges,
                      work.reductions,
                      swept.report.probes}[counter];
  });
}
