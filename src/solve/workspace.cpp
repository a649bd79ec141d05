#include "solve/workspace.hpp"

#include "equation/capture.hpp"
#include "equation/coefficients.hpp"
#include "equation/lambda_substeps.hpp"
#include "equation/mpi_calls.hpp"
#include "equation/ordinary_call.hpp"
#include "equation/runtime_calls.hpp"
#include "guard/reasons.hpp"
#include "petsc/census.hpp"
#include "petsc/events.hpp"
#include "petsc/ts_fields.hpp"

namespace tsswept {

Preferences Workspace::preferences() const {
  const bool guarded = hasCallback() && _settings.check != TS_SWEPT_CHECK_NONE;
  const bool exact = guarded && _settings.check == TS_SWEPT_CHECK_ALWAYS;
  const bool to_halo = exact && _settings.schedule != TS_SWEPT_SCHEDULE_CLASSIC;
  return {to_halo ? TS_SWEPT_SCHEDULE_HALO : _settings.schedule, _cones_differ ? TS_SWEPT_RULE_PAPER : _settings.rule,
          _settings.depth, guarded};
}

PetscErrorCode Workspace::setUp(DM dm, const Instant &now, Finding &finding, Owned<Vec> &first_slope) {
  std::vector<Vec> coefficients;
  PetscCall(getCoefficients(_ts, coefficients));
  auto fault = static_cast<int>(inspect(dm, solutionOf(_ts), coefficients));
  if (!fault && std::count(coefficients.begin(), coefficients.end(), solutionOf(_ts)))
    fault = static_cast<int>(Fault::ReadsSolution);
  if (!fault && hasCallback() && !holdBackMpiCalls() && _settings.check != TS_SWEPT_CHECK_NONE)
    fault = static_cast<int>(Fault::Unwatchable);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &fault, 1, MPI_INT, MPI_MAX, commOf(dm)));
  if ((finding = Finding(static_cast<Fault>(fault)))) return PETSC_SUCCESS;

  PetscCall(_grid.describe(dm));
  PetscCall(describeCoefficients(_grid, coefficients, hasCallback(), _replicas));
  _registered = _replicas.size();
  _grid.partition.corners = _grid.partition.corners || !hasCallback();
  _footprint.stencil = _grid.partition.axes[0].reach;

  PetscCall(hasCallback() ? check(now, finding, first_slope) : buildForKernels(now));
  return finding ? PETSC_SUCCESS : tuneAt(now);
}

PetscErrorCode Workspace::createEngine(const Partition &partition, Index width, Storage storage) {
  const Work work = _engine ? _engine->work : Work{};
  _kernel.reset();
  _engine.emplace(partition, DepthRange(partition, preferences(), _scheme, width).extension(), width, storage);
  _engine->work = work;
  PetscCall(_engine->connect(commOf(_grid.dm.get())));
  _kernel = std::make_shared<StageKernel>(*_engine, _scheme);
  for (Replica &replica : _replicas) replica.field = {};
  return refresh(*_engine, _replicas);
}

PetscErrorCode Workspace::buildForKernels(const Instant &now) {
  const PetscInt dof = _grid.info.dof;
  if (_lambda) {
    PetscCall(checkLambdaRhs(*_lambda, _grid, _replicas));
    PetscCall(createEngine(_grid.partition, dof, Storage::ArrayPerField));
    _equation = std::make_shared<LambdaRhs>(_grid, _lambda, _replicas);
    return PETSC_SUCCESS;
  }

  const PetscInt width = _settings.substep_values == PETSC_DECIDE ? dof : _settings.substep_values;
  PetscCheck(width >= dof, commOf(_ts), PETSC_ERR_ARG_INCOMP,
             "Substeps carry %" PetscInt_FMT " values per point, but the DMDA has %" PetscInt_FMT
             ". Give TSSweptSetSubstepValues() at least that many",
             width, dof);
  std::vector<Compiled> lambdas;
  for (std::size_t s = 0; s < _settings.substeps.size(); s++) {
    const Compiled &lambda = _settings.substeps[s].lambda;
    if (lambda) PetscCall(checkSizes(*lambda, "Substep " + std::to_string(s), width, _replicas));
    if (lambda && fitsArrays(*lambda, _grid.info)) lambdas.push_back(lambda);
  }
  if (lambdas.size() < _settings.substeps.size()) {
    PetscCall(createEngine(_grid.partition, width, Storage::Structs));
    _equation = std::make_shared<Substeps>(_grid, _settings.substeps, _replicas);
    return PETSC_SUCCESS;
  }
  PetscCall(createEngine(_grid.partition, dof, Storage::ArrayPerField));
  const auto substeps = std::make_shared<LambdaSubsteps>(*_engine, _grid, std::move(lambdas), _replicas);
  _kernel = substeps;
  _equation = substeps;
  PetscCall(loadSolution());
  return substeps->setUp(now);
}

PetscErrorCode Workspace::build(Finding &finding) {
  for (const Replica &replica : _replicas)
    if (replica.local) _footprint.stencil = std::max<Index>(_footprint.stencil, replica.grid.info.sw);
  const Partition partition = _footprint.applyTo(_grid.partition);
  const bool wider = _footprint.reach() > _grid.partition.axes[0].reach;
  for (const Axis &axis : partition.axes)
    if (wider && axis.narrowest() < 2 * axis.reach)
      finding = Finding(Fault::TooNarrow, 0, std::to_string(axis.reach).c_str());
  if (_settings.check == TS_SWEPT_CHECK_ALWAYS && !_footprint.homeInOneCall(partition))
    finding = Finding(Fault::Inexact);
  if (finding) return PETSC_SUCCESS;

  _probed_points += _guard ? _guard->takePoints() : 0;
  _guard.reset();
  _equation.reset();
  _rhs = nullptr;
  if (_engine) PetscCall(dropOrphans(*_engine, _replicas, _registered));
  PetscCall(createEngine(partition, _grid.info.dof, Storage::Structs));
  const auto rhs = std::make_shared<Rhs>(_ts, _grid, _registration, _footprint, _replicas, _engine->frame());
  _equation = rhs;
  _rhs = rhs.get();
  PetscCall(_rhs->mask.setUp());
  _guard.emplace(Guard::Parts{_ts, _grid, *_engine, *_kernel, *_rhs, _footprint, _replicas},
                 Guard::Strictness{_settings.check != TS_SWEPT_CHECK_NONE, _settings.check == TS_SWEPT_CHECK_ALWAYS,
                                   _settings.pure});
  return PETSC_SUCCESS;
}

/// The first call is an ordinary one, in which the callback can set up what it keeps. If boxes are then ruled out, so
/// is the last, which leaves the context as the first did.
PetscErrorCode Workspace::check(const Instant &now, Finding &finding, Owned<Vec> &first_slope) {
  const Logged logged(Event::Check);
  const View solution = _grid.viewOf(solutionOf(_ts));
  const Box home = _grid.home();
  census::add(_grid.dm);
  Finding ordinary;
  PetscCall(callOrdinarily(_ts, _grid, now, solution, first_slope, ordinary));
  _probed_points += home.volume();
  holdBackMpiCalls(); // That call may have loaded a library.
  followRuntimeCalls(_registration.callback());
  PetscCall(build(finding));
  if (finding) return PETSC_SUCCESS;
  PetscCall(agreeOn(finding = ordinary, *_engine));
  if (finding) { // PETSc must make that call itself
    first_slope.reset();
    return PETSC_SUCCESS;
  }

  for (bool again = true; again;) {
    PetscCall(_guard->checkStart(now, first_slope, finding));
    again = isNeed(finding.fault);
    if (again) PetscCall(provide(finding));
    again = again && !finding;
  }
  if (!finding) {
    std::vector<std::uint64_t> anywhere{_rhs->unwrittenOnWalls().value_or(0) > 0, _rhs->mask.callbackKeepsVecs()};
    PetscCall(_engine->reduce(anywhere, MPI_MAX));
    _footprint.walls_unwritten = anywhere[0];
    _guard->leaves_vecs = anywhere[1];
    return PETSC_SUCCESS;
  }

  bool kept = false;
  Owned<Vec> second_slope;
  PetscCall(tidyAfterCalls(kept));
  PetscCall(callOrdinarily(_ts, _grid, now, solution, second_slope, ordinary));
  _probed_points += home.volume();
  if (finding.fault != Fault::KeptWorkSpace) return PETSC_SUCCESS;
  if (!sameBits(_grid.viewOf(first_slope), _grid.viewOf(second_slope), home)) finding.fault = Fault::Unrepeatable;
  const Finding where = finding;
  PetscCall(agreeOn(finding, *_engine));
  finding.rank = where.rank;
  return PETSC_SUCCESS;
}

PetscErrorCode Workspace::settleCommunicator() {
  if (!_rhs) return PETSC_SUCCESS;
  PetscInt *const users = _rhs->mask.communicatorUsers();
  std::vector<bool> same;
  PetscCall(_engine->compare({static_cast<std::size_t>(users ? *users : 0)}, same));
  if (users && !same[0]) ++*users;
  return PETSC_SUCCESS;
}

PetscErrorCode Workspace::releaseKeptVecs(bool &any) {
  any = false;
  if (!_rhs) return PETSC_SUCCESS;
  const std::size_t global = _rhs->mask.keptVecs(false), local = _rhs->mask.keptVecs(true);
  std::vector<bool> same;
  PetscCall(_engine->compare({global, local}, same));
  PetscCheck(same[0], commOf(_ts), PETSC_ERR_SUP, "TSSWEPT cannot go on: %s",
             explain(Finding(Fault::KeepsVec), 0).c_str());
  any = global + local > 0 || !same[1];
  return _rhs->mask.releaseKeptVecs();
}

PetscErrorCode Workspace::tidyAfterCalls(bool &kept_vecs) {
  PetscCall(settleCommunicator());
  return releaseKeptVecs(kept_vecs);
}

PetscErrorCode Workspace::widenFootprint(Fault fault) {
  const Mask::Needs &needs = _rhs->mask.needs();
  const Footprint wish = _guard->tests().wish.value_or(_footprint);
  std::vector<std::uint64_t> words;
  for (const Index number : {needs.stencil, needs.growth, wish.margin, wish.within_blocks ? wish.growth : 0})
    words.push_back(number);
  PetscCall(_engine->reduce(words, MPI_MAX));
  const auto raise = [](Index &value, std::uint64_t least) { value = std::max(value, static_cast<Index>(least)); };
  raise(_footprint.stencil, words[0]);
  raise(_footprint.margin, words[2]);
  raise(_footprint.growth, std::max(words[1], words[3]));
  _footprint.within_blocks = words[1] == 0 && words[3] > 0;
  _footprint.changes_its_copy = _footprint.changes_its_copy || fault == Fault::ChangesItsCopy;
  return PETSC_SUCCESS;
}

PetscErrorCode Workspace::provide(Finding &finding) {
  const Footprint before = _footprint;
  std::vector<Replica> captured;
  bool learnt = false;
  PetscCall(tidyAfterCalls(learnt));
  PetscCall(findUsedVecs(_grid, *_engine, _rhs->mask, _replicas, solutionOf(_ts), captured));
  PetscCall(widenFootprint(finding.fault));
  if (finding.fault == Fault::NewCoordinates && !std::exchange(_coordinates_completed, true)) {
    for (DM dm : _rhs->mask.dms()) PetscCall(completeCoordinates(dm));
    learnt = true;
  }
  // Under the paper's rule the samples will say what is wrong, if it is more than rounding.
  if (finding.fault == Fault::ConesDiffer) learnt = _cones_differ = true;
  if (!learnt && captured.empty() && _footprint == before) return PETSC_SUCCESS;
  _guard.reset(); // the mask points into the list of replicas
  _equation.reset();
  _rhs = nullptr;
  std::move(captured.begin(), captured.end(), std::back_inserter(_replicas));
  return build(finding = {});
}

PetscErrorCode Workspace::learn(const Instant &now, Finding &finding) {
  PetscCall(provide(finding));
  return finding ? PETSC_SUCCESS : tuneAt(now);
}

PetscErrorCode Workspace::loadSolution() {
  PetscCall(_grid.load(_engine->values(), solutionOf(_ts)));
  return _engine->spread({_engine->values()}, _engine->partition().axes[0].reach);
}

PetscErrorCode Workspace::tuneAt(const Instant &now) {
  const Logged logged(Event::Tune);
  const Work work = _engine->work;
  PetscCall(loadSolution());
  PetscCall(tune(*_engine, *_kernel, equation(), now, preferences(), _tuning, _probed_points));
  _engine->work = work;
  return PETSC_SUCCESS;
}

PetscInt64 Workspace::takeProbes() {
  if (!_grid.dm) return 0;
  const Index points = _probed_points + (_guard ? _guard->takePoints() : 0), block = _grid.home().volume();
  _probed_points = points % block;
  return points / block;
}

Work Workspace::takeWork() { return _engine ? std::exchange(_engine->work, {}) : Work{}; }

} // namespace tsswept
