#include "solve/runner.hpp"

#include "petsc/scoped.hpp"
#include "ts/swept.hpp"

#include <numeric>

namespace tsswept {
namespace {

/// A run ends with a reduction, at which a NaN or an error on another rank is noticed. These keep that rare, yet soon.
constexpr Index most_levels = 8192, most_value_updates = Index{1} << 31;
constexpr Index most_kept_bytes = Index{32} << 20;

/// When hooks run, the check at the start may not hold for long. Steps 16, 64, 256, ... are audited.
bool auditDue(PetscInt count) { return count >= 16 && (count & (count - 1)) == 0 && count % 3 == 1; }

PetscErrorCode reportError(TS ts, NormType, PetscInt *order, PetscReal *error) {
  const Swept &swept = *findSwept(ts);
  if (order) *order = swept.base.description().order;
  *error = swept.stepper->runner().error();
  return PETSC_SUCCESS;
}

} // namespace

Runner::Runner(TS ts, Swept &swept, Sweeper &sweeper, LastSlope &slope, Problem::Adaptor adaptor, bool in_solve)
    : _ts(ts), _swept(swept), _sweeper(sweeper), _slope(slope), _adaptor(adaptor), _in_solve(in_solve),
      _lookahead(ts->steps), _finite{ts->steps}, _last_checked(ts->steps) {}

bool Runner::Situation::operator==(const Situation &other) const {
  return clock == other.clock && solution == other.solution && final_time == other.final_time &&
         bounds == other.bounds && next_stop == other.next_stop && every_step == other.every_step;
}

Runner::Situation Runner::situation(PetscInt step) const {
  Situation now{Clock::of(_ts),
                _ts->vec_sol,
                _ts->exact_final_time,
                {_ts->atol, _ts->rtol, _ts->adapt->dt_min, _ts->adapt->dt_max},
                _swept.observers.nextStop(step),
                _swept.observers.needEveryStep() != nullptr};
  now.clock.step = step;
  return now;
}

/// PETSc flags a restart on each rank on which a hook has opened the solution for writing, if only to read it. Passive
/// hooks may do so on some ranks alone.
bool Runner::restarts() const {
  const bool only_looked = _swept.observers.hasHooks() && !whySingleSteps() && _steps_handed_out > 0;
  return _ts->steprollback || (_ts->steprestart && !only_looked);
}

PetscErrorCode Runner::catchUp() {
  const bool interrupted = !(situation(_ts->steps) == _left) || restarts();
  const bool visited = _swept.observers.nextVisit(_ts->steps - 1) == _ts->steps;
  if (visited || whySingleSteps()) _sweeper.markStale();
  if (visited && !whySingleSteps()) {
    const PetscInt next_visit = _swept.observers.nextVisit(_ts->steps) - _run.first_step;
    PetscCall(
        _lookahead.afterVisit(_ts, _sweeper, {_position, next_visit, _stops.empty() ? 0 : _stops.back(), interrupted}));
  }
  if (interrupted) {
    _stops.clear();
    _diverges = false;
  }
  return PETSC_SUCCESS;
}

PetscErrorCode Runner::step(Fault &fault) {
  Outcome outcome;
  if (restarts()) _slope.valid = false;
  if (_stops.empty() && !_diverges)
    PetscCall(errorControl() ? computeControlledSteps(outcome) : computeFixedSteps(outcome));
  fault = outcome.fault;
  if (!_stops.empty() && _stops.front() == 0) _stops.pop_front();
  if (!_stops.empty()) return handOut();
  if (std::exchange(_diverges, false))
    return _finite.diverge(_ts, _run.first_step + _run.steps(), _swept.report.divergence);
  return PETSC_SUCCESS;
}

const char *Runner::whySingleSteps() const {
  if (!_in_solve) return "the program calls TSStep() itself, and may change the problem after every step";
  if (const char *reason = _swept.observers.needEveryStep()) return reason;
  if (_adaptor == Problem::Adaptor::Filter) return "the dsp adaptor changes dt at every step";
  return _lookahead.distrust();
}

PetscInt Runner::mostKeptSteps() const {
  const Engine &engine = _sweeper.engine();
  const Index bytes = engine.partition().largestBlock() * engine.width() * static_cast<Index>(sizeof(PetscScalar));
  return static_cast<PetscInt>(std::max<Index>(most_kept_bytes / bytes, 1));
}

/// A run may always go as far as the observers' next visit, and further if they are trusted.
PetscInt Runner::mostUnseenSteps() const {
  return std::max(_swept.observers.nextVisit(_ts->steps) - _ts->steps, _lookahead.allowance(_swept.settings.lookahead));
}

/// As many equal steps as PETSc would take, up to `most_steps`.
void Runner::planRun(PetscInt most_steps) {
  _run = {_ts->steps, _ts->time_step, {_ts->ptime}, {}, {}};
  do _run.times.push_back(_run.times.back() + _run.dt);
  while (_run.steps() < most_steps && !endsSolve(_ts, _run.first_step + _run.steps(), _run.times.back()) &&
         keepsTimeStep(_ts, _run.times.back(), _run.dt));
  _position = 0;
  _chosen_dt.reset();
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
std::deque<PetscInt> Runner::stopsWithin(PetscInt steps) const {
  const Observers &observers = _swept.observers;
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

PetscErrorCode Runner::makeRequest(Request &request) {
  const Settings &settings = _swept.settings;
  const Tuning &tuning = _sweeper.tuning();
  const char *const stepwise = whySingleSteps();
  const PetscInt steps = _run.steps(), last = _run.first_step + steps,
                 first_visit = _swept.observers.nextVisit(_run.first_step);
  const bool seen = stepwise || first_visit <= last;
  const bool single = steps == 1 && (seen || errorControl() || _steps_handed_out > 0);

  request.choice = single ? tuning.single_step : tuning.runs;
  // Programs read what their last evaluation has left in the context, such as the largest wave speed on the block.
  if (single && seen) request.choice.tiling = {};
  request.speculative = steps > 1 && (errorControl() || _lookahead.wasInterrupted());
  const bool sample = auditDue(_steps_handed_out + 1) ||
                      (_in_solve && _steps_handed_out > 0 && endsSolve(_ts, last, _run.times.back()));
  request.audit =
      settings.check == TS_SWEPT_CHECK_ALWAYS || (settings.check == TS_SWEPT_CHECK_START && stepwise && sample);
  request.consult = steps > 1 || errorControl() || request.audit || _finite.due(_ts, last, _run.times.back());

  if (request.choice.schedule == Schedule::Classic && !tuning.too_narrow.empty())
    PetscCall(_swept.fallBack(_ts, tuning.too_narrow));
  if (request.choice.schedule == Schedule::Halo && !settings.schedule)
    _swept.report.reasons[static_cast<int>(Schedule::Halo)] =
        stepwise ? stepwise
                 : "each step was computed alone, as it is at the start of a watched or adaptive solve, for monitors "
                   "that change dt, and on very large blocks";
  if (seen && !stepwise) PetscCall(_lookahead.beforeRun(_sweeper, _run, first_visit - _run.first_step));

  if (!_sweeper.integrator().scheme().reusesLastSlope()) return PETSC_SUCCESS;
  if (!_slope.vec) PetscCall(VecDuplicate(_ts->vec_sol, _slope.vec.out()));
  if (!_slope.valid) PetscCall(TSComputeRHSFunction(_ts, _ts->ptime, _ts->vec_sol, _slope.vec));
  _slope.valid = true;
  request.first_slope = _slope.vec;
  return PETSC_SUCCESS;
}

/// Returns a fault that can still be mended, or a failure in a speculative run, in the outcome. Any other is an error.
PetscErrorCode Runner::computeRun(PetscInt most_steps, Outcome &outcome) {
  Request request;
  const bool beyond_limits =
      errorControl() && (_ts->time_step < _ts->adapt->dt_min || _ts->time_step > _ts->adapt->dt_max);
  planRun(whySingleSteps() || beyond_limits ? 1 : most_steps);
  PetscCall(makeRequest(request));
  PetscCall(_sweeper.advance(_run, request, outcome));
  _ts->rhsfuncs += static_cast<PetscInt>(_sweeper.engine().work.levels);
  _swept.report.add(_sweeper, request.choice);

  const PetscInt last = _run.first_step + _run.steps();
  if (outcome.fault != Fault::None) {
    // The solution Vec still holds the start of the run. But if an audit fails, steps since the last one are suspect.
    const bool suspect = outcome.fault == Fault::RankData && _last_checked < _run.first_step;
    PetscCheck(request.consult && !suspect, request.consult ? commOf(_ts) : PETSC_COMM_SELF, PETSC_ERR_SUP,
               "TSSWEPT found only at step %" PetscInt_FMT
               " that %s. Until then, use -ts_swept_check always or -ts_type rk",
               last, explain(outcome.fault));
    return PETSC_SUCCESS;
  }
  if (outcome.failed && request.speculative) return PETSC_SUCCESS;
  PetscCall(outcome.failure);
  PetscCheck(!outcome.failed, PETSC_COMM_SELF, PETSC_ERR_USER,
             "The right-hand side has failed on another rank, between steps %" PetscInt_FMT " and %" PetscInt_FMT,
             _run.first_step, last);
  if (request.audit) _last_checked = last;
  if (request.consult && !errorControl() && outcome.last_finite > 0)
    _finite.last_finite = _run.first_step + outcome.last_finite;
  return PETSC_SUCCESS;
}

PetscErrorCode Runner::computeFixedSteps(Outcome &outcome) {
  const Engine &engine = _sweeper.engine();
  const Index levels = _sweeper.integrator().levelsPerStep(), cycle = 2 * Index{_sweeper.tuning().runs.depth};
  const Index whole_cycles = cycle / std::gcd(cycle, levels);
  const Index bound =
      std::min(most_levels, most_value_updates / (engine.partition().largestBlock() * engine.width())) / levels;
  const PetscInt most =
      std::min(static_cast<PetscInt>(std::max(bound - bound % whole_cycles, whole_cycles)), mostUnseenSteps());
  PetscInt stop = _ts->steps;
  for (PetscInt room = mostKeptSteps(); room > 0 && stop - _ts->steps < most && stop < PETSC_INT_MAX;) {
    const PetscInt before = std::exchange(stop, _swept.observers.nextStop(stop));
    room -= std::min<PetscInt>(stop - before, 2);
  }

  PetscCall(computeRun(std::min(most, stop - _ts->steps), outcome));
  if (outcome.failed && outcome.fault == Fault::None) PetscCall(computeRun(1, outcome));
  if (outcome.fault != Fault::None) return PETSC_SUCCESS;
  _stops = stopsWithin(_run.steps());
  _diverges = outcome.last_finite < _run.steps();
  while (!_stops.empty() && _stops.back() > outcome.last_finite) _stops.pop_back();
  return PETSC_SUCCESS;
}

PetscErrorCode Runner::computeControlledSteps(Outcome &outcome) {
  const TSAdapt adapt = _ts->adapt;
  PetscBool accept = PETSC_TRUE; // tells the adaptor whether the last attempt has failed as well
  PetscInt good = 0;
  for (PetscInt rejections = 0; good == 0;) {
    PetscCall(computeRun(std::min({_control.length(), _swept.settings.lookahead, mostKeptSteps(), mostUnseenSteps()}),
                         outcome));
    if (outcome.fault != Fault::None) return PETSC_SUCCESS;
    _errors = outcome.errors;
    if (!outcome.failed)
      good = static_cast<PetscInt>(std::find_if(_errors.begin(), _errors.end(), [](PetscReal e) { return e > 1; }) -
                                   _errors.begin());
    const bool finite = !outcome.failed && outcome.last_finite == _run.steps();
    if (_run.steps() == 1 && !finite) {
      _diverges = true;
      return PETSC_SUCCESS;
    }
    if (good > 0) break;
    _control.discard(_run.steps());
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

  // Where every step comes alone, dt is the adaptor's alone too, and the steps are TSRK's.
  const RunControl::Rule rule{adapt->safety, adapt->clip[0], adapt->dt_max, _swept.base.description().order};
  _next_dt_bound = adapt->dt_max;
  if (!whySingleSteps() && !_chosen_dt) {
    _next_dt_bound = std::max(_control.conclude(rule, _run.dt, _errors, good), adapt->dt_min);
    _ts->reject += good < _run.steps() ? 1 : 0;
  }
  _finite.last_finite = _run.first_step + good;
  _stops = stopsWithin(good);
  return _sweeper.integrator().bringHome({_stops.begin(), _stops.end()});
}

/// Puts a step of the run before the adaptor, which sets the next dt within the given bounds, and meets final times.
PetscErrorCode Runner::askAdaptor(PetscInt step, PetscReal least_dt, PetscReal most_dt, PetscBool &accept) {
  const TSAdapt adapt = _ts->adapt;
  const BaseStepper::Description &method = _swept.base.description();
  _ts->steps = _run.first_step + step - 1;
  _ts->ptime = _run.times[step - 1];
  _ts->time_step = _run.dt;
  if (errorControl()) _error = _errors[step - 1];
  const Scoped estimate(_ts->ops->evaluatewlte, errorControl() ? reportError : nullptr);
  const Scoped least(adapt->dt_min, least_dt), most(adapt->dt_max, most_dt);
  PetscReal next_dt = _run.dt;
  PetscCall(TSAdaptCandidatesClear(adapt));
  if (_swept.base.family() == TS_SWEPT_METHOD_RK)
    PetscCall(TSAdaptCandidateAdd(adapt, method.name.c_str(), method.order, 1, 1, static_cast<PetscReal>(method.stages),
                                  PETSC_TRUE));
  PetscCall(TSAdaptChoose(adapt, _ts, _run.dt, nullptr, &next_dt, &accept));
  _ts->time_step = next_dt;
  return PETSC_SUCCESS;
}

PetscErrorCode Runner::handOut() {
  _position = _stops.front();
  _stops.pop_front();
  const Integrator &integrator = _sweeper.integrator();
  const Scheme &scheme = integrator.scheme();
  if (_ts->prestage) { // declared passive
    if (scheme.reusesLastSlope()) PetscCall(TSPreStage(_ts, _ts->ptime));
    for (const Level &level : scheme.levels) PetscCall(TSPreStage(_ts, _ts->ptime + _run.dt * level.time));
  }

  PetscBool accept = PETSC_TRUE;
  const TSAdapt adapt = _ts->adapt;
  if (_chosen_dt) _ts->time_step = *_chosen_dt;
  else if (!errorControl()) PetscCall(askAdaptor(_position, adapt->dt_min, adapt->dt_max, accept));
  else if (!_stops.empty()) PetscCall(askAdaptor(_position, _run.dt, _run.dt, accept));
  else PetscCall(askAdaptor(_position, adapt->dt_min, std::min(_next_dt_bound, adapt->dt_max), accept));
  _ts->ptime = _run.times[_position];

  PetscCall(copyLastStep(End::After, _ts->vec_sol));
  PetscCall(_lookahead.handedOut(_ts->vec_sol));
  _slope.valid = scheme.reusesLastSlope() && _position == _run.steps();
  if (_slope.valid) {
    std::swap(_slope.vec, _slope.used);
    if (!_slope.vec) PetscCall(VecDuplicate(_ts->vec_sol, _slope.vec.out()));
    PetscCall(_sweeper.grid().store(_slope.vec, integrator.lastSlope()));
  }
  _steps_handed_out++;
  _left = situation(_ts->steps + 1); // TSStep() has yet to count this step
  return _stops.empty() ? _swept.outputs.progress(_ts, _ts->steps + 1, _ts->ptime) : PETSC_SUCCESS;
}

PetscErrorCode Runner::copyLastStep(End end, Vec to) const {
  const PetscInt step = end == End::After ? _position : _position - 1;
  PetscCheck(end == End::After || std::binary_search(_run.kept.begin(), _run.kept.end(), step), commOf(_ts),
             PETSC_ERR_ARG_WRONGSTATE,
             "TSSWEPT has not kept the start of the last step. Add a monitor, so that it keeps every step");
  return _sweeper.grid().store(to, _sweeper.integrator().result(step));
}

} // namespace tsswept
