// Decides how long the next run is, and which schedule takes it.
#include "petsc/quiet_floats.hpp"
#include "petsc/step_control.hpp"
#include "solve/step_queue.hpp"

#include <numeric>

namespace tsswept {
namespace {

/// A run ends with a reduction, at which a NaN or an error on another rank is noticed. These keep that rare, yet soon.
constexpr Index most_levels = 8192, most_value_updates = Index{1} << 31;
constexpr Index most_kept_bytes = Index{32} << 20;

} // namespace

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
      std::fmin(static_cast<double>(finalStep(_ts) - now().step), (now().max_time - now().time) / now().dt);
  const double levels = std::min(steps * per_step / (runs.tiling.size == Extents{} ? 8 : 64), 128.0);
  if (levels < 32) return 0;
  _executor.untried = false;
  return static_cast<PetscInt>(levels / per_step);
}

const char *StepQueue::whySingleSteps() const {
  if (!_in_solve)
    return "the program calls TSStep() itself, and may change the problem after every step. Use TSSolve()";
  if (const char *reason = _context.observers.needEveryStep()) return reason;
  if (_adaptor == Problem::Adaptor::Filter) return "the dsp adaptor changes dt at every step. Use -ts_adapt_type basic";
  if (_executor.remembers() && _context.observers.present())
    return "the right-hand side remembers its earlier calls. Let it look the time up afresh in each call";
  if (_watching_is_dear)
    return "on this network single steps are faster than repeating the last call of each step for the monitors. "
           "-ts_swept_pure or -ts_swept_monitor_interval would sweep";
  return _lookahead.distrust();
}

/// The default gives the sweep up only in long solves, and never where the steps would then depend on timings.
bool StepQueue::watchingIsDear() const {
  constexpr PetscInt64 levels_of_a_short_solve = 256;
  const Settings &settings = _context.settings;
  return _executor.workspace.tuning().watching_is_dear && _context.observers.runProgram() && !errorControl() &&
         !settings.pure && settings.monitor_interval == 1 && !_context.observers.hasHooks() &&
         (settings.schedule || _executor.swept_levels >= levels_of_a_short_solve);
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
           "a time, but dt would then follow the solution only every n-th step, so leave a margin for stability";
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
  return std::max(_context.observers.nextVisit(now().step) - now().step, _lookahead.allowance());
}

PetscInt StepQueue::mostFixedSteps() const {
  const Engine &engine = _executor.workspace.engine();
  const Index levels = kernel().levelsPerStep(), cycle = 2 * Index{_executor.workspace.tuning().runs.depth};
  const Index whole_cycles = cycle / std::gcd(cycle, levels);
  const Index bound =
      std::min(most_levels, most_value_updates / (engine.partition().largestBlock() * engine.width())) / levels;
  const PetscInt most = std::min({static_cast<PetscInt>(std::max(bound - bound % whole_cycles, whole_cycles)),
                                  mostUnseenSteps(), _context.outputs.stepsUntilPoll(now().step)});
  PetscInt stop = now().step;
  for (PetscInt room = mostKeptSteps(); room > 0 && stop - now().step < most && stop < PETSC_INT_MAX;) {
    const PetscInt before = std::exchange(stop, _context.observers.nextStop(stop));
    room -= std::min<PetscInt>(stop - before, 2);
  }
  return std::min(most, stop - now().step);
}

/// Plans as many equal steps as PETSc would take, up to `most_steps`.
void StepQueue::planRun(PetscInt most_steps) {
  _run = {now().step, now().dt, now().previous, {now().time}, {}, {}};
  do _run.times.push_back(_run.times.back() + _run.dt);
  while (_run.steps() < most_steps && !endsSolve(_ts, _run.first_step + _run.steps(), _run.times.back()) &&
         keepsTimeStep(_ts, _run.times.back(), _run.dt));
  _position = 0;
  _chosen_dt.reset();
  // If a monitor changes a lambda, the next step must still begin with the slope from before.
  _run.keeps_slopes = scheme().reusesLastSlope() && !_executor.workspace.guard() && _context.observers.runProgram();
  if (errorControl()) { // any step may turn out to be the last good one
    const StepControl control = StepControl::of(_ts);
    _run.tolerance = {control.maximum_norm, control.absolute, control.relative, control.ignore_below, {}, {}};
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
  const bool in_order = guard && guard->inOrder(request.choice);
  request.last_call = steps > 1 || !in_order || (seen && !stepwise && _lookahead.onTrial());

  if (request.choice.schedule == Schedule::Classic && !tuning.too_narrow.empty())
    PetscCall(_context.report.fallBack(_ts, settings, tuning.too_narrow));
  const TSSweptSchedule wish = settings.schedule.value_or(TS_SWEPT_SCHEDULE_SWEPT);
  const bool asked = wish == TS_SWEPT_SCHEDULE_HALO || wish == TS_SWEPT_SCHEDULE_AUTO;
  if (request.choice.schedule == Schedule::Halo && !asked)
    _context.report.reasons[static_cast<int>(Schedule::Halo)] = whyHalo();
  return scheme().reusesLastSlope() ? _slope.get(_ts, _executor.workspace.grid(), request.first_slope) : PETSC_SUCCESS;
}

} // namespace tsswept
