#include "solve/run_planner.hpp"

#include "petsc/step_control.hpp"
#include "petsc/time_loop.hpp"

#include <numeric>

namespace tsswept {
namespace {

/// A run ends with a reduction, at which a NaN or an error on another rank is noticed. These keep that rare, yet soon.
constexpr Index most_levels = 8192, most_value_updates = Index{1} << 31;
constexpr Index most_kept_bytes = Index{32} << 20;
constexpr char memory[] =
    "the right-hand side remembers its earlier calls. Let it look the time up afresh in each call";

PetscInt mostKeptSteps(Workspace &workspace) {
  const Engine &engine = workspace.engine();
  const Index bytes = engine.partition().largestBlock() * engine.width() * static_cast<Index>(sizeof(PetscScalar));
  return static_cast<PetscInt>(std::max<Index>(most_kept_bytes / bytes, 1));
}

} // namespace

RunPlanner::RunPlanner(const SolveContext &context, const Scheme &scheme, Problem::Adaptor adaptor, bool in_solve)
    : lookahead(Clock::of(context.ts).step), _context(context), _ts(context.ts), _scheme(scheme), _adaptor(adaptor),
      _in_solve(in_solve) {}

const char *RunPlanner::whyAlone() const {
  if (!_in_solve)
    return "the program calls TSStep() itself, and may change the problem after every step. Use TSSolve()";
  if (const char *reason = _context.observers.needEveryStep()) return reason;
  const bool filter = _adaptor == Problem::Adaptor::Filter;
  return filter ? "the dsp adaptor changes dt at every step. Use -ts_adapt_type basic, which takes other steps"
                : nullptr;
}

const char *RunPlanner::whySingleSteps() const {
  if (const char *reason = whyAlone()) return reason;
  if (_terms.remembers && (_context.observers.present() || controlled())) return memory;
  if (!lookahead.distrusts()) return nullptr;
  return "a monitor or a passive hook changes the solution or the right-hand side at nearly every step. "
         "-ts_swept_monitor_interval n would sweep n steps at a time, and apply its changes only that often";
}

const char *RunPlanner::whyHalo(Workspace &workspace) const {
  const Settings &settings = _context.settings;
  if (settings.check == TS_SWEPT_CHECK_ALWAYS && workspace.preferences.guarded)
    return "-ts_swept_check always needs the points along the edges computed twice. Leave it out to sweep";
  if (const char *reason = whySingleSteps()) return reason;
  if (_terms.remembers) return memory;
  if (_terms.keeps_record && _context.observers.runProgram())
    return "the right-hand side keeps a running maximum or raises a flag, which a monitor must not see too soon. If "
           "none reads it, use -ts_swept_pure";
  if (lookahead.wasInterrupted())
    return "a monitor changes dt or a limit at nearly every step. If dt follows a wave speed, give its limit to "
           "TSSetCFLTimeLocal() in the right-hand side instead, and use -ts_swept_cfl. -ts_swept_monitor_interval n "
           "would sweep n steps at a time, but dt would then follow the solution only every n-th step, so leave a "
           "margin for stability";
  if (settings.lookahead == 1) return "-ts_swept_lookahead 1 asks for single steps. Raise it to sweep";
  if (mostKeptSteps(workspace) == 1 && (controlled() || _context.observers.present()))
    return "the blocks are too large to hold steps for monitors or error control. Use more ranks";
  if (errorControl()) return "error control has changed dt at every step so far. A longer solve would sweep";
  return "the solve was too short: the first step is taken alone if monitors look. A longer solve would sweep";
}

/// It is then cheaper to end a run at each visit of the program's than to confirm all the steps after it.
bool RunPlanner::visitsAreRare() const {
  const PetscInt step = _context.observers.nextVisit(Clock::of(_ts).step);
  return _context.observers.runProgram() && (_context.observers.nextVisit(step) - step) * levelsPerStep() >= 128;
}

/// Each step after a visit of the program's is confirmed, and so is a stop.
PetscInt RunPlanner::nextStop(PetscInt step, PetscInt first_step) const {
  const Observers &observers = _context.observers;
  return observers.runProgram() && step >= observers.nextVisit(first_step) ? step + 1 : observers.nextStop(step);
}

/// A run may always go as far as the observers' next visit, and further if they are trusted.
PetscInt RunPlanner::mostUnseenSteps(const Terms &terms) const {
  const PetscInt step = Clock::of(_ts).step, unseen = _context.observers.nextVisit(step) - step;
  if (visitsAreRare() || (_context.observers.runProgram() && !terms.confirmable)) return unseen;
  return std::max(unseen, std::min(lookahead.allowance(), _context.settings.lookahead));
}

PetscInt RunPlanner::mostFixedSteps(Workspace &workspace, PetscInt most) const {
  const Engine &engine = workspace.engine();
  const PetscInt first = Clock::of(_ts).step;
  const Index cycle = 2 * Index{workspace.tuning.runs.depth}, whole_cycles = cycle / std::gcd(cycle, levelsPerStep());
  const Index bound = std::min(most_levels, most_value_updates / (engine.partition().largestBlock() * engine.width())) /
                      levelsPerStep();
  most = std::min({most, static_cast<PetscInt>(std::max(bound - bound % whole_cycles, whole_cycles)),
                   _context.outputs.stepsUntilPoll(first)});

  PetscInt stop = first;
  for (PetscInt room = mostKeptSteps(workspace); room > 0 && stop - first < most && stop < PETSC_INT_MAX;) {
    const PetscInt before = std::exchange(stop, nextStop(stop, first));
    room -= std::min<PetscInt>(stop - before, 2);
  }
  return std::min(most, stop - first);
}

/// Each multiple of a period keeps two states and two slopes.
PetscInt RunPlanner::mostStepsByPeriods(Workspace &workspace) const {
  const OutputSettings &files = _context.outputs.settings();
  double most = PETSC_INT_MAX;
  for (const Period &period : {files.framePeriod(), files.checkpointPeriod()})
    if (period.length > 0)
      most = std::min(most,
                      std::max(period.length / Clock::of(_ts).dt, 1.0) * std::max(mostKeptSteps(workspace) / 4.0, 1.0));
  return most < PETSC_INT_MAX ? static_cast<PetscInt>(most) : PETSC_INT_MAX;
}

void RunPlanner::chooseSlopes(Run &run) const {
  const OutputSettings &files = _context.outputs.settings();
  const Period period = files.framePeriod();
  const bool saves = _scheme.reusesLastSlope() && !files.checkpoint.empty();
  run.sloped.clear();
  for (PetscInt n = 1; n <= run.steps() && (saves || period.length > 0) && !_scheme.isSubsteps(); n++)
    if (const PetscInt step = run.first_step + n; saves
                                                      ? _context.observers.mayKeep(step, run.times[n - 1], run.times[n])
                                                      : period.endsIn(step, run.times[n - 1], run.times[n]))
      run.sloped.push_back(n);
}

void RunPlanner::plan(Workspace *workspace, const Terms &terms, PetscInt most_steps, Run &run) {
  _terms = terms;
  // A step that sets off a stabilised method's alarm within a run is taken again, which would break the order of time.
  const bool in_order = workspace && (terms.in_order || workspace->tuning.runs.schedule != Schedule::Swept);
  if (!workspace || whySingleSteps() || (in_order && _scheme.recurs() && !errorControl())) most_steps = 1;
  if (most_steps > 1) most_steps = std::min({most_steps, terms.most_steps, mostUnseenSteps(terms)});
  if (most_steps > 1) most_steps = std::min(most_steps, mostStepsByPeriods(*workspace));
  if (most_steps > 1 && controlled()) most_steps = std::min(most_steps, mostKeptSteps(*workspace));
  if (most_steps > 1 && !errorControl()) most_steps = mostFixedSteps(*workspace, most_steps);

  const Clock now = Clock::of(_ts);
  run = {now.step, now.dt, now.previous, std::move(run.times), {}, {}, _context.cfl()};
  run.times.assign(1, now.time);
  do run.times.push_back(run.times.back() + run.dt);
  while (run.steps() < most_steps && !endsSolve(_ts, run.first_step + run.steps(), run.times.back()) &&
         (errorControl() ? keepsTimeStep : keepsFixedTimeStep)(_ts, run.times.back(), run.dt));
  chooseSlopes(run);

  if (const StepControl control = StepControl::of(_ts); errorControl())
    run.tolerance = {control.maximum_norm, control.absolute, control.relative, control.ignore_below, {}, {}};
  if (controlled()) {
    run.kept.resize(run.steps());
    std::iota(run.kept.begin(), run.kept.end(), 0);
  } else if (workspace) {
    const std::deque<PetscInt> stops = stopsWithin(run, run.steps());
    run.kept.assign(stops.begin(), stops.end() - 1);
  }
}

/// Each step that someone sees comes right after its predecessor, so that TSStep() records the right previous time and
/// TSInterpolate() has both ends. A stabilised method may look at the last itself.
std::deque<PetscInt> RunPlanner::stopsWithin(const Run &run, PetscInt steps) const {
  const PetscInt first = run.first_step;
  std::deque<PetscInt> stops;
  const auto add = [&](std::initializer_list<PetscInt> more) {
    for (const PetscInt step : more)
      if (stops.empty() || stops.back() < step) stops.push_back(step);
  };
  const OutputSettings &files = _context.outputs.settings();
  const bool periodic = files.framePeriod().length > 0 || files.checkpointPeriod().length > 0;
  for (PetscInt done = 0, seen = nextStop(first, first); done < steps;) {
    done = periodic ? done + 1 : std::min(seen - first, steps);
    if (done == seen - first || files.endsPeriod(first + done, run.times[done - 1], run.times[done]))
      add({done - 1, done});
    if (done == seen - first) seen = nextStop(seen, first);
  }
  if (steps == 1 || _scheme.recurs() || endsSolve(_ts, first + steps, run.times[steps])) add({steps - 1});
  add({steps});
  return stops;
}

Request RunPlanner::request(const Workspace &workspace, const Terms &terms, const Run &run, bool first) const {
  const Tuning &tuning = workspace.tuning;
  const bool stepwise = whySingleSteps();
  const PetscInt steps = run.steps(), visit = _context.observers.nextVisit(run.first_step) - run.first_step;
  const bool seen = stepwise || visit <= steps;
  const bool single = steps == 1 && (seen || controlled() || !first) && levelsPerStep() <= tuning.single_levels;

  Request request;
  request.choice = single ? tuning.single_step : tuning.runs;
  if (terms.in_order && request.choice.schedule == Schedule::Swept) request.choice = tuning.exact_runs;
  const std::deque<PetscInt> stops = stopsWithin(run, steps);
  request.seen.assign(stops.begin(), stops.end());
  const bool tried = lookahead.onTrial() && visit == steps && terms.confirmable && !visitsAreRare();
  if (!stepwise && _context.observers.runProgram() && (visit < steps || tried)) request.first_visit = visit;
  return request;
}

} // namespace tsswept
