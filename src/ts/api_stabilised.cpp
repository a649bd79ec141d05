// The public functions for the stabilised methods.
#include "ts/api.hpp"

using namespace tsswept;

/*@
  TSSweptSetSpectralRadius - Give a stabilised method a bound on the eigenvalues of the right-hand side's Jacobian

  Logically Collective

  Input Parameters:
+ ts     - the `TS`
- radius - a bound on their size, or 0 to have it estimated

  Options Database Key:
. -ts_swept_spectral_radius <radius> - the bound

  Level: intermediate

  Note:
  The stage count follows from it. By default it is estimated now and then, by a few calls of the right-hand side on
  states that differ from the solution by the square root of the rounding.

.seealso: `TSSWEPT`, `TSSweptSetMethod()`, `TSSweptGetSpectralRadius()`, `TSSweptSetSpectralRadiusFunction()`
@*/
PetscErrorCode TSSweptSetSpectralRadius(TS ts, PetscReal radius) {
  return change(ts, [&](TS_Swept &swept) {
    PetscCheck(std::isfinite(radius) && radius >= 0, commOf(ts), PETSC_ERR_ARG_OUTOFRANGE,
               "-ts_swept_spectral_radius is %g, but must be positive. Give a bound on the size of the Jacobian's "
               "eigenvalues, or 0 for an estimate",
               static_cast<double>(radius));
    swept.settings.radius = radius;
    return PETSC_SUCCESS;
  });
}

/*@
  TSSweptGetSpectralRadius - Get the bound on the eigenvalues that has been given

  Not Collective

  Input Parameter:
. ts - the `TS`

  Output Parameter:
. radius - as given to `TSSweptSetSpectralRadius()`, or 0

  Level: intermediate

.seealso: `TSSWEPT`, `TSSweptSetSpectralRadius()`, `TSSweptGetStagesUsed()`
@*/
PetscErrorCode TSSweptGetSpectralRadius(TS ts, PetscReal *radius) {
  return query(ts, radius, [](const TS_Swept &swept) { return swept.settings.radius; });
}

/*@C
  TSSweptSetSpectralRadiusFunction - Give a stabilised method a function that bounds the eigenvalues of the Jacobian

  Logically Collective

  Input Parameters:
+ ts       - the `TS`
. function - the function, or `NULL` for none
. ctx      - its context
- destroy  - releases the context when the `TS` has no more use for it, or `NULL`

  Calling sequence of `function`:
+ ts     - the `TS`
. t      - the time
. u      - the state, which it must not change
. radius - a bound on the size of the eigenvalues; the largest over the ranks counts
- ctx    - the context

  Level: intermediate

  Note:
  All ranks call it together, at the start, after a rejected step, and the more often the faster its value changes. A
  number that is given to `TSSweptSetSpectralRadius()` takes its place.

.seealso: `TSSWEPT`, `TSSweptSetMethod()`, `TSSweptSetSpectralRadius()`
@*/
PetscErrorCode TSSweptSetSpectralRadiusFunction(TS ts, TSSweptSpectralRadiusFn *function, void *ctx,
                                                void (*destroy)(void *)) {
  return guarded([&] {
    const std::shared_ptr<void> context = ownContext(ctx, destroy);
    return change(ts, [&](TS_Swept &swept) {
      swept.settings.revise(swept.settings.radius_function, function);
      swept.settings.revise(swept.settings.radius_context, context);
      return PETSC_SUCCESS;
    });
  });
}

/*@
  TSSweptSetMaxStages - Set the most stages that a step of a stabilised method may have

  Logically Collective

  Input Parameters:
+ ts     - the `TS`
- stages - from 2 to 10000

  Options Database Key:
. -ts_swept_max_stages <stages> - the most

  Level: intermediate

  Note:
  A step that would need more is cut short; a fixed step is divided by a whole number, with a warning. Rounding may
  grow as the square of the count, so the default is 1000, or 50 in single precision.

.seealso: `TSSWEPT`, `TSSweptSetMethod()`, `TSSweptGetMaxStages()`
@*/
PetscErrorCode TSSweptSetMaxStages(TS ts, PetscInt stages) {
  return change(ts, [&](TS_Swept &swept) {
    PetscCheck(stages >= Stabilised::least_stages && stages <= Settings::most_ever, commOf(ts),
               PETSC_ERR_ARG_OUTOFRANGE,
               "-ts_swept_max_stages is %" PetscInt_FMT ", but must lie between %d and %" PetscInt_FMT, stages,
               Stabilised::least_stages, Settings::most_ever);
    swept.settings.most_stages = stages;
    return PETSC_SUCCESS;
  });
}

/*@
  TSSweptGetMaxStages - Get the most stages that a step of a stabilised method may have

  Not Collective

  Input Parameter:
. ts - the `TS`

  Output Parameter:
. stages - as given to `TSSweptSetMaxStages()`, or the default

  Level: intermediate

.seealso: `TSSWEPT`, `TSSweptSetMaxStages()`
@*/
PetscErrorCode TSSweptGetMaxStages(TS ts, PetscInt *stages) {
  return query(ts, stages, [](const TS_Swept &swept) { return swept.settings.most_stages; });
}

/*@
  TSSweptGetStagesUsed - Get the stage count of a stabilised method's last step, and the spectral radius behind it

  Not Collective

  Input Parameter:
. ts - the `TS`

  Output Parameters:
+ stages - the count, or `NULL`
- radius - the radius, with its margin; or `NULL`

  Level: intermediate

  Note:
  Both are 0 before the first such step.

.seealso: `TSSWEPT`, `TSSweptSetSpectralRadius()`, `TSGetStepRejections()`
@*/
PetscErrorCode TSSweptGetStagesUsed(TS ts, PetscInt *stages, PetscReal *radius) {
  return inspectSwept(ts, [&](const TS_Swept &swept) {
    if (stages) *stages = static_cast<PetscInt>(swept.report.stages.last_stages);
    if (radius) *radius = static_cast<PetscReal>(swept.report.stages.radius);
    return PETSC_SUCCESS;
  });
}
