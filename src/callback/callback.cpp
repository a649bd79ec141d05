#include "callback/callback.hpp"

#include "callback/capture.hpp"
#include "callback/instants.hpp"
#include "callback/mpi_calls.hpp"
#include "callback/reasons.hpp"
#include "callback/reduction_probe.hpp"
#include "callback/runtime_calls.hpp"
#include "petsc/census.hpp"
#include "petsc/stand_in.hpp"
#include "petsc/ts_fields.hpp"
#include "system/python.hpp"

namespace tsswept {

Callback::Callback(Workspace &workspace, const Registration &registration)
    : reference(workspace.ts, workspace.grid, workspace.replicas), latches(workspace.ts, registration),
      foresight(workspace, variables), _workspace(workspace), _registration(registration),
      _registered(workspace.replicas.size()) {
  footprint.stencil = workspace.grid.partition.axes[0].reach;
  census::add(workspace.grid.dm);
  if (workspace.grid.partition.splitDirections() > 0) _overruns.emplace(workspace.ts, registration);
  dialect = pythonRuns()         ? Dialect::Python
            : isFortranProgram() ? Dialect::Fortran
            : registration.local ? Dialect::LocalFunction
                                 : Dialect::C;
}

PetscErrorCode Callback::build(Finding &finding) {
  const Grid &grid = _workspace.grid;
  holdBackMpiCalls(); // The calls so far may have loaded a library.
  followRuntimeCalls(_registration.callback());
  for (const Replica &replica : _workspace.replicas)
    if (replica.local) footprint.stencil = std::max<Index>(footprint.stencil, replica.grid.info.sw);
  const Partition partition = footprint.applyTo(grid.partition);
  const bool wider = footprint.reach() > grid.partition.axes[0].reach;
  for (const Axis &axis : partition.axes)
    if (wider && axis.narrowest() < 2 * axis.reach)
      finding = Finding(Fault::TooNarrow, 0, std::to_string(axis.reach).c_str());
  if (finding) return PETSC_SUCCESS;

  if (_workspace.hasEngine()) PetscCall(dropOrphans(_workspace.engine(), _workspace.replicas, _registered));
  foresight.forgetStart();
  PetscCall(_workspace.allocate(partition, grid.info.dof, Storage::Structs));
  const auto rhs = std::make_shared<Rhs>(_workspace.ts, grid, _registration, footprint, _workspace.replicas, reference,
                                         _workspace.engine().frame());
  _workspace.equation = rhs;
  _rhs = rhs.get();
  return _rhs->mask.setUp();
}

PetscErrorCode Callback::tidy() {
  bool kept_vecs = false;
  return tidy(kept_vecs);
}

/// Gives true Vecs in place of stand-ins that the callback has kept.
PetscErrorCode Callback::tidy(bool &kept_vecs) {
  if (!_rhs) return PETSC_SUCCESS;
  _rhs->wearMask(false);
  Mask &mask = _rhs->mask;
  PetscInt *const users = mask.communicatorUsers();
  const std::size_t global = mask.keptVecs(false), local = mask.keptVecs(true);
  std::vector<bool> same;
  PetscCall(_workspace.engine().compare({global, local, static_cast<std::size_t>(users ? *users : 0)}, same));
  // A call that was cut short has kept its claim to the communicator, so some ranks will never free that. Then none
  // may.
  if (users && !same[2]) ++*users;
  if (!same[0]) return giveUp(commOf(_workspace.ts), Finding(Fault::KeepsVec), 0);
  kept_vecs = global + local > 0 || !same[1];
  return mask.releaseKeptVecs();
}

void Callback::beginSteps(double timeout) {
  _rhs->catchCrashes();
  _rhs->catchHangs(timeout, _workspace.tuning.classic_seconds);
  _pools.save(pooledVecs(_rhs->mask.dms()));
}

void Callback::goBack() {
  _rhs->wearMask(false);
  _pools.restore(pooledVecs(_rhs->mask.dms()));
}

PetscErrorCode Callback::loadSolution() {
  Engine &engine = _workspace.engine();
  _rhs->wearMask(false);
  PetscCall(_workspace.load(nullptr));
  return engine.spread({engine.values()}, engine.partition().axes[0].reach);
}

void Callback::callOnSolution(const Instant &now) {
  const Equation::Session session(*_rhs);
  View slope;
  (void)_rhs->evaluateCarefully(_workspace.grid.home(), now, _workspace.engine().values(), slope);
}

void Callback::welcomeReductions(Finding &finding) {
  if (_reduction || !isRefusal(finding.fault) || !isReduction(finding.subject.data())) return;
  _reduction = std::exchange(finding, Finding(Fault::Reduces));
}

PetscErrorCode Callback::checkReductions(const Instant &now, Finding &finding) {
  if (!footprint.reduces) return PETSC_SUCCESS;
  Engine &engine = _workspace.engine();
  PetscCall(loadSolution());
  const Equation::Session session(*_rhs);
  const ReductionUse use = probeReductions(_workspace.ts, *_rhs, latches, _workspace.grid.home(), now, engine.values());
  std::vector<std::uint64_t> anywhere{use == ReductionUse::Some, use == ReductionUse::Unknown};
  PetscCall(engine.reduce(anywhere, MPI_MAX));
  footprint.reduces = !anywhere[0] && !anywhere[1];
  if (!footprint.reduces) finding = _reduction;
  if (anywhere[0]) finding.fault = Fault::UsesReduction;
  return PETSC_SUCCESS;
}

void Callback::checkArrays(const Instant &now, const View &state, Index lent) {
  const Partition &partition = _workspace.engine().partition();
  if (!_overruns) return;
  const Box home = partition.home();
  const Instant late = stepsLater(now, std::max<PetscInt>(stepsLeft(_workspace.ts, now) - 1, 0));
  _rhs->wearMask(false);
  if (_overruns->areFoundOn(shell(partition.reachable(lent, lent), home), home, *_rhs, {now, late}, state))
    _rhs->finding.merge(Finding(Fault::OverrunsArray, now.step));
}

PetscErrorCode Callback::callLast(const Instant &instant, const View &values, View &result) {
  PetscErrorCode error = PETSC_SUCCESS;
  const auto call = [&] { error = _rhs->evaluateAtHome(_workspace.grid.home(), instant, values, result); };
  _rhs->wearMask(false);
  if (!footprint.reduces) call();
  else if (variables.anyOutlasts(std::cref(call))) _rhs->finding.merge(Finding(Fault::UsesReduction, instant.step));
  return error;
}

void Callback::blameReductions(Finding &finding) const {
  if (!footprint.reduces) return;
  if (isSymptom(finding.fault) && finding.fault >= Fault::KeptWorkSpace && !isFailure(finding.fault))
    finding.fault = Fault::UsesReduction;
  const bool nameless = finding.fault == Fault::Collective || finding.fault == Fault::CountsCalls;
  if (finding.fault == Fault::UsesReduction || (nameless && !finding.subject[0])) finding.subject = _reduction.subject;
}

PetscErrorCode Callback::checkLatches(const Run &run, Finding &finding) {
  Engine &engine = _workspace.engine();
  std::vector<std::uint64_t> anywhere{0};
  PetscErrorCode error = PETSC_SUCCESS;
  // The messages are part of the test, since a profiler in the program may count them.
  const bool flipped = latches.haveFlipped(true, *_rhs, [&] {
    if ((error = loadSolution()) == PETSC_SUCCESS) error = engine.reduce(anywhere, MPI_MAX);
    callOnSolution(run.after(0));
  });
  PetscCall(error);
  if (flipped) {
    const Equation::Session session(*_rhs);
    const StageKernel &kernel = _workspace.kernel();
    const std::vector<Instant> instants = run.instants(kernel.scheme(), run.steps() * kernel.levelsPerStep());
    anywhere[0] =
        latches.matter(true, *_rhs, _workspace.grid.home(), {run.after(0), engine.values(), instants, engine.values()});
  }
  _rhs->finding = {};
  PetscCall(engine.reduce(anywhere, MPI_MAX));
  if (anywhere[0]) finding = Finding(Fault::SetsUpPlainData);
  return PETSC_SUCCESS;
}

PetscErrorCode Callback::makeCountsDiffer(const Instant &now, Finding &finding) {
  if (!_rhs) return PETSC_SUCCESS;
  Engine &engine = _workspace.engine();
  std::vector<bool> same;
  PetscCall(engine.compare({static_cast<std::size_t>(Rhs::calls % INT32_MAX)}, same));
  if (!same[0] || engine.partition().splitDirections() == 0) return PETSC_SUCCESS;
  PetscCall(loadSolution());
  _rhs->finding = {};
  if (engine.partition().rankAt({}) == 0) callOnSolution(now);
  PetscCallMPI(MPI_Bcast(&_rhs->finding, sizeof(Finding), MPI_BYTE, 0, engine.comm()));
  if (losesAnswer(_rhs->finding.fault)) finding = _rhs->finding;
  return PETSC_SUCCESS;
}

PetscErrorCode Callback::countsCalls(const std::function<PetscErrorCode()> &repeat, bool &counts) {
  const auto workSpace = [&] {
    std::string bytes;
    for (const Replica &replica : _workspace.replicas)
      if (replica.work_space)
        bytes.append(reinterpret_cast<char *>(memoryOf(replica.vec)), lengthOf(replica.vec) * sizeof(PetscScalar));
    return bytes;
  };
  PetscErrorCode error = repeat();
  PetscCall(error);
  const std::string before = workSpace();
  counts = latches.changeWith([&] { error = repeat(); });
  counts = counts || workSpace() != before;
  return error;
}

PetscErrorCode Callback::widenFootprint(Fault fault, const Footprint &wish) {
  const Mask::Needs &needs = _rhs->mask.needs();
  std::vector<std::uint64_t> words;
  for (const Index number :
       {needs.stencil, needs.growth, wish.margin, wish.within_blocks ? wish.growth : 0, Index{needs.corners}})
    words.push_back(number);
  PetscCall(_workspace.engine().reduce(words, MPI_MAX));
  const auto raise = [](Index &value, std::uint64_t least) { value = std::max(value, static_cast<Index>(least)); };
  raise(footprint.stencil, words[0]);
  raise(footprint.margin, words[2]);
  raise(footprint.growth, std::max(words[1], words[3]));
  footprint.within_blocks = words[1] == 0 && words[3] > 0;
  footprint.corners = footprint.corners || words[4];
  footprint.exchanges = footprint.exchanges || !footprint.homeInOneCall(_workspace.grid.partition);
  footprint.changes_its_copy = footprint.changes_its_copy || fault == Fault::ChangesItsCopy;
  return PETSC_SUCCESS;
}

PetscErrorCode Callback::provide(Finding &finding, const std::optional<Footprint> &wish) {
  const Footprint before = footprint;
  std::vector<Replica> captured;
  bool learnt = false;
  PetscCall(tidy(learnt));
  PetscCall(findUsedVecs(_workspace.grid, _workspace.engine(), _rhs->mask, _workspace.replicas,
                         solutionOf(_workspace.ts), captured));
  PetscCall(widenFootprint(finding.fault, wish.value_or(footprint)));
  if (finding.fault == Fault::NewCoordinates)
    for (DM dm : _rhs->mask.dms()) PetscCall(completeCoordinates(dm, learnt));
  // Under the paper's rule the samples will say what is wrong, if it is more than rounding.
  if (finding.fault == Fault::ConesDiffer) _workspace.preferences.rule = TS_SWEPT_RULE_PAPER;
  if (finding.fault == Fault::Exchanges || finding.fault == Fault::Reduces) footprint.exchanges = true;
  if (finding.fault == Fault::Reduces) footprint.reduces = true;
  for (const Fault met : {Fault::ConesDiffer, Fault::Exchanges, Fault::Reduces}) learnt |= finding.fault == met;
  if (!learnt && captured.empty() && footprint == before) return PETSC_SUCCESS;

  _workspace.equation.reset(); // The mask points into the list of replicas.
  _rhs = nullptr;
  std::move(captured.begin(), captured.end(), std::back_inserter(_workspace.replicas));
  return build(finding = {});
}

} // namespace tsswept
