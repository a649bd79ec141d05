#include "solve/step_queue.hpp"

#include "petsc/quiet_floats.hpp"
#include "petsc/scoped.hpp"

#include <numeric>

namespace tsswept {
namespace {

/// A run ends with a reduction, at which a NaN or an error on another rank is noticed. These keep that rare, yet soon.
constexpr Index most_levels = 8192, most_value_updates = Index{1} << 31;
constexpr Index most_kept_bytes = Index{32} << 20;

/// What the adaptor is told of the step that it is asked about. PETSc's operation takes no context.
thread_local struct Estimate {
  PetscInt order;
  PetscReal error;
} estimate;

PetscErrorCode reportError(TS, NormType, PetscInt *order, PetscReal *error) {
  if (order) *order = estimate.order;
  *error = estimate.error;
  return PETSC_SUCCESS;
}

/// The last call of the step that has led to the present time, if that was as long as the next will be. The tableau's
/// last stage need not lie at the end of the step to the last bit.
Instant lastCallBefore(TS ts, const Scheme &scheme) {
  const PetscReal dt = ts->time_step, guess = ts->ptime - dt;
  PetscReal start = guess;
  for (const PetscReal other : {std::nextafter(guess, PETSC_MIN_REAL), std::nextafter(guess, PETSC_MAX_REAL)})
    if (start + dt != ts->ptime) start = other;
  const Run step{ts->steps - 1, dt, start - dt, {start, ts->ptime}, {}, {}};
  return step.instant(scheme, static_cast<Index>(scheme.levels.size()));
}

bool isFailure(Fault fault) {
  return fault == Fault::FailsAtHome || fault == Fault::FailsOnBox || fault == Fault::Crashes;
}

} // namespace

StepQueue::StepQueue(const SolveContext &context, RunExecutor &executor, LastSlope &slope, Problem::Adaptor adaptor,
                     bool in_solve)
    : _context(context), _ts(context.ts), _executor(executor), _slope(slope), _adaptor(adaptor), _in_solve(in_solve),
      _lookahead(_ts, context.settings, executor), _finite{_ts->steps}, _probation_end(_ts->steps + probationSteps()) {}

/// A sweep goes back in time, which spoils a cursor into a table for good. So the first steps of the first long solve
/// keep to the order of time, and a cursor that moves during them is found without harm.
PetscInt StepQueue::probationSteps() const {
  const Settings &settings = _context.settings;
  const Choice &runs = _executor.workspace.tuning().runs;
  const Guard *const guard = _executor.workspace.guard();
  if (!guard || guard->inOrder(runs) || settings.check == TS_SWEPT_CHECK_NONE || settings.pure || errorControl() ||
      settings.schedule == TS_SWEPT_SCHEDULE_SWEPT || settings.depth != PETSC_DECIDE || !_executor.untried)
    return 0;
  const QuietFloats quiet;
  const auto per_step = static_cast<double>(kernel().levelsPerStep());
  const double steps =
      std::fmin(static_cast<double>(finalStep(_ts) - _ts->steps), (_ts->max_time - _ts->ptime) / _ts->time_step);
  const double levels = std::min(steps * per_step / (runs.tiling.size == Extents{} ? 8 : 64), 128.0);
  if (levels < 32) return 0;
  _executor.untried = false;
  return static_cast<PetscInt>(levels / per_step);
}

bool StepQueue::Premises::operator==(const Premises &other) const {
  return clock == other.clock && solution == other.solution && final_time == other.final_time &&
         bounds == other.bounds && next_stop == other.next_stop && every_step == other.every_step;
}

StepQueue::Premises StepQueue::premises(PetscInt step) const {
  Premises now{Clock::of(_ts),
               _ts->vec_sol,
               _ts->exact_final_time,
               {_ts->atol, _ts->rtol, _ts->adapt->dt_min, _ts->adapt->dt_max},
               _context.observers.nextStop(step),
               _context.observers.needEveryStep() != nullptr};
  now.clock.step = step;
  return now;
}

/// PETSc flags a restart on each rank on which a hook has opened the solution for writing, if only to read it. Passive
/// hooks may do so on some ranks alone.
bool StepQueue::restarts() const {
  const bool only_looked = _context.observers.hasHooks() && !whySingleSteps() && _steps_handed_out > 0;
  return _ts->steprollback || (_ts->steprestart && !only_looked);
}

PetscErrorCode StepQueue::catchUp() {
  const Observers &observers = _context.observers;
  const bool interrupted = !(premises(_ts->steps) == _left) || restarts(), stepwise = whySingleSteps();
  const bool visited = observers.nextVisit(_ts->steps - 1) == _ts->steps, by_program = observers.runProgram();
  bool changed = false;
  if ((visited && by_program) || stepwise) _executor.markStale();
  if (visited && !stepwise) {
    const PetscInt next_visit = observers.nextVisit(_ts->steps) - _run.first_step;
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
  if (std::exchange(_slope.after_checkpoint, false) && _ts->steps > 0) _slope.postpone(lastCallBefore(_ts, scheme()));
  if (_stops.empty() && !_diverges)
    PetscCall(errorControl() ? computeControlledSteps(outcome) : computeFixedSteps(outcome));
  obstacle = outcome.finding;
  if (!_stops.empty() && _stops.front() == 0) _stops.pop_front();
  if (!_stops.empty()) return handOut();
  if (std::exchange(_diverges, false))
    return _finite.diverge(_ts, _run.first_step + _run.steps(), _context.report.divergence);
  return PETSC_SUCCESS;
}

const char *StepQueue::whySingleSteps() const {
  if (!_in_solve)
    return "the program calls TSStep() itself, and may change the problem after every step. Use TSSolve()";
  if (const char *reason = _context.observers.needEveryStep()) return reason;
  if (_adaptor == Problem::Adaptor::Filter) return "the dsp adaptor changes dt at every step. Use -ts_adapt_type basic";
  if (_executor.remembers() && _context.observers.present())
    return "the right-hand side remembers its earlier calls. Let it look the time up afresh in each call";
  return _lookahead.distrust();
}

std::string StepQueue::whyHalo() const {
  const Settings &settings = _context.settings;
  if (settings.check == TS_SWEPT_CHECK_ALWAYS && _executor.workspace.guard())
    return "-ts_swept_check always needs the points along the edges computed twice. Leave it out to sweep";
  if (const char *reason = whySingleSteps()) return reason;
  if (_executor.remembers())
    return "the right-hand side remembers its earlier calls. Let it look the time up afresh in each call";
  if (_lookahead.wasInterrupted())
    return "a monitor changes dt or a limit at nearly every step. -ts_swept_monitor_interval n would sweep n steps at "
           "a "
           "time, but dt would then follow the solution only every n-th step, so leave a margin for stability";
  if (settings.lookahead == 1) return "-ts_swept_lookahead 1 asks for single steps. Raise it to sweep";
  if (mostKeptSteps() == 1 && (errorControl() || _context.observers.present()))
    return "the blocks are too large to hold steps for monitors or error control. Use more ranks";
  if (errorControl()) return "error control has changed dt at every step so far. A longer solve would sweep";
  return "the solve was too short: the first step is taken alone if monitors look. A longer solve would sweep";
}

PetscInt StepQueue::mostKeptSteps() const {
  const Engine &engine = _executor.workspace.engine();
  const Index bytes = engine.partition().largestBlock() * engine.width() * static_cast<Index>(sizeof(PetscScalar));
  return static_cast<PetscInt>(std::max<Index>(most_kept_bytes / bytes, 1));
}

/// A run may always go as far as the observers' next visit, and further if they are trusted.
PetscInt StepQueue::mostUnseenSteps() const {
  return std::max(_context.observers.nextVisit(_ts->steps) - _ts->steps, _lookahead.allowance());
}

/// As many equal steps as PETSc would take, up to `most_steps`.
void StepQueue::planRun(PetscInt most_steps) {
  _run = {_ts->steps, _ts->time_step, _ts->ptime_prev, {_ts->ptime}, {}, {}};
  do _run.times.push_back(_run.times.back() + _run.dt);
  while (_run.steps() < most_steps && !endsSolve(_ts, _run.first_step + _run.steps(), _run.times.back()) &&
         keepsTimeStep(_ts, _run.times.back(), _run.dt));
  _position = 0;
  _chosen_dt.reset();
  // If a monitor changes a lambda, the next step must still begin with the slope from before.
  _run.keeps_slopes = scheme().reusesLastSlope() && !_executor.workspace.guard() && _context.observers.runProgram();
  if (errorControl()) { // any step may turn out to be the last good one
    _run.tolerance = {_ts->adapt->wnormtype == NORM_INFINITY, _ts->atol, _ts->rtol, _ts->adapt->ignore_max, {}, {}};
    _run.kept.resize(_run.steps());
    std::iota(_run.kept.begin(), _run.kept.end(), 0);
  } else {
    const std::deque<PetscInt> stops = stopsWithin(_run.steps());
    _run.kept.assign(stops.begin(), stops.end() - 1);
  }
}

/// Each step that someone sees comes right after its predecessor, so that TSStep() records the right previous time and
/// TSInterpolate() has both ends. 0 stands for the start.
std::deque<PetscInt> StepQueue::stopsWithin(PetscInt steps) const {
  const Observers &observers = _context.observers;
  const PetscInt first = _run.first_step;
  std::deque<PetscInt> stops;
  const auto add = [&](std::initializer_list<PetscInt> more) {
    for (const PetscInt step : more)
      if (stops.empty() || stops.back() < step) stops.push_back(step);
  };
  for (PetscInt seen = observers.nextStop(first); seen - first <= steps && seen < PETSC_INT_MAX;
       seen = observers.nextStop(seen))
    add({seen - first - 1, seen - first});
  if (steps == 1 || endsSolve(_ts, first + steps, _run.times[steps])) add({steps - 1});
  add({steps});
  return stops;
}

PetscErrorCode StepQueue::makeRequest(bool exact, Request &request) {
  const Settings &settings = _context.settings;
  const Observers &observers = _context.observers;
  const Tuning &tuning = _executor.workspace.tuning();
  const Guard *const guard = _executor.workspace.guard();
  const bool stepwise = whySingleSteps(), program_looks = observers.runProgram();
  const PetscInt steps = _run.steps(), last = _run.first_step + steps;
  const bool seen = stepwise || observers.nextVisit(_run.first_step) <= last;
  const bool single = steps == 1 && (seen || errorControl() || _steps_handed_out > 0);

  request.choice = single ? tuning.single_step : tuning.runs;
  if (exact && request.choice.schedule == Schedule::Swept) request.choice = tuning.exact_runs;
  if (single && seen) request.choice.tiling = {}; // so that the last call is on the whole block
  const bool sampled = guard && settings.check != TS_SWEPT_CHECK_NONE && request.choice.schedule == Schedule::Swept;
  // The look after the second step finds a program that changes its solution at every step.
  request.consult = steps > 1 || errorControl() || sampled || _finite.due(_ts, last, _run.times.back()) ||
                    (guard && (_steps_handed_out == 2 || settings.check == TS_SWEPT_CHECK_ALWAYS ||
                               (!stepwise && !_lookahead.wasInterrupted())));

  const std::deque<PetscInt> stops = stopsWithin(steps);
  request.seen.assign(stops.begin(), stops.end());
  for (PetscInt step = observers.nextVisit(_run.first_step); program_looks && !settings.pure && step < last;
       step = observers.nextVisit(step))
    request.visits.push_back(step - _run.first_step);
  request.last_call =
      steps > 1 || (seen && !stepwise && _lookahead.onTrial()) || !guard || !guard->inOrder(request.choice);

  if (request.choice.schedule == Schedule::Classic && !tuning.too_narrow.empty())
    PetscCall(_context.report.fallBack(_ts, settings, tuning.too_narrow));
  const bool asked = settings.schedule == TS_SWEPT_SCHEDULE_HALO || settings.schedule == TS_SWEPT_SCHEDULE_AUTO;
  if (request.choice.schedule == Schedule::Halo && !asked)
    _context.report.reasons[static_cast<int>(Schedule::Halo)] = whyHalo();
  return scheme().reusesLastSlope() ? _slope.get(_ts, _executor.workspace.grid(), request.first_slope) : PETSC_SUCCESS;
}

PetscErrorCode StepQueue::attemptRun(PetscInt most_steps, bool exact, Outcome &outcome) {
  Request request;
  request.continues = _steps_handed_out > 0 && _position == _run.steps();
  planRun(most_steps);
  PetscCall(makeRequest(exact, request));
  _choice = request.choice;
  PetscCall(_executor.advance(_run, request, outcome));
  _ts->rhsfuncs += static_cast<PetscInt>(_executor.workspace.engine().work.levels);
  _context.report.add(_executor.workspace, request.choice);
  if (request.consult && !errorControl() && !outcome.finding && outcome.last_finite > 0)
    _finite.last_finite = _run.first_step + outcome.last_finite;
  return PETSC_SUCCESS;
}

/// Tries until it has a run that is right, or an obstacle in the outcome. The solution Vec still holds the start.
PetscErrorCode StepQueue::computeRun(PetscInt most_steps, Outcome &outcome) {
  const bool beyond_limits =
      errorControl() && (_ts->time_step < _ts->adapt->dt_min || _ts->time_step > _ts->adapt->dt_max);
  if (whySingleSteps() || beyond_limits) most_steps = 1;
  const bool on_probation = _ts->steps < _probation_end;
  // The first step goes alone, because a forcing that starts from zero would hide a cursor at the start.
  if (on_probation) most_steps = _steps_handed_out == 0 ? 1 : std::min(most_steps, _probation_end - _ts->steps);
  bool exact = on_probation || _executor.remembers();
  Finding suspicion; // of the swept rule's boxes, while the exact halo takes the steps again

  for (outcome.finding = std::exchange(_executor.pending, {});;) {
    Finding &finding = outcome.finding;
    if (isNeed(finding.fault)) {
      PetscCall(_executor.workspace.learn(presentOf(_ts), finding));
      _position = -1;
      suspicion = {};
    }
    if (finding) return PETSC_SUCCESS;
    PetscCall(attemptRun(most_steps, exact, outcome));

    const Guard *const guard = _executor.workspace.guard();
    const bool provable = guard && !guard->inOrder(_choice) && _context.settings.check != TS_SWEPT_CHECK_NONE;
    if (isFailure(finding.fault) && _run.steps() > 1) { // PETSc might never get that far
      if (errorControl()) _length_control.discard(_run.steps());
      most_steps = errorControl() ? 1 : std::clamp<PetscInt>(finding.step - _run.first_step, 1, _run.steps() - 1);
      finding = {};
    } else if (provable && (isFailure(finding.fault) || (!finding && outcome.last_finite < _run.steps()))) {
      suspicion = finding ? finding : Finding(Fault::BlockArray, _run.first_step);
      exact = true;
      finding = {};
    } else if (!finding) {
      break;
    }
  }
  if (!_executor.pending && outcome.last_finite == _run.steps()) _executor.pending = suspicion;
  if (!_executor.pending || isNeed(_executor.pending.fault)) return PETSC_SUCCESS;
  _context.report.by_petsc = true; // from the end of this run, if there is more to do
  return _context.report.fallBack(_ts, _context.settings, _executor.explain(_executor.pending));
}

PetscErrorCode StepQueue::computeFixedSteps(Outcome &outcome) {
  const Engine &engine = _executor.workspace.engine();
  const Index levels = kernel().levelsPerStep(), cycle = 2 * Index{_executor.workspace.tuning().runs.depth};
  const Index whole_cycles = cycle / std::gcd(cycle, levels);
  const Index bound =
      std::min(most_levels, most_value_updates / (engine.partition().largestBlock() * engine.width())) / levels;
  const PetscInt most = std::min({static_cast<PetscInt>(std::max(bound - bound % whole_cycles, whole_cycles)),
                                  mostUnseenSteps(), _context.outputs.stepsUntilPoll(_ts->steps)});
  PetscInt stop = _ts->steps;
  for (PetscInt room = mostKeptSteps(); room > 0 && stop - _ts->steps < most && stop < PETSC_INT_MAX;) {
    const PetscInt before = std::exchange(stop, _context.observers.nextStop(stop));
    room -= std::min<PetscInt>(stop - before, 2);
  }

  PetscCall(computeRun(std::min(most, stop - _ts->steps), outcome));
  if (outcome.finding) return PETSC_SUCCESS;
  _stops = stopsWithin(_run.steps());
  _diverges = outcome.last_finite < _run.steps();
  while (!_stops.empty() && _stops.back() > outcome.last_finite) _stops.pop_back();
  return PETSC_SUCCESS;
}

PetscErrorCode StepQueue::computeControlledSteps(Outcome &outcome) {
  const TSAdapt adapt = _ts->adapt;
  PetscBool accept = PETSC_TRUE; // tells the adaptor whether the last attempt has failed as well
  PetscInt good = 0;
  for (PetscInt rejections = 0; good == 0;) {
    PetscCall(computeRun(
        std::min({_length_control.length(), _context.settings.lookahead, mostKeptSteps(), mostUnseenSteps()}),
        outcome));
    if (outcome.finding) return PETSC_SUCCESS;
    _errors = outcome.errors;
    good = static_cast<PetscInt>(std::find_if(_errors.begin(), _errors.end(), [](PetscReal e) { return e > 1; }) -
                                 _errors.begin());
    const bool finite = _run.steps() == 1 ? outcome.last_finite == 1 : _errors[0] < PetscReal(1e9);
    if (_run.steps() == 1 && !finite) {
      _diverges = true;
      return PETSC_SUCCESS;
    }
    if (good > 0) break;
    _length_control.discard(_run.steps());
    if (!finite) continue; // a single step will tell what went wrong
    PetscCall(askAdaptor(1, adapt->dt_min, adapt->dt_max, accept));
    if (accept) { // at its least dt
      _chosen_dt = std::exchange(_ts->time_step, _run.dt);
      good = 1;
    } else if (_ts->reject++; ++rejections > _ts->max_reject && _ts->max_reject >= 0) {
      _ts->reason = TS_DIVERGED_STEP_REJECTED;
      return PETSC_SUCCESS;
    }
  }

  _stops = stopsWithin(good);
  PetscCall(_executor.workspace.engine().deliver(kernel().takeParcels({_stops.begin(), _stops.end()})));
  if (good < _run.steps()) _executor.markStale();
  if (outcome.cut_short && good < _run.steps()) PetscCall(_executor.verifyUpTo(_run, good, outcome.finding));
  if (outcome.finding) {
    _stops.clear();
    _executor.pending = outcome.finding;
    return computeControlledSteps(outcome);
  }

  // Where every step comes alone, dt is the adaptor's alone too, and the steps are TSRK's.
  const RunLength::Rule rule{adapt->safety, adapt->clip[0], adapt->dt_max, _context.petsc.description().order};
  _next_dt_bound = adapt->dt_max;
  if (!whySingleSteps() && !_chosen_dt) {
    _next_dt_bound = std::max(_length_control.conclude(rule, _run.dt, _errors, good), adapt->dt_min);
    _ts->reject += good < _run.steps() ? 1 : 0;
  }
  _finite.last_finite = _run.first_step + good;
  return PETSC_SUCCESS;
}

/// Puts a step of the run before the adaptor, which sets the next dt within the given bounds, and meets final times.
PetscErrorCode StepQueue::askAdaptor(PetscInt step, PetscReal least_dt, PetscReal most_dt, PetscBool &accept) {
  const TSAdapt adapt = _ts->adapt;
  const PetscStepper::Description &method = _context.petsc.description();
  _ts->steps = _run.first_step + step - 1;
  _ts->ptime = _run.times[step - 1];
  _ts->time_step = _run.dt;
  const Scoped answer(estimate, Estimate{method.order, errorControl() ? _errors[step - 1] : 0});
  const Scoped question(_ts->ops->evaluatewlte, errorControl() ? reportError : nullptr);
  const Scoped least(adapt->dt_min, least_dt), most(adapt->dt_max, most_dt);
  PetscReal next_dt = _run.dt;
  PetscCall(TSAdaptCandidatesClear(adapt));
  if (_context.petsc.family() == TS_SWEPT_METHOD_RK)
    PetscCall(TSAdaptCandidateAdd(adapt, method.name.c_str(), method.order, 1, 1, static_cast<PetscReal>(method.stages),
                                  PETSC_TRUE));
  PetscCall(TSAdaptChoose(adapt, _ts, _run.dt, nullptr, &next_dt, &accept));
  _ts->time_step = next_dt;
  return PETSC_SUCCESS;
}

/// Leaves in the program's context, and in the last slope, what PETSc's last call of this step would.
PetscErrorCode StepQueue::leaveLastCall() {
  const Observers &observers = _context.observers;
  const Grid &grid = _executor.workspace.grid();
  Guard *const guard = _executor.workspace.guard();
  const bool is_last = _position == _run.steps(), stepwise = whySingleSteps();
  const bool visited = observers.runProgram() && observers.nextVisit(_ts->steps) == _ts->steps + 1;
  const bool looked_at = stepwise || visited || (is_last && endsSolve(_ts, _ts->steps + 1, _ts->ptime));
  const bool repeated = guard && looked_at && !_context.settings.pure;
  if (repeated) PetscCall(guard->leaveLastCall(_position));
  if (visited && !stepwise)
    _lookahead.beforeVisit(_run.instant(scheme(), std::min(_position + 1, _run.steps()) * kernel().levelsPerStep()));

  if (!scheme().reusesLastSlope()) _slope.forget();
  else if (is_last) return _slope.keep(grid, _ts->vec_sol, kernel().lastSlope());
  else if (repeated) return _slope.keep(grid, _ts->vec_sol, guard->lastSlope());
  else if (_run.keeps_slopes && _position > 0) return _slope.keep(grid, _ts->vec_sol, kernel().keptSlope(_position));
  else _slope.postpone(_run.instant(scheme(), _position * kernel().levelsPerStep()));
  return PETSC_SUCCESS;
}

PetscErrorCode StepQueue::handOut() {
  _position = _stops.front();
  _stops.pop_front();
  if (_ts->prestage) { // declared passive
    if (scheme().reusesLastSlope()) PetscCall(TSPreStage(_ts, _ts->ptime));
    for (const Level &level : scheme().levels) PetscCall(TSPreStage(_ts, _ts->ptime + _run.dt * level.time));
  }

  PetscBool accept = PETSC_TRUE;
  const TSAdapt adapt = _ts->adapt;
  if (_chosen_dt) _ts->time_step = *_chosen_dt;
  else if (!errorControl()) PetscCall(askAdaptor(_position, adapt->dt_min, adapt->dt_max, accept));
  else if (!_stops.empty()) PetscCall(askAdaptor(_position, _run.dt, _run.dt, accept));
  else PetscCall(askAdaptor(_position, adapt->dt_min, std::min(_next_dt_bound, adapt->dt_max), accept));
  _ts->ptime = _run.times[_position];

  PetscCall(copyLastStep(End::After, _ts->vec_sol));
  PetscCall(leaveLastCall());
  _steps_handed_out++;
  _left = premises(_ts->steps + 1); // TSStep() has yet to count this step
  return _stops.empty() ? _context.outputs.progress(_ts, _ts->steps + 1, _ts->ptime) : PETSC_SUCCESS;
}

PetscErrorCode StepQueue::copyLastStep(End end, Vec to) const {
  const PetscInt step = end == End::After ? _position : _position - 1;
  PetscCheck(end == End::After || std::binary_search(_run.kept.begin(), _run.kept.end(), step), commOf(_ts),
             PETSC_ERR_ARG_WRONGSTATE,
             "TSSWEPT has not kept the start of the last step. Add a monitor, so that it keeps every step");
  return _executor.workspace.grid().store(to, kernel().result(step));
}

} // namespace tsswept
