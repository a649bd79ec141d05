// The public functions that describe an equation: coefficients and substeps.
#include "equation/coefficients.hpp"
#include "equation/lambda_on_vecs.hpp"
#include "equation/point_limit.hpp"
#include "ts/api.hpp"

using namespace tsswept;

namespace {

PetscErrorCode setCoefficient(TS ts, std::size_t index, Vec coefficient) {
  if (TS_Swept *swept = findSwept(ts)) swept->settings.revision++;
  return PetscObjectCompose(asObject(ts), coefficientKey(index).c_str(), asObject(coefficient));
}

PetscErrorCode becomeSwept(TS ts) {
  PetscCall(TSSweptRegister());
  return TSSetType(ts, TSSWEPT);
}

PetscErrorCode addSubstep(TS ts, const Substep &substep) {
  PetscCall(becomeSwept(ts));
  TS_Swept &swept = *findSwept(ts);
  swept.settings.substeps.push_back(substep);
  swept.settings.revision++;
  return swept.petsc.setFamily(TS_SWEPT_METHOD_EULER); // which has a fixed step, and no options
}

} // namespace

/*@
  TSSweptAddCoefficient - Register a Vec that the right-hand side or the substeps read

  Logically Collective

  Input Parameters:
+ ts          - the `TS`
- coefficient - a global or local `Vec`, of any dof, from a `DMDA` with the solution's points and ownership ranges

  Level: beginner

  Note:
  Substeps get the coefficients in the order of these calls. The Vecs of a right-hand side are found without them,
  unless they are older than `TSSweptRegister()`. Changes between solves, or in a hook or a monitor, are noticed. The
  `TS` may be of any type, and keeps a reference.

.seealso: `TSSWEPT`, `TSSweptClearCoefficients()`, `DMDACreateCompatibleDMDA()`
@*/
PetscErrorCode TSSweptAddCoefficient(TS ts, Vec coefficient) {
  return onAnyType(ts, [&] {
    std::vector<Vec> known;
    PetscCheck(coefficient, commOf(ts), PETSC_ERR_ARG_NULL, "The coefficient Vec is NULL");
    PetscCall(checkObject(asObject(coefficient), VEC_CLASSID, 2));
    PetscCall(getCoefficients(ts, known));
    return std::count(known.begin(), known.end(), coefficient) ? PETSC_SUCCESS
                                                               : setCoefficient(ts, known.size(), coefficient);
  });
}

/*@
  TSSweptClearCoefficients - Forget all coefficients, for example before moving to another grid

  Logically Collective

  Input Parameter:
. ts - the `TS`

  Level: intermediate

.seealso: `TSSWEPT`, `TSSweptAddCoefficient()`
@*/
PetscErrorCode TSSweptClearCoefficients(TS ts) {
  return onAnyType(ts, [&] {
    std::vector<Vec> known;
    PetscCall(getCoefficients(ts, known));
    for (std::size_t c = 0; c < known.size(); c++) PetscCall(setCoefficient(ts, c, nullptr));
    return PETSC_SUCCESS;
  });
}

/*@
  TSSweptAddSubstep - Append a substep, which maps each point's neighbourhood to its new values, to the time step

  Logically Collective

  Input Parameters:
+ ts      - the `TS`
. substep - the function, which is given a `TSSweptBox`
. ctx     - its context, or `NULL`
- destroy - called with `ctx` when the `TS` is done with it, or `NULL`

  Level: beginner

  Note:
  The `TS` becomes `TSSWEPT`, and takes fixed steps that consist of these substeps; a right-hand side is not used. A
  substep is called on boxes of any size, also for points of other ranks, so it must use nothing but its arguments and
  constants. That is not checked.

.seealso: `TSSWEPT`, `TSSweptSetSubstepValues()`, `TSSweptComputeInitialValues()`, `TSSweptAddCoefficient()`
@*/
PetscErrorCode TSSweptAddSubstep(TS ts, TSSweptSubstepFn *substep, void *ctx, void (*destroy)(void *)) {
  return onAnyType(ts, [&] {
    const std::shared_ptr<void> context = ownContext(ctx, destroy);
    PetscCheck(substep, commOf(ts), PETSC_ERR_ARG_NULL, "The substep function is NULL");
    return addSubstep(ts, {substep, context, nullptr});
  });
}

PetscErrorCode TSSweptAddCompiledSubstep(TS ts, const detail::Compiled *substep) {
  return guarded([&] {
    const Compiled lambda = adopt(*substep);
    PetscCall(TSSweptSetSubstepValues(ts, lambda->fields));
    return addSubstep(ts, {lambda->on_structs, {lambda, lambda->kernel}, lambda});
  });
}

PetscErrorCode TSSweptSetCompiledRHS(TS ts, const detail::Compiled *rhs) {
  return guarded([&] {
    const Compiled lambda = adopt(*rhs);
    PetscCall(TSSweptRegister());
    return onAnyType(ts, [&] { return registerLambda(ts, lambda); });
  });
}

PetscErrorCode TSSweptSetCompiledLimit(TS ts, const detail::CompiledLimit *limit) {
  if (!ts) limit->destroy(limit->kernel);
  return onAnyType(ts, [&] {
    if (TS_Swept *swept = findSwept(ts)) swept->settings.revision++;
    return registerPointLimit(ts, *limit);
  });
}

/*@
  TSSweptSetSubstepValues - Set how many values each point carries from substep to substep

  Logically Collective

  Input Parameters:
+ ts     - the `TS`
- values - at least the `DMDA`'s dof, or `PETSC_DECIDE` for just those

  Level: beginner

  Note:
  The first dof values are the solution's. The others are zero at the start of each step. The `TS` becomes `TSSWEPT`.

.seealso: `TSSWEPT`, `TSSweptGetSubstepValues()`, `TSSweptAddSubstep()`
@*/
PetscErrorCode TSSweptSetSubstepValues(TS ts, PetscInt values) {
  return onAnyType(ts, [&] {
    PetscCheck(values > 0 || values == PETSC_DECIDE, commOf(ts), PETSC_ERR_ARG_OUTOFRANGE,
               "Substeps cannot carry %" PetscInt_FMT " values per point. Give at least the DMDA's dof", values);
    PetscCall(becomeSwept(ts));
    Settings &settings = findSwept(ts)->settings;
    settings.revise(settings.substep_values, values);
    return PETSC_SUCCESS;
  });
}

/*@
  TSSweptGetSubstepValues - Get how many values each point carries from substep to substep

  Not Collective

  Input Parameter:
. ts - the `TS`

  Output Parameter:
. values - as given to `TSSweptSetSubstepValues()`, or `PETSC_DECIDE`

  Level: intermediate

.seealso: `TSSWEPT`, `TSSweptSetSubstepValues()`
@*/
PetscErrorCode TSSweptGetSubstepValues(TS ts, PetscInt *values) {
  return query(ts, values, [](const TS_Swept &swept) { return swept.settings.substep_values; });
}

/*@
  TSSweptComputeInitialValues - Fill a global Vec point by point

  Logically Collective

  Input Parameters:
+ ts      - the `TS`
. u       - the solution or a coefficient; if it has no `DMDA`, the `TS`'s is used
. initial - sets the dof values of the point with the global indices i, j, k; they start as zero
- ctx     - its context, or `NULL`

  Level: beginner

.seealso: `TSSWEPT`, `TSSweptAddSubstep()`
@*/
PetscErrorCode TSSweptComputeInitialValues(TS ts, Vec u, TSSweptInitialFn *initial, void *ctx) {
  return onAnyType(ts, [&] {
    DM dm = nullptr;
    PetscBool is_dmda = PETSC_FALSE;
    PetscCheck(u && initial, commOf(ts), PETSC_ERR_ARG_NULL, "The Vec or the function is NULL");
    PetscCall(VecGetDM(u, &dm));
    if (!dm) PetscCall(TSGetDM(ts, &dm));
    PetscCall(PetscObjectTypeCompare(asObject(dm), DMDA, &is_dmda));
    PetscCheck(is_dmda, commOf(ts), PETSC_ERR_ARG_WRONG, "The Vec has no DMDA. Create it with DMCreateGlobalVector()");
    DMDALocalInfo grid{};
    PetscInt size = 0;
    PetscCall(DMDAGetLocalInfo(dm, &grid));
    PetscCall(VecGetLocalSize(u, &size));
    PetscCheck(size == grid.xm * grid.ym * grid.zm * grid.dof, PETSC_COMM_SELF, PETSC_ERR_ARG_SIZ,
               "The Vec is not a global Vec of its DMDA. Create it with DMCreateGlobalVector()");
    PetscScalar *array = nullptr;
    PetscCall(VecZeroEntries(u));
    PetscCall(VecGetArray(u, &array));
    PetscScalar *values = array;
    for (PetscInt k = grid.zs; k < grid.zs + grid.zm; k++)
      for (PetscInt j = grid.ys; j < grid.ys + grid.ym; j++)
        for (PetscInt i = grid.xs; i < grid.xs + grid.xm; i++, values += grid.dof)
          PetscCall(initial(i, j, k, values, ctx));
    return VecRestoreArray(u, &array);
  });
}
