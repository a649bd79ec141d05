// Hands the steps of a run to TSSolve(), and drops those that the program has made void.
#include "solve/step_queue.hpp"

#include "petsc/step_control.hpp"
#include "petsc/ts_fields.hpp"

namespace tsswept {
namespace {

/// The last call of the step that has led to the present time, if that was as long as the next will be. The tableau's
/// last stage need not lie at the end of the step to the last bit.
Instant lastCallBefore(const Clock &now, const Scheme &scheme) {
  const PetscReal dt = now.dt, guess = now.time - dt;
  PetscReal start = guess;
  for (const PetscReal other : {std::nextafter(guess, PETSC_MIN_REAL), std::nextafter(guess, PETSC_MAX_REAL)})
    if (start + dt != now.time) start = other;
  const Run step{now.step - 1, dt, start - dt, {start, now.time}, {}, {}};
  return step.instant(scheme, static_cast<Index>(scheme.levels.size()));
}

} // namespace

StepQueue::StepQueue(const SolveContext &context, RunExecutor &executor, LastSlope &slope, Problem::Adaptor adaptor,
                     bool in_solve)
    : _context(context), _ts(context.ts), _executor(executor), _slope(slope), _adaptor(adaptor), _in_solve(in_solve),
      _lookahead(_ts, context.settings, executor), _finite{now().step}, _probation_end(now().step + probationSteps()) {}

bool StepQueue::Premises::operator==(const Premises &other) const {
  return clock == other.clock && solution == other.solution && final_time == other.final_time &&
         bounds == other.bounds && next_stop == other.next_stop && every_step == other.every_step;
}

StepQueue::Premises StepQueue::premises(PetscInt step) const {
  const StepControl control = StepControl::of(_ts);
  Premises present{now(),
                   solutionOf(_ts),
                   control.final_time,
                   {control.absolute, control.relative, control.least_dt, control.most_dt},
                   _context.observers.nextStop(step),
                   _context.observers.needEveryStep() != nullptr};
  present.clock.step = step;
  return present;
}

/// PETSc flags a restart on each rank on which a hook has opened the solution for writing, if only to read it. Passive
/// hooks may do so on some ranks alone.
bool StepQueue::restarts() const {
  const bool only_looked = _context.observers.hasHooks() && !whySingleSteps() && _steps_handed_out > 0;
  return wasRolledBack(_ts) || (restartsStep(_ts) && !only_looked);
}

PetscErrorCode StepQueue::catchUp() {
  const Observers &observers = _context.observers;
  const bool interrupted = !(premises(now().step) == _left) || restarts(), stepwise = whySingleSteps();
  const bool visited = observers.nextVisit(now().step - 1) == now().step, by_program = observers.runProgram();
  bool changed = false;
  if ((visited && by_program) || stepwise) _executor.markStale();
  if (visited && !stepwise) {
    const PetscInt next_visit = observers.nextVisit(now().step) - _run.first_step;
    const bool last_but_one = !_stops.empty() && next_visit >= _stops.back();
    PetscCall(_lookahead.afterVisit({_position, next_visit, !_stops.empty(), last_but_one, interrupted, by_program},
                                    changed));
  }
  if (!interrupted && !changed) return PETSC_SUCCESS;
  PetscCheck(_stops.empty() || !_executor.remembers(), commOf(_ts), PETSC_ERR_SUP,
             "TSSWEPT cannot give the right answer: %s", _executor.explain(Finding(Fault::Remembers)).c_str());
  _stops.clear();
  _diverges = false;
  return PETSC_SUCCESS;
}

PetscErrorCode StepQueue::step(Finding &obstacle) {
  Outcome outcome;
  if (restarts()) _slope.forget();
  if (std::exchange(_slope.after_checkpoint, false) && now().step > 0) _slope.postpone(lastCallBefore(now(), scheme()));
  if (_stops.empty()) _watching_is_dear = watchingIsDear();
  if (_stops.empty() && !_diverges)
    PetscCall(errorControl() ? computeControlledSteps(outcome) : computeFixedSteps(outcome));
  obstacle = outcome.finding;
  if (!_stops.empty() && _stops.front() == 0) _stops.pop_front();
  if (!_stops.empty()) return handOut();
  if (std::exchange(_diverges, false))
    return _finite.diverge(_ts, _run.first_step + _run.steps(), _context.report.divergence);
  return PETSC_SUCCESS;
}

/// Leaves in the program's context, and in the last slope, what PETSc's last call of this step would.
PetscErrorCode StepQueue::leaveLastCall() {
  const Observers &observers = _context.observers;
  const Grid &grid = _executor.workspace.grid();
  Guard *const guard = _executor.workspace.guard();
  const bool is_last = _position == _run.steps(), stepwise = whySingleSteps();
  const bool visited = observers.runProgram() && observers.nextVisit(now().step) == now().step + 1;
  const bool looked_at = stepwise || visited || (is_last && endsSolve(_ts, now().step + 1, now().time));
  const bool repeated = guard && looked_at && !_context.settings.pure;
  if (repeated) PetscCall(guard->leaveLastCall(_position));
  if (visited && !stepwise)
    _lookahead.beforeVisit(_run.instant(scheme(), std::min(_position + 1, _run.steps()) * kernel().levelsPerStep()));

  if (!scheme().reusesLastSlope()) _slope.forget();
  else if (is_last) return _slope.keep(grid, solutionOf(_ts), kernel().lastSlope());
  else if (repeated) return _slope.keep(grid, solutionOf(_ts), guard->lastSlope());
  else if (_run.keeps_slopes && _position > 0) return _slope.keep(grid, solutionOf(_ts), kernel().keptSlope(_position));
  else _slope.postpone(_run.instant(scheme(), _position * kernel().levelsPerStep()));
  return PETSC_SUCCESS;
}

PetscErrorCode StepQueue::handOut() {
  _position = _stops.front();
  _stops.pop_front();
  if (Hooks::of(_ts).pre_stage) { // declared passive
    if (scheme().reusesLastSlope()) PetscCall(TSPreStage(_ts, now().time));
    for (const Level &level : scheme().levels) PetscCall(TSPreStage(_ts, now().time + _run.dt * level.time));
  }

  PetscBool accept = PETSC_TRUE;
  const StepControl control = StepControl::of(_ts);
  if (_chosen_dt) PetscCall(TSSetTimeStep(_ts, *_chosen_dt));
  else if (!errorControl()) PetscCall(askAdaptor(_position, control.least_dt, control.most_dt, accept));
  else if (!_stops.empty()) PetscCall(askAdaptor(_position, _run.dt, _run.dt, accept));
  else PetscCall(askAdaptor(_position, control.least_dt, std::min(_next_dt_bound, control.most_dt), accept));
  PetscCall(TSSetTime(_ts, _run.times[_position]));

  PetscCall(copyLastStep(End::After, solutionOf(_ts)));
  PetscCall(leaveLastCall());
  _steps_handed_out++;
  _left = premises(now().step + 1); // TSStep() has yet to count this step
  return _stops.empty() ? _context.outputs.progress(_ts, now().step + 1, now().time) : PETSC_SUCCESS;
}

PetscErrorCode StepQueue::copyLastStep(End end, Vec to) const {
  const PetscInt step = end == End::After ? _position : _position - 1;
  PetscCheck(end == End::After || std::binary_search(_run.kept.begin(), _run.kept.end(), step), commOf(_ts),
             PETSC_ERR_ARG_WRONGSTATE,
             "TSSWEPT has not kept the start of the last step. Add a monitor, so that it keeps every step");
  return _executor.workspace.grid().store(to, kernel().result(step));
}

} // namespace tsswept
