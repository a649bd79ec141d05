// The public functions that choose the schedule and the method.
#include "ts/api.hpp"

using namespace tsswept;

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
. -ts_swept_method <rk,ssp,euler,rkc,rkl> - the family

  Level: beginner

  Notes:
  Choose within the family with `TSRKSetType()` or `TSSSPSetType()`. Those also choose the family, unless this call or
  an option has. The default is the explicit method that the `TS` had before it became swept, or else that of `TSRK`.
  Substeps are a method of their own, and then this call does nothing.

  RKC and RKL are stabilised methods of second order, for problems whose step is limited by diffusion. A step of s
  stages is stable up to about s^2 / 4 times the explicit limit. They are under error control by default.

.seealso: `TSSWEPT`, `TSSweptGetMethod()`, `TSSweptSetSpectralRadius()`, `TSSweptSetMaxStages()`
@*/
PetscErrorCode TSSweptSetMethod(TS ts, TSSweptMethod method) {
  return change(ts, [&](TS_Swept &swept) {
    PetscCall(requireChoice(ts, method, TS_SWEPT_METHOD_RKL, "TSSweptMethod"));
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
    swept.settings.revise(swept.settings.strict, strict != PETSC_FALSE);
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
  TSSweptSetPlainSteps - Set whether to take plain steps where they are measured to be faster than a sweep

  Logically Collective

  Input Parameters:
+ ts      - the `TS`
- allowed - `PETSC_TRUE`, the default, to let the clock decide; `PETSC_FALSE` to keep sweeping

  Options Database Key:
. -ts_swept_plain_steps <bool> - allow them

  Level: intermediate

  Note:
  The result is the same either way. They are not taken in the first 256 stages of a `TS`, under `TSSweptSetStrict()`,
  or if a depth or a schedule other than `TS_SWEPT_SCHEDULE_AUTO` has been set.

.seealso: `TSSWEPT`, `TSSweptGetPlainSteps()`, `TSSweptGetScheduleUsed()`
@*/
PetscErrorCode TSSweptSetPlainSteps(TS ts, PetscBool allowed) {
  return change(ts, [&](TS_Swept &swept) {
    swept.settings.revise(swept.settings.plain_steps, allowed != PETSC_FALSE);
    return PETSC_SUCCESS;
  });
}

/*@
  TSSweptGetPlainSteps - Get whether plain steps are taken where they are measured to be faster

  Not Collective

  Input Parameter:
. ts - the `TS`

  Output Parameter:
. allowed - as given to `TSSweptSetPlainSteps()`, or the default

  Level: intermediate

.seealso: `TSSWEPT`, `TSSweptSetPlainSteps()`
@*/
PetscErrorCode TSSweptGetPlainSteps(TS ts, PetscBool *allowed) {
  return query(ts, allowed,
               [](const TS_Swept &swept) { return swept.settings.plain_steps ? PETSC_TRUE : PETSC_FALSE; });
}

/*@
  TSSweptSetCFL - Let the time step follow a limit that the equation declares

  Logically Collective

  Input Parameters:
+ ts     - the `TS`
- number - the CFL number, or 0 to leave the time step alone

  Options Database Key:
. -ts_swept_cfl <number> - the CFL number

  Level: beginner

  Notes:
  In every call, the right-hand side or the first substep gives `TSSetCFLTimeLocal()` the least limit of its points,
  such as the cell size over the wave speed. No step is then longer than `number` times the least limit at its start.
  A step that would be is taken again before anyone sees it.

  The time step is held a little below that over many steps, so that they can be swept. It depends on
  `TSSweptSetLookahead()`, but not on the schedule, the depth or the number of ranks. Error control, final times and
  `TSAdaptSetStepLimits()` may shorten it.

.seealso: `TSSWEPT`, `TSSweptGetCFL()`, `TSSetCFLTimeLocal()`
@*/
PetscErrorCode TSSweptSetCFL(TS ts, PetscReal number) {
  return change(ts, [&](TS_Swept &swept) {
    PetscCheck(std::isfinite(number) && number >= 0, commOf(ts), PETSC_ERR_ARG_OUTOFRANGE,
               "-ts_swept_cfl is %g, but must be positive. Give the CFL number of the scheme, or 0 for none",
               static_cast<double>(number));
    swept.settings.cfl = number;
    return PETSC_SUCCESS;
  });
}

/*@
  TSSweptGetCFL - Get the CFL number that the time step follows

  Not Collective

  Input Parameter:
. ts - the `TS`

  Output Parameter:
. number - as given to `TSSweptSetCFL()`, or 0

  Level: beginner

.seealso: `TSSWEPT`, `TSSweptSetCFL()`
@*/
PetscErrorCode TSSweptGetCFL(TS ts, PetscReal *number) {
  return query(ts, number, [](const TS_Swept &swept) { return swept.settings.cfl; });
}
