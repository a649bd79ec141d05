#include "solve/problem.hpp"

#include "petsc/time_loop.hpp"

#include <petscdmshell.h>

#include <cstring>

namespace tsswept {
namespace {

template <class Object> bool isType(Object object, const char *type) {
  return object && asObject(object)->type_name && std::strcmp(asObject(object)->type_name, type) == 0;
}

PetscErrorCode refuseUnsupported(TS ts, DM dm, const BaseStepper &base) {
  PetscErrorCode (*implicit)(TS, PetscReal, Vec, Vec, Vec, void *) = nullptr;
  PetscErrorCode (*second_order)(TS, PetscReal, Vec, Vec, Vec, Vec, void *) = nullptr;
  PetscBool multirate = PETSC_FALSE;
  PetscCall(DMTSGetIFunction(dm, &implicit, nullptr));
  PetscCall(DMTSGetI2Function(dm, &second_order, nullptr));
  PetscCheck(!implicit && !second_order, commOf(ts), PETSC_ERR_ARG_INCOMP,
             "TSSWEPT is explicit, but the problem has an IFunction. Give the whole equation to TSSetRHSFunction(), or "
             "use an implicit type such as -ts_type arkimex");
  if (base.family() == TS_SWEPT_METHOD_RK) PetscCall(TSRKGetMultirate(ts, &multirate));
  PetscCheck(!multirate, commOf(ts), PETSC_ERR_SUP, "TSSWEPT has no multirate methods. Use -ts_type rk");
  if (ts->vecs_sensi || ts->adjoint_solve || ts->forward_solve || (ts->quadraturets && ts->costintegralfwd))
    PetscCall(refuseSensitivities(ts));
  return PETSC_SUCCESS;
}

} // namespace

PetscErrorCode refuseSensitivities(TS ts) {
  SETERRQ(commOf(ts), PETSC_ERR_SUP,
          "TSSWEPT keeps no stages, so it cannot compute adjoints, forward sensitivities or cost integrals. Use "
          "-ts_type rk");
}

PetscErrorCode Problem::read(TS ts, const Settings &settings, const BaseStepper &base) {
  DM own = nullptr, coordinate_dm = nullptr;
  Vec global = nullptr, local = nullptr;
  PetscCall(TSGetDM(ts, &own));
  PetscCall(refuseUnsupported(ts, own, base));
  PetscCall(rhs.read(ts));

  dm = own;
  if (isType(own, DMSHELL)) PetscCall(VecGetDM(ts->vec_sol, &dm));
  if (!isType(dm, DMDA)) dm = nullptr;
  // TSGetDM() makes a DMSHELL for a TS that was given none, so that one is younger than the TS.
  const bool no_grid = !dm && isType(own, DMSHELL) && asObject(own)->id > asObject(ts)->id;
  PetscCheck(!no_grid || rhs.function == TSComputeRHSFunctionLinear, commOf(ts), PETSC_ERR_ARG_WRONGSTATE,
             "TSSWEPT needs a DMDA to know the grid, and neither the TS nor its solution has one. Call TSSetDM(), or "
             "use -ts_type rk");
  PetscCheck(
      rhs.function || !settings.substeps.empty(), commOf(ts), PETSC_ERR_ARG_WRONGSTATE,
      "TSSWEPT has nothing to step. Call TSSetRHSFunction(), DMDATSSetRHSFunctionLocal() or TSSweptAddSubstep()");

  if (dm) findCoordinates(dm, coordinate_dm, global, local);
  ids = {asObject(dm ? dm : own)->id, global ? asObject(global)->id : 0};
  settings_revision = settings.revision;
  method_revision = base.revision();

  // Without an estimate to ask for, PETSc's two error controllers keep dt as it is.
  const bool basic = isType(ts->adapt, TSADAPTBASIC), filter = isType(ts->adapt, TSADAPTDSP);
  if (isType(ts->adapt, TSADAPTNONE) || (basic && base.family() != TS_SWEPT_METHOD_RK)) adaptor = Adaptor::Fixed;
  else if (basic) adaptor = Adaptor::Basic;
  else adaptor = filter && base.family() == TS_SWEPT_METHOD_RK ? Adaptor::Filter : Adaptor::Other;
  return PETSC_SUCCESS;
}

Fault Problem::fault(const Settings &settings) const {
  if (settings.substeps.empty() && rhs.function == TSComputeRHSFunctionLinear) return Fault::Matrix;
  if (settings.substeps.empty() && rhs.mode != INSERT_VALUES) return Fault::AddValues;
  return dm ? Fault::None : Fault::NotDMDA;
}

Check::Instants instantsToCheck(TS ts, bool error_control) {
  const PetscReal dt = ts->time_step;
  const auto steps_left = static_cast<PetscReal>(std::max<PetscInt>(finalStep(ts) - ts->steps, 1));
  const PetscReal span =
      std::max(std::min(ts->max_time - ts->ptime, steps_left * dt * (error_control ? 100 : 1)), PetscReal(0));
  const PetscReal steps = dt > 0 ? std::min(steps_left - 1, span / dt) : 0;
  Check::Instants instants;
  // No simple ratios, at which a periodic forcing would vanish.
  const std::array<PetscReal, 4> fractions{0, 0.137, 0.618, 1};
  for (std::size_t i = 0; i < instants.size(); i++) {
    const PetscReal time = ts->ptime + fractions[i] * span;
    // dt differs too, which shows a callback that sets it.
    instants[i] = {ts->steps + static_cast<PetscInt>(fractions[i] * steps * PetscReal(0.999)), 0, time,
                   dt * (1 - fractions[i] / 16), time};
  }
  return instants;
}

} // namespace tsswept
