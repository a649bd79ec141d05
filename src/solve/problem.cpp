#include "solve/problem.hpp"

#include "petsc/stand_in.hpp"
#include "petsc/ts_fields.hpp"
#include "tune/tuner.hpp"

#include <petscdmshell.h>

#include <cmath>

namespace tsswept {
namespace {

/// A single step of a stabilised method is swept if it has more.
constexpr int stages_for_tuning = 16;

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

  dm = hasType(own, DMDA) ? own : nullptr;
  const bool shell = !dm && hasType(own, DMSHELL);
  if (shell) PetscCall(VecGetDM(solutionOf(ts), &dm));
  if (shell && !hasType(dm, DMDA)) dm = nullptr;
  // TSGetDM() makes a DMSHELL for a TS that was given none, so that one is younger than the TS.
  has_dm = dm || !shell || idOf(asObject(own)) < idOf(asObject(ts));
  dm_id = idOf(asObject(dm ? dm : own));
  settings_revision = settings.revision;
  method_revision = base.revision();
  if (isStabilised(base.family()))
    stabilised.emplace(base.family() == TS_SWEPT_METHOD_RKC ? Stabilised::Chebyshev : Stabilised::Legendre);

  TSAdapt adapt = nullptr;
  PetscCall(TSGetAdapt(ts, &adapt));
  // Without an estimate to ask for, PETSc's two error controllers keep dt as it is.
  const bool estimates = base.family() == TS_SWEPT_METHOD_RK || stabilised;
  if (hasType(adapt, TSADAPTNONE)) adaptor = Adaptor::Fixed;
  else if (hasType(adapt, TSADAPTBASIC)) adaptor = estimates ? Adaptor::Basic : Adaptor::Fixed;
  else adaptor = estimates && hasType(adapt, TSADAPTDSP) ? Adaptor::Filter : Adaptor::Other;
  return PETSC_SUCCESS;
}

PetscErrorCode Problem::findScheme(TS ts, const PetscStepper &base, std::optional<Scheme> &scheme) const {
  const PetscStepper::Description &method = base.description();
  const auto stages = static_cast<int>(method.stages);
  const auto root = static_cast<int>(std::lround(std::sqrt(std::max(stages, 0))));
  scheme.reset();
  if (base.family() == TS_SWEPT_METHOD_RK) {
    Tableau tableau{};
    PetscBool reuse = PETSC_FALSE;
    PetscCall(TSRKGetTableau(ts, &tableau.stages, &tableau.A, &tableau.b, &tableau.c, &tableau.embedded, nullptr,
                             nullptr, &reuse));
    tableau.first_same_as_last = reuse;
    if (!errorControl()) tableau.embedded = nullptr;
    if (!errorControl() || tableau.embedded) scheme = rungeKutta(tableau);
  } else if (stabilised) scheme = stabilised->scheme(stages_for_tuning);
  else if (base.family() == TS_SWEPT_METHOD_EULER) scheme = forwardEuler();
  else if (method.name == TSSSPRKS2 && stages >= 2) scheme = sspSecondOrder(stages);
  else if (method.name == TSSSPRKS3 && root >= 2 && root * root == stages) scheme = sspThirdOrder(root);
  else if (method.name == TSSSPRK104) scheme = sspFourthOrder();
  return PETSC_SUCCESS;
}

Fault Problem::fault(const Settings &settings) const {
  if (settings.substeps.empty() && rhs.function == TSComputeRHSFunctionLinear) return Fault::Matrix;
  if (dm) return Fault::None;
  return has_dm ? Fault::NotDMDA : Fault::NoDM;
}

bool Problem::isSmallAndAlone(TS ts) const {
  constexpr Index arrays = 7; // A stabilised method has this many on boxes.
  int ranks = 0;
  MPI_Comm_size(commOf(ts), &ranks);
  return ranks == 1 && inspect(dm, solutionOf(ts), {}) == Fault::None &&
         fitsCache(arrays * lengthOf(solutionOf(ts)) * Index{sizeof(PetscScalar)});
}

} // namespace tsswept
