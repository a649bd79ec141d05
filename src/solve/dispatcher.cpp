#include "solve/dispatcher.hpp"

#include "guard/reasons.hpp"

namespace tsswept {

PetscErrorCode Dispatcher::step() {
  if (Mask *const mask = Mask::worn(); mask && _ts->dm) { // this TS steps within another's right-hand side
    int ranks = 0;
    PetscCallMPI(MPI_Comm_size(commOf(_ts), &ranks));
    if (ranks > 1) mask->report(Fault::Collective, "TSStep()");
    PetscCheck(ranks == 1 && !mask->covers(_ts->dm), PETSC_COMM_SELF, PETSC_ERR_SUP, "it steps another TS on its grid");
  }
  const bool new_solve = !continuesSolve();
  _solving = false; // until this step has succeeded
  if (new_solve) PetscCall(beginSolve());
  _context.observers.applyInterval();
  if (!(_ts->time_step >= 0)) return _context.petsc.step(nullptr); // which refuses, in its own words

  Problem problem;
  PetscCall(problem.read(_ts, _context.settings, _context.petsc));
  const char *const needs_stages = _context.observers.needStages();
  if (needs_stages) _stale = true;
  else if (new_solve || _stale || !(problem == _problem)) PetscCall(takeUp(problem));

  if (_executor && !needs_stages) PetscCall(stepOnBoxes());
  if (!_executor || needs_stages) PetscCall(stepByPetsc(needs_stages ? needs_stages : _obstacle));
  _time_reached = _ts->ptime;
  _solving = _ts->reason >= 0 && !(_in_solve && endsSolve(_ts, _ts->steps + 1, _ts->ptime));
  return PETSC_SUCCESS;
}

PetscErrorCode Dispatcher::stepOnBoxes() {
  Finding obstacle;
  _last = Taken::None;
  _first_slope.reset();
  if (_queue) PetscCall(_queue->catchUp());
  else _queue.emplace(_context, *_executor, _slope, _problem.adaptor, _in_solve);
  PetscCall(_queue->step(obstacle));
  if (obstacle) return leaveBoxes(obstacle);
  if (_ts->reason < 0) return PETSC_SUCCESS;
  _last = Taken::OnBoxes;
  // TSSolve() will interpolate, but only after the hooks, which may change the equation.
  const bool overshoots = _ts->exact_final_time == TS_EXACTFINALTIME_INTERPOLATE && _ts->ptime > _ts->max_time;
  return overshoots && !_context.petsc.description().linear_interpolation ? recoverStages() : PETSC_SUCCESS;
}

PetscErrorCode Dispatcher::leaveBoxes(const Finding &obstacle) {
  Workspace &workspace = _executor->workspace;
  bool kept = false;
  Vec slope = nullptr;
  _obstacle = _executor->explain(obstacle);
  _obstacle_in_doubt = obstacle.fault == Fault::FailsAtHome;
  PetscCall(workspace.releaseKeptVecs(kept));
  if (workspace.kernel().scheme().reusesLastSlope()) PetscCall(_slope.get(_ts, workspace.grid(), slope));
  _first_slope = Owned<Vec>::share(slope);
  _context.report.addPreparation(workspace);
  _queue.reset();
  _executor.reset();
  return PETSC_SUCCESS;
}

/// The TS tells its type neither when a solve begins nor when it ends.
bool Dispatcher::continuesSolve() const {
  if (!_solving || _ts->solvetime != _solve_time) return false;
  return _in_solve ? _ts->ptime >= _time_reached || _ts->steprollback : !stepIsInSolve(_ts);
}

PetscErrorCode Dispatcher::beginSolve() {
  const PetscInt step = _ts->steps;
  PetscCall(_context.outputs.beginSolve(_ts));
  if (_ts->steps != step) _ts->steprestart = PETSC_TRUE;
  _slope.after_checkpoint = _context.outputs.takeRestarted();
  _in_solve = stepIsInSolve(_ts);
  _solve_time = _ts->solvetime;
  _finite = {_ts->steps};
  _context.report.beginSolve();
  return PETSC_SUCCESS;
}

/// For a new solve or a changed problem.
PetscErrorCode Dispatcher::takeUp(const Problem &problem) {
  _queue.reset();
  _stale = false;
  if (_last != Taken::ByPetsc) _last = Taken::None;
  const bool solves_a_coefficient = _executor && _executor->workspace.replicates(_ts->vec_sol);
  if (problem == _problem && !solves_a_coefficient)
    return _executor ? _executor->beginSolve(presentOf(_ts)) : PETSC_SUCCESS;

  const bool other_grid = problem.dm_id != _problem.dm_id;
  if (other_grid && _problem.dm_id != 0) {
    PetscCall(_context.petsc.reset());
    _previous.reset();
    _slope = {};
  }
  if (other_grid || problem.method_revision != _problem.method_revision) {
    _slope.forget();
    _last = Taken::None;
  }
  _problem = {};
  _executor.reset();
  PetscCall(createExecutor(problem));
  _problem = problem;
  return PETSC_SUCCESS;
}

PetscErrorCode Dispatcher::createExecutor(const Problem &problem) {
  const Settings &settings = _context.settings;
  std::optional<Scheme> scheme = substeps(settings.substeps.size());
  if (settings.substeps.empty()) PetscCall(_context.petsc.scheme(problem.errorControl(), scheme));
  _obstacle = explain(Finding(problem.fault(settings)), 0);
  _obstacle_in_doubt = !scheme;
  if (!scheme) _obstacle = "the method has no error estimate. Use -ts_adapt_type none";
  if (problem.adaptor == Problem::Adaptor::Other)
    _obstacle = "the adaptor needs the stages as Vecs. Use -ts_adapt_type none, basic or dsp";
  if (problem.multirate) _obstacle = "the method is a multirate one. Leave out -ts_rk_multirate";
  if (!_obstacle.empty()) return PETSC_SUCCESS;
  PetscCheck(
      problem.rhs.function || !settings.substeps.empty(), commOf(_ts), PETSC_ERR_ARG_WRONGSTATE,
      "TSSWEPT has nothing to step. Call TSSetRHSFunction(), DMDATSSetRHSFunctionLocal() or TSSweptAddSubstep()");

  Finding finding;
  auto executor = std::make_unique<RunExecutor>(_ts, settings, problem.rhs, *scheme);
  PetscCall(executor->setUp(problem.dm, presentOf(_ts), finding, _first_slope));
  // TSEULER's work Vec holds the last solution, not zeros.
  if (executor->workspace.footprint().walls_unwritten && _context.petsc.family() == TS_SWEPT_METHOD_EULER)
    finding.merge(Finding(Fault::Unwritten, _ts->steps));
  _context.report.addPreparation(executor->workspace);
  _obstacle = executor->explain(finding);
  if (!finding) _executor = std::move(executor);
  return PETSC_SUCCESS;
}

PetscErrorCode Dispatcher::stepByPetsc(const std::string &reason) {
  PetscStepper &base = _context.petsc;
  Report &report = _context.report;
  PetscCheck(_context.settings.substeps.empty(), commOf(_ts), PETSC_ERR_SUP, "TSSWEPT cannot run substeps: %s",
             reason.c_str());
  const bool warn_afterwards = std::exchange(_obstacle_in_doubt, false);
  if (!warn_afterwards) PetscCall(report.fallBack(_ts, _context.settings, reason));
  const Owned<Vec> first_slope = std::move(_first_slope);
  const bool takes_over = _last != Taken::ByPetsc;
  if (takes_over) _ts->steprestart = PETSC_TRUE; // PETSc's stepper lacks the last slope
  if (base.family() != TS_SWEPT_METHOD_RK) {
    if (!_previous) PetscCall(VecDuplicate(_ts->vec_sol, _previous.out()));
    PetscCall(VecCopy(_ts->vec_sol, _previous));
  }
  const PetscInt evaluations = _ts->rhsfuncs, step = _ts->steps + 1;
  _last = Taken::ByPetsc;
  _slope.forget();
  _queue.reset();
  PetscCall(base.step(takes_over ? first_slope.get() : nullptr));
  if (warn_afterwards) PetscCall(report.fallBack(_ts, _context.settings, reason));

  int ranks = 0;
  PetscCallMPI(MPI_Comm_size(commOf(_ts), &ranks));
  report.addStepByPetsc(_ts->rhsfuncs - evaluations, ranks > 1);
  if (_ts->reason < 0) return PETSC_SUCCESS;
  PetscCall(_context.outputs.progress(_ts, step, _ts->ptime));
  if (!_finite.due(_ts, step, _ts->ptime)) return PETSC_SUCCESS;
  PetscReal norm = 0;
  PetscCall(VecNorm(_ts->vec_sol, NORM_1, &norm));
  report.work.reductions++;
  if (PetscIsInfOrNanReal(norm)) return _finite.diverge(_ts, step, report.divergence);
  _finite.last_finite = step;
  return PETSC_SUCCESS;
}

PetscErrorCode Dispatcher::copyLastStep(End end, Vec to) {
  return lastStepByPetsc() ? VecCopy(end == End::After ? _ts->vec_sol : _previous.get(), to)
                           : _queue->copyLastStep(end, to);
}

PetscErrorCode Dispatcher::recoverStages() {
  PetscCall(_context.petsc.setUp());
  if (_last != Taken::OnBoxes) return PETSC_SUCCESS;
  Owned<Vec> redone, taken;
  PetscCall(VecDuplicate(_ts->vec_sol, redone.out()));
  PetscCall(VecDuplicate(_ts->vec_sol, taken.out()));
  PetscCall(copyLastStep(End::Before, redone));
  PetscCall(copyLastStep(End::After, taken));
  PetscCall(_context.petsc.redo(_queue->lastStep(), redone, _queue->reusedSlope()));

  PetscReal size = 0, difference = 0;
  PetscCall(VecAXPY(redone, -1, taken));
  PetscCall(VecNorm(taken, NORM_INFINITY, &size));
  PetscCall(VecNorm(redone, NORM_INFINITY, &difference));
  PetscCheck(
      difference <= 1e4 * PETSC_MACHINE_EPSILON * size, commOf(_ts), PETSC_ERR_ARG_WRONGSTATE,
      "TSSWEPT keeps no stages, and cannot compute those of the last step again, because the right-hand side has "
      "changed since. Interpolate before you change it, or use -ts_type rk");
  _last = Taken::OnBoxesAndRedone;
  return PETSC_SUCCESS;
}

} // namespace tsswept
