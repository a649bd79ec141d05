#include "solve/step_queue.hpp"

#include "petsc/stand_in.hpp"
#include "petsc/step_control.hpp"
#include "petsc/ts_fields.hpp"

namespace tsswept {
namespace {

/// The step that has led to the present time, as far as that can be told afterwards.
Instant stepBefore(const Clock &now, const Hold &hold) {
  const PetscReal dt = hold.last_dt > 0 ? static_cast<PetscReal>(hold.last_dt) : now.dt, guess = now.time - dt;
  PetscReal start = now.previous + dt == now.time ? now.previous : guess;
  for (const PetscReal other : {std::nextafter(guess, PETSC_MIN_REAL), std::nextafter(guess, PETSC_MAX_REAL)})
    if (start + dt != now.time) start = other;
  return {now.step - 1, 0, start, dt, start, start - dt};
}

/// The tableau's last stage need not lie at the end of the step to the last bit.
Instant lastCallOf(const Instant &step, const Scheme &scheme) {
  const Run run{step.step, step.dt, step.previous, {step.start, step.start + step.dt}, {}, {}};
  return run.instant(scheme, scheme.levelsPerStep());
}

} // namespace

StepQueue::StepQueue(const SolveContext &context, Means &means, LastSlope &slope, FiniteWatch &finite,
                     Problem::Adaptor adaptor, bool in_solve)
    : _context(context), _ts(context.ts), _means(means), _slope(slope),
      _planner(context, means.scheme, adaptor, in_solve),
      _controller(_ts, context.petsc, context.settings.lookahead, context.outputs.memory.hold), _finite(finite),
      _look_interval(
          std::max(FiniteWatch::least_steps, static_cast<PetscInt>(FiniteWatch::least_levels / levelsPerStep()))) {
  if (!slope.restored) context.outputs.memory = {};
  slope.limit.reset();
}

bool StepQueue::Premises::operator==(const Premises &other) const {
  return clock == other.clock && solution == other.solution && final_time == other.final_time &&
         bounds == other.bounds && next_stop == other.next_stop && every_step == other.every_step;
}

StepQueue::Premises StepQueue::premises(PetscInt step) const {
  const StepControl control = StepControl::of(_ts);
  const Settings &settings = _context.settings;
  const OutputSettings &files = _context.outputs.settings();
  Premises present{now(),
                   solutionOf(_ts),
                   control.final_time,
                   {control.absolute, control.relative, control.least_dt, control.most_dt, settings.cfl,
                    settings.radius, static_cast<double>(settings.most_stages), files.framePeriod().length,
                    files.checkpointPeriod().length},
                   _context.observers.nextStop(step),
                   _context.observers.needEveryStep() != nullptr};
  present.clock.step = step;
  return present;
}

/// PETSc flags a restart on each rank on which a hook has opened the solution for writing, if only to read it. Passive
/// hooks may do so on some ranks alone.
bool StepQueue::restarts() const {
  const bool only_looked = _context.observers.hasHooks() && !_planner.whySingleSteps() && _has_stepped;
  return wasRolledBack(_ts) || (restartsStep(_ts) && !only_looked);
}

PetscErrorCode StepQueue::requireReversible() const {
  PetscCheck(_verdict.irreversible.empty(), commOf(_ts), PETSC_ERR_SUP, "TSSWEPT cannot give the right answer: %s",
             _verdict.irreversible.c_str());
  return PETSC_SUCCESS;
}

PetscErrorCode StepQueue::dropSteps() {
  if (!_stops.empty()) PetscCall(requireReversible());
  _stops.clear();
  _fails = false;
  return PETSC_SUCCESS;
}

PetscErrorCode StepQueue::catchUp() {
  if (!_has_premises) return PETSC_SUCCESS;
  Lookahead &lookahead = _planner.lookahead;
  const PetscInt step = now().step;
  const bool interrupted = !(premises(step) == _left) || restarts();
  if (isVisit(step) && !_planner.whySingleSteps()) {
    if (interrupted) lookahead.noteInterruption(step);
    else if (_stops.empty()) lookahead.relax();
    const bool by_program = _context.observers.runProgram();
    if (bool right = true; lookahead.onTrial() && _stops.empty() && !(_plain && by_program)) {
      if (by_program) PetscCall(_means.guard->confirm(_position, right));
      lookahead.concludeTrial(step, !right, isVisit(step + 1));
    }
  }
  if (!interrupted) return PETSC_SUCCESS;
  _context.outputs.memory.hold.interrupt();
  return dropSteps();
}

/// Gives no workspace if the steps are to be plain.
PetscErrorCode StepQueue::chooseMeans(PetscInt &most_steps, Workspace *&workspace) {
  std::optional<Race> &race = _means.race;
  workspace = _means.workspace.get();
  if (race && race->endsWithin(0) && (race->plain() || _means.counts_calls)) {
    PetscCall(race->judge(commOf(_ts), workspace->tuning, std::exchange(_means.counts_calls, {}).value_or(false)));
    _context.report.work.reductions++;
  }
  if (_means.why_plain && !_has_stepped) _context.report.explain(Schedule::Classic, _means.why_plain);
  if (race && race->plain()) {
    if (!_plain || race->hasJustBegun()) _context.report.explain(Schedule::Classic, race->verdict());
    workspace = nullptr;
  } else if (race) {
    most_steps =
        std::min(most_steps, race->mostSteps(workspace->tuning, _context.observers.present() || _planner.controlled()));
    _context.report.held_back = race->heldBack();
  }
  return workspace && std::exchange(_means.new_solve, false) ? _means.guard->beginSolve(presentOf(_ts)) : PETSC_SUCCESS;
}

PetscErrorCode StepQueue::takePlain(Vec first_slope, Obstacle &obstacle) {
  Finding finding;
  PetscCall(_means.plain->take(_run, first_slope, _means.race ? _means.workspace.get() : nullptr, finding));
  if (finding) obstacle = obstacleOf(finding, 0);
  if (finding) return PETSC_SUCCESS;
  _context.report.addPlainStep(_ts, _schedule, levelsPerStep());
  countEvaluations(_ts, static_cast<PetscInt>(levelsPerStep()));
  return PETSC_SUCCESS;
}

/// Computes one run from the TS's solution. It may turn out to be void.
PetscErrorCode StepQueue::attempt(PetscInt most_steps, Obstacle &obstacle) {
  Report &report = _context.report;
  Workspace *workspace = nullptr;
  Terms terms;
  PetscCall(chooseMeans(most_steps, workspace));
  if (workspace) PetscCall(_means.guard->permit(presentOf(_ts), terms, obstacle));
  if (obstacle) return PETSC_SUCCESS;

  const bool continues = _has_stepped && _verdict.right && !_plain && _position == _run.steps();
  const bool narrow = workspace && _means.plain && workspace->tuning.runs.schedule == Schedule::Classic;
  _planner.plan(narrow ? nullptr : workspace, terms, most_steps, _run);
  if (_means.stages && !_run.errorControl()) _run.tolerance = _means.stages->alarm();
  _position = 0;
  Request request;
  if (workspace && !narrow) request = _planner.request(*workspace, terms, _run, !_has_stepped);
  request.continues = continues;
  request.may_be_last = workspace && !narrow && _means.race && _means.race->endsWithin(_run.steps());
  request.consult = _run.steps() > 1 || request.may_be_last || _run.controlled() ||
                    _finite.due(_run.first_step + 1, _run.times[1], _look_interval);
  PetscCall(_finite.beforeRun(request.consult));
  if (_means.scheme.reusesLastSlope()) PetscCall(_slope.get(_ts, request.first_slope));
  if (request.first_slope && _run.cfl && !_slope.limit) PetscCall(measureLimit(_ts, _slope.limit.emplace()));
  _run.first_limit = _slope.limit.value_or(no_limit);
  const Choice &choice = request.choice;
  if (workspace && choice.schedule == Schedule::Classic && !workspace->tuning.too_narrow.empty())
    PetscCall(report.fallBack(_ts, _context.settings, workspace->tuning.too_narrow));
  if (choice.schedule == Schedule::Halo) report.explainHalo(_context.settings, _planner.whyHalo(*workspace));

  // One exchange per level leaves no work for boxes.
  _plain = _means.plain && _run.steps() == 1 && choice.schedule != Schedule::Swept && choice.depth == 1 &&
           request.first_visit == 0 && !request.may_be_last;
  _schedule = choice.schedule;
  _has_premises = _planner.controlled() || (workspace && !(_plain && _planner.whyAlone()));
  if (_plain) {
    PetscCall(takePlain(request.first_slope, obstacle));
    if (obstacle) return PETSC_SUCCESS;
    _verdict = {true, 1, {}, 1};
    report.work.reductions += request.consult;
    if (request.consult) PetscCall(_means.plain->judge(_run, _verdict));
  } else {
    PetscCall(_means.guard->take(_run, request, _verdict));
    countEvaluations(_ts, static_cast<PetscInt>(workspace->engine().work.levels));
    report.add(*workspace, choice, _planner.errorControl());
  }
  _means.counts_calls = _verdict.counts_calls;
  if (request.consult && _verdict.right && std::min(_verdict.last_finite, _verdict.good) > 0)
    _finite.passed(_run.first_step + std::min(_verdict.last_finite, _verdict.good));
  return _verdict.last.empty() ? PETSC_SUCCESS : report.leaveBoxes(_ts, _context.settings, _verdict.last);
}

/// Sets the dt with which to try again, or lets the step pass, or ends the solve. Where the cause is in doubt, a step
/// that is taken `alone` will tell.
PetscErrorCode StepQueue::dealWithFailure(bool &alone) {
  if (_plain && _means.plain->refused()) return _controller.countAsRejected();
  if (_run.cfl && !_run.cfl->admits(_run.dt, _verdict.limits[_position])) {
    alone = _run.steps() > 1 && !isValid(_verdict.limits[_position]);
    return alone ? PETSC_SUCCESS : _controller.shorten(*_run.cfl, _verdict.limits[_position]);
  }
  const bool finite =
      _run.steps() == 1 ? _verdict.last_finite == 1 : _run.tolerance && _verdict.errors[_position] < 1e9;
  // Only the last step of a run has certainly been verified, so no other may pass an alarm.
  alone = _run.steps() > 1 && _run.tolerance && !(finite && _run.errorControl());
  bool passes = false;
  if (alone) return _run.errorControl() ? PETSC_SUCCESS : requireReversible();
  if (_means.stages)
    PetscCall(_means.stages->judge(_run, _verdict, _position + 1, finite, stepCopier(), _controller, passes));
  else if (finite) PetscCall(_controller.reject(_run, _position + 1, _verdict.errors[_position], passes));
  else _finite.fail(_run.first_step + _run.steps());
  if (_finite.hasFailed() && _finite.isTracing()) return copyStep(1, solutionOf(_ts));
  if (passes) _stops = {_position + 1};
  return PETSC_SUCCESS;
}

/// Tries until there is a step to hand out, the solve has failed, or there is an obstacle.
PetscErrorCode StepQueue::fill(bool alone, Obstacle &obstacle) {
  while (_stops.empty()) {
    if (std::exchange(_fails, false)) PetscCall(dealWithFailure(alone));
    if (_means.stages && now().reason >= 0 && _stops.empty()) PetscCall(_means.stages->prepare(_means.scheme));
    if (now().reason < 0 || !_stops.empty() || _finite.hasFailed()) return PETSC_SUCCESS;

    PetscInt most_steps = _planner.errorControl() ? _controller.remaining() : PETSC_INT_MAX;
    if (const auto cfl = _context.cfl(); cfl && !_planner.errorControl()) most_steps = _controller.worthTrying(*cfl);
    if (_means.stages) most_steps = std::min(most_steps, _means.stages->remaining());
    PetscCall(attempt(alone || _finite.isTracing() ? 1 : most_steps, obstacle));
    if (obstacle) return PETSC_SUCCESS;
    if (!_verdict.right) continue;
    const bool by_errors = _run.tolerance && _run.steps() > 1;
    const PetscInt last = by_errors ? _verdict.good : std::min(_verdict.good, _verdict.last_finite);
    _fails = last < _run.steps() && !(_verdict.renews_dt && last == _verdict.good);
    if (last > 0 && _plain) _stops.push_back(1);
    else if (last > 0) _stops = _planner.stopsWithin(_run, _run.controlled() ? last : _run.steps());
    while (!_stops.empty() && _stops.back() > last) _stops.pop_back();
    if (!_stops.empty() && _stops.front() == 0) _stops.pop_front();
  }
  return PETSC_SUCCESS;
}

/// A plain step of fixed length that follows another needs no plan and no verdict, unless a look at it is due.
bool StepQueue::planLikeTheLast() {
  const std::optional<Race> &race = _means.race;
  const Clock clock = now();
  if (_has_premises || _position == 0 || _means.scheme.reusesLastSlope() || _context.observers.hasStageHook() ||
      (race && race->endsWithin(1)) || _finite.due(clock.step + 1, clock.time + clock.dt, _look_interval))
    return false;
  std::tie(_run.first_step, _run.dt, _run.previous, _run.times[0], _run.times[1]) =
      std::tuple{clock.step, clock.dt, clock.previous, clock.time, clock.time + clock.dt};
  _planner.chooseSlopes(_run);
  return true;
}

/// TSRK would reuse its slope whatever the program has changed. A stabilised method has no such model.
PetscErrorCode StepQueue::findFirstSlope() {
  const std::optional<LastSlope::Restored> restored = std::exchange(_slope.restored, {});
  const Hold &hold = _context.outputs.memory.hold;
  const bool outdated = _means.stages ? _program_has_run : restored.has_value();
  if (outdated || restarts()) _slope.forget();
  if (!outdated || restarts() || !_means.scheme.reusesLastSlope() || (_means.stages ? hold.last_dt : now().step) == 0)
    return PETSC_SUCCESS;
  if (Vec kept = nullptr; restored && restored->values && !_means.stages) {
    PetscCall(_slope.keep(_ts, kept));
    return VecCopy(restored->values, kept);
  }
  const bool known = restored && restored->step && !_means.stages;
  _slope.postpone(lastCallOf(known ? *restored->step : stepBefore(now(), hold), _means.scheme));
  return PETSC_SUCCESS;
}

PetscErrorCode StepQueue::step(Obstacle &obstacle) {
  if (planLikeTheLast()) {
    PetscCall(_finite.beforeRun(false));
    PetscCall(takePlain(nullptr, obstacle));
    return obstacle ? PETSC_SUCCESS : moveOn(0);
  }
  // TSStep() has taken the time from which we jumped for the previous one.
  if (_position > 1 && now().time == _run.times[_position]) setPreviousTime(_ts, _run.times[_position - 1]);
  PetscCall(findFirstSlope());
  // A step that has failed ahead of a monitor may do so no longer.
  if (_fails && _stops.empty() && _program_has_run && _run.errorControl())
    PetscCall(_means.guard->confirm(_position, _fails));
  for (bool alone = false, right = true;;) {
    PetscCall(fill(alone, obstacle));
    if (_stops.empty()) return PETSC_SUCCESS;
    // A step that was wrong before the program had its turn is taken again alone, and then needs no confirming.
    if (!_plain && !alone) PetscCall(_means.guard->confirm(_stops.front(), right));
    if (right || alone) return handOut();
    alone = _position == 0;
    _planner.lookahead.noteChange(now().step, isVisit(now().step + 1));
    PetscCall(dropSteps());
  }
}

PetscErrorCode StepQueue::keepLastSlope() {
  Vec kept = nullptr;
  View slope;
  if (!_plain) {
    const StageKernel &kernel = _means.workspace->kernel();
    slope = _position == _run.steps() ? kernel.lastSlope() : _means.guard->lastSlope(_position);
    if (!slope.data && _run.keepsSlopesOf(_position)) slope = kernel.slope(_position * levelsPerStep());
  }
  if (!_plain && !slope.data) {
    _slope.postpone(_run.instant(_means.scheme, _position * levelsPerStep()));
    return PETSC_SUCCESS;
  }
  PetscCall(_slope.keep(_ts, kept));
  return _plain ? copyValues(_means.plain->lastSlope(), kept) : _means.workspace->grid.store(kept, slope);
}

/// Brings the TS from the run's step `before` to the present position.
PetscErrorCode StepQueue::moveOn(PetscInt before) {
  PetscCall(_controller.accept(_run, _verdict, before, _position, _run.errorControl() && _planner.whyAlone()));
  PetscCall(TSSetTime(_ts, _run.times[_position]));
  PetscCall(copyLastStep(End::After, solutionOf(_ts)));
  if (_means.stages) PetscCall(_means.stages->accept(_run, _verdict, before, _position, stepCopier()));
  if (!_stops.empty()) return PETSC_SUCCESS;
  return _context.outputs.progress.report(_ts, _run.first_step + _position, _run.times[_position]);
}

PetscErrorCode StepQueue::handOut() {
  const Scheme &scheme = _means.scheme;
  const PetscInt before = std::exchange(_position, _stops.front());
  _stops.pop_front();
  if (_context.observers.hasStageHook() && !_slope.shows_stage) { // It is declared passive.
    if (scheme.reusesLastSlope()) PetscCall(TSPreStage(_ts, now().time));
    for (const Level &level : scheme.levels) PetscCall(TSPreStage(_ts, now().time + _run.dt * level.time));
  }

  const bool stepwise = _planner.whySingleSteps();
  PetscCall(moveOn(before));
  if (scheme.reusesLastSlope()) PetscCall(keepLastSlope());
  else _slope.forget();
  const PetscInt step = now().step + 1; // TSStep() has yet to count it.
  const bool program_follows = stepwise || (isVisit(step) && _context.observers.runProgram());
  _slope.limit.reset();
  if (scheme.reusesLastSlope() && _run.cfl && !program_follows && isValid(_verdict.limits[_position]))
    _slope.limit = _verdict.limits[_position];
  if (_means.guard && (_plain || program_follows)) _means.guard->yield(_plain ? 0 : _position);
  _has_stepped = true;
  _program_has_run = program_follows;
  if (_has_premises) _left = premises(step);
  return PETSC_SUCCESS;
}

/// One from before the run may stem from before a change of the equation.
PetscErrorCode StepQueue::reusedSlope(Vec start, Owned<Vec> &slope) const {
  if (_position == 1 && _slope.used()) slope = Owned<Vec>::share(_slope.used());
  if (_position == 1 || !_means.scheme.reusesLastSlope()) return PETSC_SUCCESS;
  Finding shows_again;
  PetscCall(provideWorkVec(_ts, slope));
  return callOrdinarily(_ts, _run.instant(_means.scheme, (_position - 1) * levelsPerStep()), start, slope, shows_again);
}

PetscErrorCode StepQueue::copyStep(PetscInt step, Vec to) const {
  if (_plain) return copyValues(step > 0 ? _means.plain->result() : _means.plain->start(), to);
  return _means.workspace->grid.store(to, _means.workspace->kernel().result(step));
}

bool StepQueue::hasStartOfLastStep() const {
  return _plain || std::binary_search(_run.kept.begin(), _run.kept.end(), _position - 1);
}

PetscErrorCode StepQueue::copyLastStep(End end, Vec to) const {
  PetscCheck(end == End::After || hasStartOfLastStep(), commOf(_ts), PETSC_ERR_ARG_WRONGSTATE,
             "TSSWEPT has not kept the start of the last step. Add a monitor, so that it keeps every step");
  return copyStep(end == End::After ? _position : _position - 1, to);
}

/// `which` counts as in Run::slopeLevels(). `to` stays null if the step has no such slope.
PetscErrorCode StepQueue::copySlope(std::size_t which, Owned<Vec> &to) const {
  const Index level = _run.slopeLevels(_means.scheme, _position)[which];
  if (level == 0 && which == 0 && _slope.used()) to = Owned<Vec>::share(_slope.used());
  if (level == 0) return PETSC_SUCCESS;
  if (_plain) to = Owned<Vec>::share(_means.plain->keptSlope(which));
  if (_plain) return PETSC_SUCCESS;
  PetscCall(provideWorkVec(_ts, to));
  return _means.workspace->grid.store(to, _means.workspace->kernel().slope(level));
}

PetscErrorCode StepQueue::describeLastStep(KeptStep &step) const {
  if (!hasStartOfLastStep()) return PETSC_SUCCESS;
  step.instant = _run.after(_position - 1);
  PetscCall(provideWorkVec(_ts, step.start));
  PetscCall(provideWorkVec(_ts, step.result));
  PetscCall(copyLastStep(End::Before, step.start));
  PetscCall(copyLastStep(End::After, step.result));
  if (!_run.keepsSlopesOf(_position)) return PETSC_SUCCESS;
  PetscCall(copySlope(0, step.first_slope));
  PetscCall(copySlope(1, step.late_slope));
  if (step.late_slope) step.late = _means.scheme.levels[_means.scheme.lateLevel()].time;
  return PETSC_SUCCESS;
}

} // namespace tsswept
