#include "solve/sweeper.hpp"

#include "petsc/events.hpp"
#include "petsc/scoped.hpp"
#include "solve/coefficients.hpp"

#include <petsc/private/tsimpl.h>

namespace tsswept {

namespace {

/// Any other fault leaves PETSc's own stepper to fall back on.
PetscErrorCode refuseMemory(TS ts, const Verdict &verdict) {
  PetscCheck(verdict.fault != Fault::Remembers, commOf(ts), PETSC_ERR_SUP, "TSSWEPT cannot go on: %s",
             explain(verdict.fault));
  return PETSC_SUCCESS;
}

} // namespace

PetscErrorCode Sweeper::setUp(DM dm, const Registration &registration, const Scheme &scheme,
                              const Check::Instants &instants, Fault &fault) {
  const bool substeps = !_settings.substeps.empty();
  std::vector<Vec> coefficients;
  PetscCall(getCoefficients(_ts, coefficients));
  PetscCall(inspect(dm, _ts->vec_sol, coefficients, fault));
  auto worst = static_cast<int>(fault);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &worst, 1, MPI_INT, MPI_MAX, commOf(dm)));
  if ((fault = static_cast<Fault>(worst)) != Fault::None) return PETSC_SUCCESS;

  PetscCall(_grid.describe(dm));
  for (Vec vec : coefficients) {
    DM its_dm = nullptr;
    PetscCall(VecGetDM(vec, &its_dm));
    PetscCall(_coefficients.emplace_back().describe(_grid, vec, its_dm));
  }
  const PetscInt dof = _grid.info.dof,
                 width = substeps && _settings.substep_values != PETSC_DECIDE ? _settings.substep_values : dof;
  PetscCheck(width >= dof, commOf(_ts), PETSC_ERR_ARG_INCOMP,
             "Substeps carry %" PetscInt_FMT " values per point, but the DMDA has %" PetscInt_FMT
             ". Give TSSweptSetSubstepValues() at least that many",
             width, dof);
  if (substeps) _grid.partition.corners = true;
  _engine.emplace(_grid.partition, DepthRange(_grid.partition, _settings, scheme, width).extension(), width,
                  scheme.registers);
  PetscCall(_engine->connect(commOf(dm)));
  _integrator.emplace(*_engine, scheme);

  if (substeps) {
    _equation = std::make_unique<Substeps>(_grid, _settings.substeps, _coefficients);
    PetscCall(refresh(_grid, *_engine, _coefficients));
  } else {
    PetscCall(check(registration, instants, fault));
    if (fault != Fault::None) return PETSC_SUCCESS;
  }
  const Logged logged(Event::Tune);
  PetscCall(_grid.load(_engine->values(), _ts->vec_sol));
  PetscCall(_engine->spread({_engine->values()}, _grid.partition.axes[0].reach));
  return tune(*_engine, *_integrator, *_equation, instants[0], _settings, _tuning, _probed_points);
}

PetscErrorCode Sweeper::createRhs(const Registration &registration, bool with_coordinates) {
  DM coordinate_dm = nullptr;
  Vec global = nullptr, local = nullptr;
  findCoordinates(_grid.dm, coordinate_dm, global, local);
  const std::size_t registered = _coefficients.size();
  with_coordinates = with_coordinates && (global || local);
  if (with_coordinates) PetscCall(_coefficients.emplace_back().describe(_grid, global ? global : local, coordinate_dm));
  PetscCall(refresh(_grid, *_engine, _coefficients));

  auto rhs = std::make_unique<Rhs>(_ts, _grid, registration);
  PetscCall(rhs->mask.setUp());
  for (std::size_t c = 0; c < registered; c++) {
    const Replica &coefficient = _coefficients[c];
    PetscCall(rhs->mask.serve(coefficient.vec, coefficient.dm, coefficient.local, coefficient.field.view()));
  }
  const View coordinates = with_coordinates ? _coefficients.back().field.view() : View{};
  PetscCall(rhs->mask.serve(global, coordinate_dm, false, coordinates));
  PetscCall(rhs->mask.serve(local, coordinate_dm, true, coordinates));
  _rhs = rhs.get();
  _equation = std::move(rhs);
  return PETSC_SUCCESS;
}

PetscErrorCode Sweeper::check(const Registration &registration, const Check::Instants &instants, Fault &fault) {
  const Logged logged(Event::Check);
  _check.emplace(_ts, _grid, *_engine);
  PetscCall(_check->warmUp(instants[0], fault));
  if (fault != Fault::None) return PETSC_SUCCESS;
  if (_settings.check == TS_SWEPT_CHECK_NONE) return createRhs(registration, true);

  // Many programs set coordinates for their viewers alone, so they are replicated only if the callback asks.
  Verdict verdict;
  for (const bool with_coordinates : {false, true}) {
    PetscCall(createRhs(registration, with_coordinates));
    PetscCall(_check->full(*_rhs, instants, verdict));
    if (verdict.fault != Fault::NeedsCoordinates) break;
  }
  if (verdict.walls_unwritten) _rhs->prefill = 0;
  fault = verdict.fault;
  return refuseMemory(_ts, verdict);
}

PetscErrorCode Sweeper::checkAgain(const Check::Instants &instants, bool &passed) {
  passed = true;
  _witness = {};
  _stale = true;
  if (!_rhs || _settings.check == TS_SWEPT_CHECK_NONE) return PETSC_SUCCESS;
  const Logged logged(Event::Check);
  PetscCall(refresh(_grid, *_engine, _coefficients));
  _stale = false;
  Verdict verdict;
  PetscCall(_check->repeat(*_rhs, instants, verdict));
  passed = verdict.fault == Fault::None;
  return refuseMemory(_ts, verdict);
}

PetscInt64 Sweeper::takeProbes() {
  if (!_engine) return 0;
  const Index points = std::exchange(_probed_points, 0) + (_check ? std::exchange(_check->points, 0) : 0);
  return (points + _grid.home().volume() - 1) / _grid.home().volume();
}

PetscErrorCode Sweeper::refreshReplicas(Run &run) {
  if (_stale) PetscCall(refresh(_grid, *_engine, _coefficients));
  _stale = false;
  if (!run.tolerance) return PETSC_SUCCESS;
  std::vector<Vec> vecs;
  for (Vec vec : {_ts->vatol, _ts->vrtol})
    if (vec) vecs.push_back(vec);
  _tolerances.resize(vecs.size());
  for (std::size_t t = 0; t < vecs.size(); t++) PetscCall(_tolerances[t].describe(_grid, vecs[t], _grid.dm));
  PetscCall(refresh(_grid, *_engine, _tolerances));
  if (_ts->vatol) run.tolerance->absolute_field = _tolerances.front().field.view();
  if (_ts->vrtol) run.tolerance->relative_field = _tolerances.back().field.view();
  return PETSC_SUCCESS;
}

PetscErrorCode Sweeper::runOnce(const Run &run, const Choice &choice, Equation &equation, Vec first_slope) {
  const PetscScalar *slope = nullptr;
  PetscCall(_grid.load(_engine->values(), _ts->vec_sol));
  if (first_slope) PetscCall(VecGetArrayRead(first_slope, &slope));
  {
    const Equation::Visit visit(equation);
    PetscCall(_integrator->advance(run, choice, equation, View::packed(slope, _grid.home(), _grid.info.dof)));
  }
  return first_slope ? VecRestoreArrayRead(first_slope, &slope) : PETSC_SUCCESS;
}

PetscErrorCode Sweeper::advance(Run &run, const Request &request, Outcome &outcome) {
  const Logged logged(Event::Run);
  const Box home = _grid.home();
  PetscCall(refreshReplicas(run));

  Field expected;
  if (request.audit && _rhs) {
    const Scoped work(_engine->work, Work{});
    CollectiveRhs ordinary(_ts, _grid);
    PetscCall(ordinary.setUp());
    PetscCall(runOnce(run, {}, ordinary, request.first_slope));
    PetscCall(_integrator->failure()); // the other ranks are inside PETSc's exchange, so this cannot wait
    expected = Field(home, _grid.info.dof);
    copy(expected.view(), _engine->values(), home);
    _probed_points += _engine->work.points;
  }

  std::optional<Trial> trial;
  if (request.speculative) trial.emplace();
  PetscCall(runOnce(run, request.choice, *_equation, request.first_slope));
  outcome = {_equation->fault(), _integrator->failure() != PETSC_SUCCESS, _integrator->failure(), run.steps(), {}};
  if (trial && outcome.failed) trial->recover();
  trial.reset();
  const bool comparable = expected && !outcome.failed && outcome.fault == Fault::None;
  if (comparable && !agree(_engine->values(), expected.view(), home, home, 100 * Probe::tolerance))
    outcome.fault = Fault::RankData;
  const auto consultIfAsked = [&] { return request.consult ? consult(run, outcome) : PETSC_SUCCESS; };
  if (run.tolerance) return consultIfAsked();
  PetscCall(_integrator->bringHome(run.kept, consultIfAsked));
  return outcome.last_finite < run.steps() ? findLastFinite(run, outcome) : PETSC_SUCCESS;
}

PetscErrorCode Sweeper::consult(const Run &run, Outcome &outcome) {
  // A flag for each fault, for a failure and for a NaN, so that they can be summed along with the errors.
  constexpr auto failure = static_cast<std::size_t>(Fault::Count), not_finite = failure + 1, errors = failure + 2;
  const PetscInt estimates = run.tolerance ? run.steps() : 0;
  const auto placeOf = [&](PetscInt step) { return errors + (step - 1) * ErrorNorm::words; };
  std::vector<std::uint64_t> words(placeOf(estimates + 1));
  words[static_cast<std::size_t>(outcome.fault)] = 1;
  words[failure] = outcome.failed;
  words[not_finite] = !isFinite(_engine->values(), _grid.home());
  for (PetscInt step = 1; step <= estimates; step++) _integrator->error(step).store(&words[placeOf(step)]);

  PetscCall(_engine->reduce(words, run.tolerance && !run.tolerance->maximum_norm ? MPI_SUM : MPI_MAX));

  for (std::size_t fault = failure - 1; fault > 0; fault--)
    if (words[fault]) outcome.fault = static_cast<Fault>(fault);
  outcome.failed = words[failure] != 0;
  outcome.last_finite = words[not_finite] ? 0 : run.steps();
  for (PetscInt step = 1; step <= estimates; step++)
    outcome.errors.push_back(ErrorNorm::value(*run.tolerance, &words[placeOf(step)]));
  return PETSC_SUCCESS;
}

PetscErrorCode Sweeper::findLastFinite(const Run &run, Outcome &outcome) {
  std::vector<std::uint64_t> not_finite;
  not_finite.reserve(run.kept.size());
  for (const PetscInt step : run.kept) not_finite.push_back(!isFinite(_integrator->result(step), _grid.home()));
  PetscCall(_engine->reduce(not_finite, MPI_MAX));
  for (std::size_t k = 0; k < run.kept.size() && !not_finite[k]; k++) outcome.last_finite = run.kept[k];
  return PETSC_SUCCESS;
}

PetscErrorCode Sweeper::fingerprint(const Instant &instant, std::uint64_t &print) {
  print = 0;
  if (_settings.check == TS_SWEPT_CHECK_NONE) return PETSC_SUCCESS;
  for (const Replica &coefficient : _coefficients) {
    const PetscScalar *array = nullptr;
    PetscInt size = 0;
    PetscCall(VecGetLocalSize(coefficient.vec, &size));
    PetscCall(VecGetArrayRead(coefficient.vec, &array));
    print = 31 * print + hashOf(array, size);
    PetscCall(VecRestoreArrayRead(coefficient.vec, &array));
  }
  if (!_rhs) return PETSC_SUCCESS;
  const Box home = _grid.home();
  if (!_witness) {
    _witness = _engine->newField(_grid.info.dof);
    PetscCall(_grid.load(_witness.view(), _ts->vec_sol));
    perturb(_witness.view(), home);
    PetscCall(_engine->spread({_witness.view()}, _grid.partition.axes[0].reach));
  }
  Trial trial;
  const Equation::Visit visit(*_rhs);
  View result;
  if (_rhs->evaluate(home, instant, _witness.view(), result) != PETSC_SUCCESS) trial.recover();
  else if (_rhs->fault() == Fault::None) print += hashOf(result.data, home.volume() * result.width);
  return PETSC_SUCCESS;
}

} // namespace tsswept
