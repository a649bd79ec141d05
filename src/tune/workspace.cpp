#include "tune/workspace.hpp"

#include "equation/coefficients.hpp"
#include "equation/lambda_rhs.hpp"
#include "equation/lambda_substeps.hpp"
#include "equation/point_limit.hpp"
#include "petsc/events.hpp"
#include "petsc/step_control.hpp"
#include "petsc/ts_fields.hpp"

namespace tsswept {

PetscErrorCode Workspace::describe(DM dm, bool for_callback, Fault &fault) {
  has_callback = for_callback;
  std::vector<Vec> coefficients;
  PetscCall(getCoefficients(ts, coefficients));
  if (std::count(coefficients.begin(), coefficients.end(), solutionOf(ts))) fault = Fault::ReadsSolution;
  if (const Fault seen = inspect(dm, solutionOf(ts), coefficients); seen != Fault::None) fault = seen;
  auto worst = static_cast<int>(fault);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &worst, 1, MPI_INT, MPI_MAX, commOf(dm)));
  if ((fault = static_cast<Fault>(worst)) != Fault::None) return PETSC_SUCCESS;
  PetscCall(grid.describe(dm));
  PetscCall(describeCoefficients(grid, coefficients, for_callback, replicas));
  grid.partition.corners = grid.partition.corners || !for_callback;
  return PETSC_SUCCESS;
}

PetscErrorCode Workspace::allocate(const Partition &partition, Index width, Storage storage) {
  const Work work = takeWork();
  equation.reset();
  _kernel.reset();
  _engine.emplace(partition, DepthRange(partition, preferences, _scheme, width).extension(), width, storage);
  _engine->work = work;
  PetscCall(_engine->connect(commOf(grid.dm.get())));
  _kernel = std::make_shared<StageKernel>(*_engine, _scheme);
  for (Replica &replica : replicas) replica.field = {};
  return refresh(*_engine, replicas);
}

PetscErrorCode Workspace::setUpLambda(const Compiled &lambda) {
  PetscCall(checkLambdaRhs(*lambda, grid, replicas));
  PetscCall(allocate(grid.partition, grid.info.dof, Storage::ArrayPerField));
  equation = std::make_shared<LambdaRhs>(grid, lambda, replicas);
  return addPointLimit(grid.info.dof);
}

PetscErrorCode Workspace::addPointLimit(Index width) {
  PointLimit limit(ts, grid, replicas);
  if (limit) _kernel->give_limit = [limit](const auto &...arguments) mutable { return limit.give(arguments...); };
  return limit.check(width);
}

PetscErrorCode Workspace::setUpSubsteps(const std::vector<Substep> &substeps, PetscInt width, const Instant &now) {
  const PetscInt dof = grid.info.dof;
  if (width == PETSC_DECIDE) width = dof;
  PetscCheck(width >= dof, commOf(ts), PETSC_ERR_ARG_INCOMP,
             "Substeps carry %" PetscInt_FMT " values per point, but the DMDA has %" PetscInt_FMT
             ". Give TSSweptSetSubstepValues() at least that many",
             width, dof);
  std::vector<Compiled> lambdas;
  for (std::size_t s = 0; s < substeps.size(); s++) {
    const Compiled &lambda = substeps[s].lambda;
    if (lambda) PetscCall(checkSizes(*lambda, "Substep " + std::to_string(s), true, width, replicas));
    if (lambda && fitsArrays(*lambda, grid.info)) lambdas.push_back(lambda);
  }
  if (lambdas.size() < substeps.size()) {
    PetscCall(allocate(grid.partition, width, Storage::Structs));
    equation = std::make_shared<Substeps>(grid, substeps, replicas);
    return addPointLimit(width);
  }
  PetscCall(allocate(grid.partition, dof, Storage::ArrayPerField));
  const auto kernel = std::make_shared<LambdaSubsteps>(*_engine, _scheme, grid, std::move(lambdas), replicas);
  _kernel = kernel;
  equation = kernel;
  PetscCall(addPointLimit(width));
  PetscCall(load(nullptr));
  return kernel->setUp(now);
}

PetscErrorCode Workspace::tuneAt(const Instant &now) {
  const Logged logged(Event::Tune);
  const Work work = _engine->work;
  PetscCall(load(nullptr));
  PetscCall(_engine->spread({_engine->values()}, _engine->partition().axes[0].reach));
  PetscCall(tune(*_engine, *_kernel, *equation, now, preferences, tuning, probed_points));
  _engine->work = work;
  return PETSC_SUCCESS;
}

PetscErrorCode Workspace::load(Vec first_slope) {
  if (first_slope) PetscCall(grid.load(_kernel->lastSlope(), first_slope));
  return grid.load(_engine->values(), solutionOf(ts));
}

PetscErrorCode Workspace::refreshIfStale() {
  return std::exchange(stale, false) ? refresh(*_engine, replicas) : PETSC_SUCCESS;
}

PetscErrorCode Workspace::spreadTolerances(Run &run) {
  if (!run.errorControl()) return PETSC_SUCCESS;
  const StepControl control = StepControl::of(ts);
  _tolerances.clear();
  for (Vec vec : {control.absolute_vec, control.relative_vec})
    if (vec) PetscCall(_tolerances.emplace_back().describe(grid, vec, grid.dm));
  PetscCall(refresh(*_engine, _tolerances));
  if (control.absolute_vec) run.tolerance->absolute_field = _tolerances.front().field.view();
  if (control.relative_vec) run.tolerance->relative_field = _tolerances.back().field.view();
  return PETSC_SUCCESS;
}

bool Workspace::replicates(Vec vec) const {
  return std::any_of(replicas.begin(), replicas.end(), [&](const Replica &replica) { return replica.vec == vec; });
}

PetscInt64 Workspace::takeProbes() {
  if (!grid.dm) return 0;
  const Index block = grid.home().volume();
  return std::exchange(probed_points, probed_points % block) / block;
}

} // namespace tsswept
