// The operations of the TS type.
#include "ts/type.hpp"

#include "petsc/census.hpp"
#include "petsc/events.hpp"
#include "petsc/guarded.hpp"
#include "ts/swept.hpp"

namespace tsswept {
namespace {

constexpr const char *citation = R"(@article{AlhubailWangWilliams2016,
  title         = {The swept rule for breaking the latency barrier in time advancing two-dimensional {PDEs}},
  author        = {Alhubail, Maitham and Wang, Qiqi and Williams, John},
  journal       = {arXiv e-prints},
  eprint        = {1602.07558},
  archivePrefix = {arXiv},
  year          = {2016}
}
)";

/// Makes a TS operation of a function that takes our data as well, and may throw.
template <auto function> struct Operation;
template <class... Arguments, PetscErrorCode (*function)(TS, Swept &, Arguments...)> struct Operation<function> {
  static PetscErrorCode call(TS ts, Arguments... arguments) {
    return guarded([&] { return function(ts, *findSwept(ts), arguments...); });
  }
};

PetscErrorCode setUp(TS ts, Swept &swept) {
  static PetscBool cited = PETSC_FALSE;
  PetscCall(PetscCitationsRegister(citation, &cited));
  Problem problem;
  PetscCall(problem.read(ts, swept.settings, swept.base));
  if (problem.multirate) PetscCall(swept.base.setUp());
  swept.observers.removeFilters();
  PetscCall(swept.outputs.setUp(ts));
  swept.observers.applyInterval();
  return PETSC_SUCCESS;
}

/// An exception of the program's own passes through, as it does through PETSc's steppers.
PetscErrorCode step(TS ts) {
  const StackMark stack;
  try {
    const PetscErrorCode error = findSwept(ts)->stepper->step();
    if (error != PETSC_SUCCESS) stack.restore();
    return error;
  } catch (const std::bad_alloc &) {
    return guarded([]() -> PetscErrorCode { throw; });
  }
}

/// While its right-hand side is called on a box, the TS is not at the step of that call.
PetscErrorCode refuseOnBox(TS ts) {
  Mask *const mask = Mask::worn();
  if (!mask || !mask->covers(ts->dm)) return PETSC_SUCCESS;
  mask->report(Fault::ReadsSolution);
  SETERRQ(PETSC_COMM_SELF, PETSC_ERR_SUP, "TSSWEPT has no stages on a box");
}

/// Adjoints and sensitivities are PETSc's own, and need its work Vecs.
template <PetscErrorCode (*_TSOps::*operation)(TS)> PetscErrorCode handOver(TS ts, Swept &swept) {
  PetscCall(swept.base.setUp());
  return (swept.base.operations().*operation)(ts);
}

PetscErrorCode interpolate(TS ts, Swept &swept, PetscReal time, Vec result) {
  Stepper &stepper = *swept.stepper;
  PetscCall(refuseOnBox(ts));
  if (!stepper.hasLastStep()) return VecCopy(ts->vec_sol, result);
  if (swept.base.family() == TS_SWEPT_METHOD_RK &&
      (stepper.lastStepByPetsc() || !swept.base.description().linear_interpolation)) {
    PetscCall(stepper.recoverStages());
    return swept.base.operations().interpolate(ts, time, result);
  }
  Owned<Vec> start;
  PetscCall(VecDuplicate(result, start.out()));
  PetscCall(stepper.copyLastStep(End::Before, start));
  PetscCall(stepper.copyLastStep(End::After, result));
  const PetscReal back = (ts->ptime - time) / (ts->ptime - ts->ptime_prev);
  return VecAXPBY(result, back, 1 - back, start);
}

PetscErrorCode rollBack(TS ts, Swept &swept) {
  if (rollback_has_copy && !swept.stepper->lastStepByPetsc()) return PETSC_SUCCESS;
  if (swept.base.family() == TS_SWEPT_METHOD_RK && swept.stepper->lastStepByPetsc())
    return swept.base.operations().rollback ? swept.base.operations().rollback(ts) : PETSC_SUCCESS;
  PetscCheck(swept.stepper->hasLastStep(), commOf(ts), PETSC_ERR_ARG_WRONGSTATE, "There is no step to roll back");
  return swept.stepper->copyLastStep(End::Before, ts->vec_sol);
}

PetscErrorCode evaluateStep(TS ts, Swept &swept, PetscInt order, Vec result, PetscBool *done) {
  PetscCall(refuseOnBox(ts));
  PetscCall(swept.stepper->recoverStages());
  return swept.base.operations().evaluatestep(ts, order, result, done);
}

PetscErrorCode getStages(TS ts, Swept &swept, PetscInt *count, Vec **stages) {
  if (stages) PetscCall(refuseOnBox(ts));
  if (stages && ts->vec_sol) PetscCall(swept.stepper->recoverStages());
  return swept.base.operations().getstages(ts, count, stages);
}

PetscErrorCode view(TS, Swept &swept, PetscViewer viewer) {
  PetscBool ascii = PETSC_FALSE;
  PetscCall(PetscObjectTypeCompare(asObject(viewer), PETSCVIEWERASCII, &ascii));
  if (!ascii) return PETSC_SUCCESS;
  const BaseStepper::Description &method = swept.base.description();
  std::string name = TSSweptMethods[swept.base.family()] + (method.name.empty() ? "" : " " + method.name);
  if (method.name == TSSSPRKS2 || method.name == TSSSPRKS3) name += ", " + std::to_string(method.stages) + " stages";
  if (const std::size_t count = swept.settings.substeps.size())
    name = "substeps, " + std::to_string(count) + " per step";
  PetscCall(PetscViewerASCIIPushTab(viewer));
  PetscCall(PetscViewerASCIIPrintf(viewer, "method: %s\n", name.c_str()));
  PetscCall(swept.report.view(viewer));
  PetscCall(PetscViewerASCIIPopTab(viewer));
  return swept.outputs.view(viewer);
}

PetscErrorCode reset(TS ts, Swept &swept) {
  swept.observers.removeFilters();
  swept.stepper.emplace(swept.context);
  PetscCall(swept.outputs.reset(ts));
  return swept.base.reset();
}

/// The swept TSs that exist.
std::vector<TS> &instances() {
  static auto *const list = new std::vector<TS>; // Python destroys its last TS after the static objects
  return *list;
}

PetscErrorCode destroy(TS ts, Swept &swept) {
  const std::unique_ptr<Swept> owner(&swept);
  instances().erase(std::remove(instances().begin(), instances().end(), ts), instances().end());
  if (swept.chosen_by_option && !swept.report.stepped() && referencesTo(asObject(ts)) > 0)
    PetscCall(PetscFPrintf(commOf(ts), PETSC_STDERR,
                           "Warning: TSSWEPT is not used, although -ts_type swept asks for it: the program calls "
                           "TSSetType() after TSSetFromOptions(). Swap the two calls.\n"));
  PetscCall(reset(ts, swept));
  PetscCall(swept.base.destroy());
  PetscCall(attach<BaseStepper>(ts, nullptr));
  PetscCall(attach<Observers>(ts, nullptr));
  return attach<Swept>(ts, nullptr);
}

template <PetscErrorCode (*_TSOps::*...operations)(TS)> void handOverAll(_TSOps &table) {
  ((table.*operations = table.*operations ? Operation<handOver<operations>>::call : nullptr), ...);
}

/// On top of the base stepper's.
void overrideOperations(_TSOps &operations) {
  operations.setfromoptions = Operation<setFromOptions>::call;
  operations.setup = Operation<setUp>::call;
  operations.step = step;
  operations.interpolate = Operation<interpolate>::call;
  operations.rollback = Operation<rollBack>::call;
  operations.view = Operation<view>::call;
  operations.reset = Operation<reset>::call;
  operations.destroy = Operation<destroy>::call;
  if (operations.evaluatestep) operations.evaluatestep = Operation<evaluateStep>::call;
  if (operations.getstages) operations.getstages = Operation<getStages>::call;
  handOverAll<&_TSOps::adjointsetup, &_TSOps::forwardsetup>(operations);
}

/*MC
  TSSWEPT - Explicit time stepping on a `DMDA` that waits for its neighbours twice per many stages, not once per stage

  Options Database Keys:
+ -ts_swept_schedule <swept,halo,classic,auto> - when to exchange
. -ts_swept_depth <levels>                     - levels per half cycle
. -ts_swept_method <rk,ssp,euler>              - the family of the method; `-ts_rk_type` and `-ts_ssp_type` apply
. -ts_swept_strict                             - fail where the default is to warn and use the classic schedule
. -ts_swept_check <none,start,always>          - how closely to verify that the right-hand side works on boxes
. -ts_swept_pure                               - declare that the right-hand side has no side effects
. -ts_swept_timeout <seconds>                  - how long a rank that cannot go on alone waits for the others
. -ts_swept_monitor_interval <steps>           - call monitors only this often
. -ts_swept_passive_hooks                      - declare that the step hooks change nothing
- -ts_swept_lookahead <steps>                  - the most steps to compute ahead of monitors and error control

  Level: beginner

  Note:
  It gives the answer of `TSRK`, `TSSSP` or `TSEULER`: to rounding at a fixed step, and to the tolerance under error
  control. For output, see `TSSweptSetSeries()`, `TSSweptSetCheckpoint()`, `TSSweptSetRestart()` and
  `TSSweptSetProgress()`.

.seealso: `TSSetType()`, `TSSweptRegister()`, `TSSweptAddCoefficient()`, `TSSweptAddSubstep()`
M*/
PetscErrorCode create(TS ts) {
  return guarded([&] {
    // TSClone() has given the new TS its model's SNES. Like PETSc's, a clone has the default method of the family.
    const auto model = std::find_if(instances().begin(), instances().end(),
                                    [&](TS other) { return ts->snes && other->snes == ts->snes && !ts->vec_sol; });
    const Swept *const original = model == instances().end() ? nullptr : findSwept(*model);
    auto swept = std::make_unique<Swept>(ts, overrideOperations);
    if (original) swept->settings = original->settings;
    instances().push_back(ts);
    PetscCall(attach(ts, &swept->observers));
    PetscCall(attach(ts, swept.get()));
    return swept.release()->base.create(original ? original->base.family() : TS_SWEPT_METHOD_RK);
  });
}

} // namespace

PetscErrorCode registerType() {
  PetscCall(BaseStepper::registerNotes());
  PetscCall(census::begin());
  PetscCall(Logged::registerEvents());
  return TSRegister(TSSWEPT, create);
}

} // namespace tsswept
