#include "solve/stepper.hpp"

#include "ts/swept.hpp"

namespace tsswept {

PetscErrorCode Stepper::step() {
  const bool new_solve = !continuesSolve();
  _solving = false; // until this step has succeeded
  if (new_solve) PetscCall(beginSolve());
  _swept.observers.applyInterval();

  Problem problem;
  PetscCall(problem.read(_ts, _swept.settings, _swept.base));
  if (new_solve || !(problem == _problem)) PetscCall(takeUp(problem));

  const char *const needs_stages = _swept.observers.needStages();
  if (_sweeper && !needs_stages) {
    Fault fault = Fault::None;
    _last = Taken::None;
    if (_runner) PetscCall(_runner->catchUp());
    else _runner.emplace(_ts, _swept, *_sweeper, _slope, _problem.adaptor, _in_solve);
    PetscCall(_runner->step(fault));
    if (fault != Fault::None) {
      _obstacle = explain(fault);
      _runner.reset();
      _sweeper.reset();
    } else if (_ts->reason >= 0) {
      _last = Taken::OnBoxes;
      // TSSolve() will interpolate, but only after the hooks, which may change the equation.
      const bool overshoots = _ts->exact_final_time == TS_EXACTFINALTIME_INTERPOLATE && _ts->ptime > _ts->max_time;
      if (overshoots && !_swept.base.description().linear_interpolation) PetscCall(recoverStages());
    }
  }
  if (!_sweeper || needs_stages) {
    const std::string reason = needs_stages ? needs_stages : _obstacle;
    PetscCheck(_swept.settings.substeps.empty(), commOf(_ts), PETSC_ERR_SUP, "TSSWEPT cannot run substeps: %s",
               reason.c_str());
    PetscCall(_swept.fallBack(_ts, reason));
    PetscCall(stepByPetsc());
  }

  _time_reached = _ts->ptime;
  _solving = _ts->reason >= 0 && !(_in_solve && endsSolve(_ts, _ts->steps + 1, _ts->ptime));
  return PETSC_SUCCESS;
}

/// The TS tells its type neither when a solve begins nor when it ends.
bool Stepper::continuesSolve() const {
  if (!_solving || _ts->solvetime != _solve_time) return false;
  return _in_solve ? _ts->ptime >= _time_reached || _ts->steprollback : !stepIsInSolve();
}

PetscErrorCode Stepper::beginSolve() {
  const PetscInt step = _ts->steps;
  PetscCall(_swept.outputs.beginSolve(_ts));
  if (_ts->steps != step) _ts->steprestart = PETSC_TRUE;
  _in_solve = stepIsInSolve();
  _solve_time = _ts->solvetime;
  _finite = {_ts->steps};
  _swept.report = {};
  return PETSC_SUCCESS;
}

/// For a new solve or a changed problem.
PetscErrorCode Stepper::takeUp(const Problem &problem) {
  const Check::Instants instants = instantsToCheck(_ts, problem.errorControl());
  _runner.reset();
  if (_last != Taken::ByPetsc) _last = Taken::None;
  bool usable = problem == _problem;
  if (usable && _sweeper) {
    PetscCall(_sweeper->checkAgain(instants, usable));
    _swept.report.addPreparation(*_sweeper);
  }
  if (usable) return PETSC_SUCCESS;

  const bool other_grid = problem.ids[0] != _problem.ids[0];
  if (other_grid) {
    PetscCall(_swept.base.reset());
    _previous.reset();
    _slope = {};
  }
  if (other_grid || problem.method_revision != _problem.method_revision) {
    _slope.valid = false;
    _last = Taken::None;
  }
  _problem = {};
  _sweeper.reset();
  PetscCall(createSweeper(problem, instants));
  _problem = problem;
  return PETSC_SUCCESS;
}

PetscErrorCode Stepper::createSweeper(const Problem &problem, const Check::Instants &instants) {
  const Settings &settings = _swept.settings;
  std::optional<Scheme> scheme = substeps(settings.substeps.size());
  if (settings.substeps.empty()) PetscCall(_swept.base.scheme(problem.errorControl(), scheme));
  if (problem.adaptor == Problem::Adaptor::Other) {
    _obstacle = "the adaptor needs the stages as Vecs. Use -ts_adapt_type none, basic or dsp";
    return PETSC_SUCCESS;
  }
  if (!scheme) {
    _obstacle = "the method lacks an error estimate, or has an impossible number of stages";
    return PETSC_SUCCESS;
  }
  Fault fault = problem.fault(settings);
  auto sweeper = std::make_unique<Sweeper>(_ts, settings);
  if (fault == Fault::None) PetscCall(sweeper->setUp(problem.dm, problem.rhs, *scheme, instants, fault));
  // TSEULER's work Vec holds the last solution, not zeros.
  if (sweeper->wallsUnwritten() && _swept.base.family() == TS_SWEPT_METHOD_EULER) fault = Fault::Unwritten;
  _swept.report.addPreparation(*sweeper);
  _obstacle = explain(fault);
  if (fault == Fault::None) _sweeper = std::move(sweeper);
  return PETSC_SUCCESS;
}

PetscErrorCode Stepper::stepByPetsc() {
  BaseStepper &base = _swept.base;
  Report &report = _swept.report;
  PetscCall(base.setUp());
  if (_last != Taken::ByPetsc) _ts->steprestart = PETSC_TRUE; // the base stepper lacks the last slope
  if (base.family() != TS_SWEPT_METHOD_RK) {
    if (!_previous) PetscCall(VecDuplicate(_ts->vec_sol, _previous.out()));
    PetscCall(VecCopy(_ts->vec_sol, _previous));
  }
  const PetscInt evaluations = _ts->rhsfuncs, step = _ts->steps + 1;
  _last = Taken::ByPetsc;
  _slope.valid = false;
  _runner.reset();
  PetscCall(base.operations().step(_ts));

  int ranks = 0;
  PetscCallMPI(MPI_Comm_size(commOf(_ts), &ranks));
  report.addStepByPetsc(_ts->rhsfuncs - evaluations, ranks > 1);
  if (_ts->reason < 0) return PETSC_SUCCESS;
  PetscCall(_swept.outputs.progress(_ts, step, _ts->ptime));
  if (!_finite.due(_ts, step, _ts->ptime)) return PETSC_SUCCESS;
  PetscReal norm = 0;
  PetscCall(VecNorm(_ts->vec_sol, NORM_1, &norm));
  report.work.reductions++;
  if (PetscIsInfOrNanReal(norm)) return _finite.diverge(_ts, step, report.divergence);
  _finite.last_finite = step;
  return PETSC_SUCCESS;
}

PetscErrorCode Stepper::copyLastStep(End end, Vec to) {
  return lastStepByPetsc() ? VecCopy(end == End::After ? _ts->vec_sol : _previous.get(), to)
                           : _runner->copyLastStep(end, to);
}

PetscErrorCode Stepper::recoverStages() {
  PetscCall(_swept.base.setUp());
  if (_last != Taken::OnBoxes) return PETSC_SUCCESS;
  Owned<Vec> redone, taken;
  PetscCall(VecDuplicate(_ts->vec_sol, redone.out()));
  PetscCall(VecDuplicate(_ts->vec_sol, taken.out()));
  PetscCall(copyLastStep(End::Before, redone));
  PetscCall(copyLastStep(End::After, taken));
  PetscCall(_swept.base.redo(_runner->lastStep(), redone, _runner->reusedSlope()));

  PetscReal size = 0, difference = 0;
  PetscCall(VecAXPY(redone, -1, taken));
  PetscCall(VecNorm(taken, NORM_INFINITY, &size));
  PetscCall(VecNorm(redone, NORM_INFINITY, &difference));
  PetscCheck(
      difference <= Probe::tolerance * size, commOf(_ts), PETSC_ERR_ARG_WRONGSTATE,
      "TSSWEPT keeps no stages, and cannot compute those of the last step again, because the right-hand side has "
      "changed since. Interpolate before you change it, or use -ts_type rk");
  _last = Taken::OnBoxesAndRedone;
  return PETSC_SUCCESS;
}

} // namespace tsswept
