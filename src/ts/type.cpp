// Defines the operations of the TS type.
#include "ts/type.hpp"

#include "callback/collective_watch.hpp"
#include "callback/mask.hpp"
#include "callback/mpi_calls.hpp"
#include "petsc/census.hpp"
#include "petsc/events.hpp"
#include "petsc/garbage.hpp"
#include "petsc/guarded.hpp"
#include "petsc/ts_fields.hpp"
#include "system/python.hpp"
#include "ts/data.hpp"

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
template <class... Arguments, PetscErrorCode (*function)(TS, TS_Swept &, Arguments...)> struct Operation<function> {
  static PetscErrorCode call(TS ts, Arguments... arguments) {
    return guarded([&] { return function(ts, *findSwept(ts), arguments...); });
  }
};

/// Lists the swept TSs that exist.
std::vector<TS> &instances() {
  static auto *const list = new std::vector<TS>; // Python destroys its last TS after the static objects.
  return *list;
}

PetscErrorCode warnOfDefaultMethod(TS ts, const TS_Swept &swept) {
  static bool warned = false;
  if (!swept.chosen_by_option || !swept.petsc.isUnnamed() || std::exchange(warned, true)) return PETSC_SUCCESS;
  return PetscFPrintf(commOf(ts), PETSC_STDERR,
                      "Warning: TSSWEPT has been given no method, and takes TSRK's default, which is 3bs with error "
                      "control. PETSc's own default is Euler: for that, add -ts_swept_method euler.\n");
}

PetscErrorCode releaseDroppedSolvers(TS ts) {
  static std::size_t after_last = 0;
  bool due = instances().size() >= 2 * after_last + 16;
  if (!pythonRuns() || Mask::worn()) return PETSC_SUCCESS;
  PetscCall(collectDroppedObjects(commOf(ts), due));
  after_last = due ? instances().size() : std::min(after_last, instances().size());
  return PETSC_SUCCESS;
}

PetscErrorCode setUp(TS ts, TS_Swept &swept) {
  static PetscBool cited = PETSC_FALSE;
  PetscCall(PetscCitationsRegister(citation, &cited));
  PetscCall(releaseDroppedSolvers(ts));
  Problem problem;
  PetscCall(problem.read(ts, swept.settings, swept.petsc));
  PetscCall(warnOfDefaultMethod(ts, swept));
  if (problem.multirate) PetscCall(swept.petsc.setUp());
  swept.observers.removeFilters();
  PetscCall(swept.outputs.setUp(ts));
  swept.observers.applyInterval();
  return PETSC_SUCCESS;
}

/// An exception of the program's own passes through, as it does through PETSc's steppers.
PetscErrorCode step(TS ts) {
  const StackMark stack;
  try {
    const PetscErrorCode error = findSwept(ts)->dispatcher->step();
    if (error != PETSC_SUCCESS) stack.restore();
    return error;
  } catch (const std::bad_alloc &) {
    return guarded([]() -> PetscErrorCode { throw; });
  }
}

/// While its right-hand side is called on a box, the TS is not at the step of that call.
PetscErrorCode refuseOnBox(TS ts) {
  noteRequestForStages(ts);
  Mask *const mask = Mask::worn();
  if (!mask || !mask->covers(existingDM(ts))) return PETSC_SUCCESS;
  mask->report(Fault::ReadsSolution);
  SETERRQ(PETSC_COMM_SELF, PETSC_ERR_SUP, "TSSWEPT has no stages on a box");
}

PetscErrorCode interpolate(TS ts, TS_Swept &swept, PetscReal time, Vec result) {
  PetscCall(refuseOnBox(ts));
  return swept.dispatcher->lastStep().interpolate(time, result);
}

PetscErrorCode rollBack(TS, TS_Swept &swept) { return swept.dispatcher->lastStep().rollBack(); }

PetscErrorCode evaluateStep(TS ts, TS_Swept &swept, PetscInt order, Vec result, PetscBool *done) {
  PetscCall(refuseOnBox(ts));
  PetscCall(swept.dispatcher->lastStep().recoverStages());
  return swept.petsc.operations().evaluate_step(ts, order, result, done);
}

PetscErrorCode getStages(TS ts, TS_Swept &swept, PetscInt *count, Vec **stages) {
  if (stages) PetscCall(refuseOnBox(ts));
  if (stages && solutionOf(ts)) PetscCall(swept.dispatcher->lastStep().recoverStages());
  return swept.petsc.operations().get_stages(ts, count, stages);
}

PetscErrorCode view(TS ts, TS_Swept &swept, PetscViewer viewer) {
  PetscBool ascii = PETSC_FALSE;
  PetscCall(PetscObjectTypeCompare(asObject(viewer), PETSCVIEWERASCII, &ascii));
  if (!ascii) return PETSC_SUCCESS;
  const PetscStepper::Description &method = swept.petsc.description();
  std::string name = TSSweptMethods[swept.petsc.family()] + (method.name.empty() ? "" : " " + method.name);
  if (method.name == TSSSPRKS2 || method.name == TSSSPRKS3) name += ", " + std::to_string(method.stages) + " stages";
  if (const std::size_t count = swept.settings.substeps.size())
    name = "substeps, " + std::to_string(count) + " per step";
  PetscCall(PetscViewerASCIIPushTab(viewer));
  PetscCall(PetscViewerASCIIPrintf(viewer, "method: %s\n", name.c_str()));
  if (swept.settings.cfl > 0)
    PetscCall(PetscViewerASCIIPrintf(viewer, "CFL number: at most %g\n", static_cast<double>(swept.settings.cfl)));
  PetscCall(swept.report.stages.view(ts, swept.settings.most_stages, viewer));
  PetscCall(swept.report.view(viewer));
  PetscCall(PetscViewerASCIIPopTab(viewer));
  return swept.outputs.view(viewer);
}

PetscErrorCode reset(TS ts, TS_Swept &swept) {
  swept.observers.removeFilters();
  swept.dispatcher.emplace(swept.context);
  PetscCall(CollectiveWatch::disarm(ts));
  PetscCall(swept.outputs.reset(ts));
  return swept.petsc.reset();
}

PetscErrorCode destroy(TS ts, TS_Swept &swept) {
  const std::unique_ptr<TS_Swept> owner(&swept);
  instances().erase(std::remove(instances().begin(), instances().end(), ts), instances().end());
  if (swept.chosen_by_option && !swept.report.stepped() && referencesTo(asObject(ts)) > 0)
    PetscCall(PetscFPrintf(commOf(ts), PETSC_STDERR,
                           "Warning: TSSWEPT is not used, although -ts_type swept asks for it: the program calls "
                           "TSSetType() after TSSetFromOptions(). Swap the two calls.\n"));
  if (referencesTo(asObject(ts)) > 0) PetscCall(swept.outputs.warnOfNewType(ts));
  PetscCall(reset(ts, swept));
  PetscCall(swept.petsc.destroy());
  PetscCall(attach<PetscStepper>(ts, nullptr));
  PetscCall(attach<Monitors>(ts, nullptr));
  return attach<TS_Swept>(ts, nullptr);
}

constexpr TypeOperations operations{
    Operation<setFromOptions>::call, Operation<setUp>::call,       step,
    Operation<rollBack>::call,       Operation<reset>::call,       Operation<destroy>::call,
    Operation<view>::call,           Operation<interpolate>::call, Operation<evaluateStep>::call,
    Operation<getStages>::call};

/*MC
  TSSWEPT - Explicit time stepping on a `DMDA` that waits for its neighbours twice per many stages, not once per stage

  Options Database Keys:
+ -ts_swept_schedule <swept,halo,classic,auto> - when to exchange
. -ts_swept_rule <auto,paper,cone>             - the variant of the swept schedule
. -ts_swept_depth <levels>                     - levels per half cycle
. -ts_swept_method <rk,ssp,euler,rkc,rkl>      - the family of the method; `-ts_rk_type` and `-ts_ssp_type` apply
. -ts_swept_spectral_radius <radius>           - for rkc and rkl, a bound in place of the estimate
. -ts_swept_max_stages <stages>                - for those, the most stages of a step
. -ts_swept_strict                             - fail where the default is to warn and use the classic schedule
. -ts_swept_plain_steps <bool>                 - take plain steps where they are measured to be faster
. -ts_swept_check <none,sampled,always>        - how closely to verify that the right-hand side works on boxes
. -ts_swept_pure                               - declare that the right-hand side has no side effects
. -ts_swept_timeout <seconds>                  - how long a rank that cannot go on alone waits for the others
. -ts_swept_monitor_interval <steps>           - call monitors only this often
. -ts_swept_passive_hooks                      - declare that the step hooks change nothing
. -ts_swept_lookahead <steps>                  - the most steps to compute ahead of monitors and error control
- -ts_swept_cfl <number>                       - keep dt within this times the limit given to `TSSetCFLTimeLocal()`

  Level: beginner

  Note:
  It gives the answer of `TSRK`, `TSSSP` or `TSEULER`: to rounding at a fixed step, and to the tolerance under error
  control. For diffusion it has two methods of its own; see `TSSweptSetMethod()`.
  For output, see `TSSweptSetSeries()`, `TSSweptSetCheckpoint()`, `TSSweptSetRestart()` and
  `TSSweptSetProgress()`. For batch jobs, see `TSSweptSetResume()`, `TSSweptSetStopSignal()` and `TSSweptSetWallTime()`.

.seealso: `TSSetType()`, `TSSweptRegister()`, `TSSweptAddCoefficient()`, `TSSweptAddSubstep()`
M*/
PetscErrorCode create(TS ts) {
  return guarded([&] {
    // TSClone() has given the new TS its model's SNES. Like PETSc's, a clone has the default method of the family.
    const auto model = std::find_if(instances().begin(), instances().end(),
                                    [&](TS other) { return sharesSolver(ts, other) && !solutionOf(ts); });
    const TS_Swept *const original = model == instances().end() ? nullptr : findSwept(*model);
    auto swept = std::make_unique<TS_Swept>(ts, operations);
    if (original) swept->settings = original->settings;
    instances().push_back(ts);
    PetscCall(attach(ts, &swept->observers.monitors));
    PetscCall(attach(ts, swept.get()));
    return swept.release()->petsc.create(original ? original->petsc.family() : TS_SWEPT_METHOD_RK);
  });
}

} // namespace

PetscErrorCode registerType() {
  PetscCall(PetscStepper::registerNotes());
  PetscCall(census::begin());
  PetscCall(guarded([] {
    holdBackMpiCalls(); // This comes before the program can note the address of an MPI function.
    return PETSC_SUCCESS;
  }));
  noteInheritedHandlers();
  PetscCall(Logged::registerEvents());
  return TSRegister(TSSWEPT, create);
}

} // namespace tsswept
