#include "solve/problem.hpp"

#include "petsc/time_loop.hpp"

#include <petscdmshell.h>

#include <cstring>

namespace tsswept {
namespace {

template <class Object> bool isType(Object object, const char *type) {
  return object && asObject(object)->type_name && std::strcmp(asObject(object)->type_name, type) == 0;
}

PetscErrorCode refuseImplicit(TS ts, DM dm) {
  PetscErrorCode (*implicit)(TS, PetscReal, Vec, Vec, Vec, void *) = nullptr;
  PetscErrorCode (*second_order)(TS, PetscReal, Vec, Vec, Vec, Vec, void *) = nullptr;
  PetscCall(DMTSGetIFunction(dm, &implicit, nullptr));
  PetscCall(DMTSGetI2Function(dm, &second_order, nullptr));
  PetscCheck(!implicit && !second_order, commOf(ts), PETSC_ERR_ARG_INCOMP,
             "TSSWEPT is explicit, but the problem has an IFunction. Give the whole equation to TSSetRHSFunction(), or "
             "use an implicit type such as -ts_type arkimex");
  return PETSC_SUCCESS;
}

} // namespace

PetscErrorCode Problem::read(TS ts, const Settings &settings, const PetscStepper &base) {
  DM own = nullptr;
  PetscBool split_rates = PETSC_FALSE;
  if (base.family() == TS_SWEPT_METHOD_RK) PetscCall(TSRKGetMultirate(ts, &split_rates));
  multirate = split_rates;
  PetscCall(TSGetDM(ts, &own));
  PetscCall(refuseImplicit(ts, own));
  PetscCall(rhs.read(ts));

  dm = own;
  if (isType(own, DMSHELL)) PetscCall(VecGetDM(ts->vec_sol, &dm));
  if (!isType(dm, DMDA)) dm = nullptr;
  // TSGetDM() makes a DMSHELL for a TS that was given none, so that one is younger than the TS.
  has_dm = dm || !isType(own, DMSHELL) || asObject(own)->id < asObject(ts)->id;
  dm_id = asObject(dm ? dm : own)->id;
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
  if (dm) return Fault::None;
  return has_dm ? Fault::NotDMDA : Fault::NoDM;
}

} // namespace tsswept
