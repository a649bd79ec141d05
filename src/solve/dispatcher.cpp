#include "solve/dispatcher.hpp"

#include "callback/collective_watch.hpp"
#include "callback/mask.hpp"
#include "petsc/clock.hpp"
#include "petsc/step_control.hpp"
#include "petsc/time_span.hpp"
#include "petsc/ts_fields.hpp"
#include "solve/bad_value.hpp"
#include "system/scoped.hpp"

namespace tsswept {
namespace {

/// Makes the next step the last of the solve for the length of a scope.
class FinalStep {
public:
  explicit FinalStep(TS ts) : _ts(ts), _limit(Clock::of(ts).max_steps) {
    (void)TSSetMaxSteps(ts, Clock::of(ts).step + 1);
  }
  FinalStep(const FinalStep &) = delete;
  ~FinalStep() { (void)TSSetMaxSteps(_ts, _limit); }

private:
  TS _ts;
  PetscInt _limit;
};

PetscReal solveTimeOf(TS ts) {
  PetscReal time = 0;
  (void)TSGetSolveTime(ts, &time);
  return time;
}

/// PETSc has no stepper that could take over from a stabilised method.
PetscErrorCode checkStabilised(TS ts, const Problem &problem) {
  const Hooks hooks = Hooks::of(ts);
  const PetscReal dt = Clock::of(ts).dt;
  PetscCheck(!hooks.sensitivities, commOf(ts), PETSC_ERR_SUP,
             "A stabilised method has no adjoints, forward sensitivities or cost integrals. Use -ts_swept_method rk");
  PetscCheck(problem.adaptor != Problem::Adaptor::Other, commOf(ts), PETSC_ERR_SUP,
             "A stabilised method cannot serve this adaptor. Use -ts_adapt_type basic, dsp or none");
  PetscCheck(dt >= 0 || (dt < 0 && hooks.events), commOf(ts), PETSC_ERR_ARG_OUTOFRANGE,
             "The time step is %g, but a stabilised method needs a positive one", static_cast<double>(dt));
  return PETSC_SUCCESS;
}

/// Takes a stabilised step from the TS's solution, for the sake of its calls alone.
PetscErrorCode takeAside(TS ts, const Scheme &scheme, PetscReal dt) {
  const Clock now = Clock::of(ts);
  LastSlope slope;
  Vec first = nullptr;
  Finding ignored;
  PetscCall(slope.get(ts, first));
  return PlainStep(ts, scheme, PlainStep::Stages::Copies)
      .take({now.step, dt, now.previous, {now.time, now.time + dt}, {}, {}}, first, nullptr, ignored);
}

} // namespace

PetscErrorCode Dispatcher::step() {
  if (_finite.isTracing()) return setSpanTolerance(_ts, 0), advance(false);
  PetscCall(checkNesting());
  const bool in_solve = _caller.isSolve(_ts, __builtin_frame_address(0)), new_solve = !continuesSolve(in_solve);
  if (new_solve) _in_solve = in_solve;
  _solving = false; // It stays so unless this step succeeds.
  const PetscErrorCode error = followOrder(new_solve);
  if (error != PETSC_SUCCESS) _context.outputs.abandonSolve(_ts);
  return error;
}

/// This TS may step within another's right-hand side.
PetscErrorCode Dispatcher::checkNesting() const {
  Mask *const mask = Mask::worn();
  const DM dm = existingDM(_ts);
  if (!mask || !dm) return PETSC_SUCCESS;
  int ranks = 0;
  PetscCallMPI(MPI_Comm_size(commOf(_ts), &ranks));
  if (ranks > 1) mask->report(Fault::Collective, "TSStep()");
  PetscCheck(ranks == 1 && !mask->covers(dm), PETSC_COMM_SELF, PETSC_ERR_SUP, "it steps another TS on its grid");
  return PETSC_SUCCESS;
}

PetscErrorCode Dispatcher::followOrder(bool new_solve) {
  Outputs &outputs = _context.outputs;
  Outputs::Order order = Outputs::Order::Step;
  bool polled = false;
  if (new_solve) PetscCall(beginSolve());
  PetscCall(outputs.beforeStep(_ts, order, polled));
  _context.observers.refresh();
  if (order == Outputs::Order::Idle) return PETSC_SUCCESS;
  if (new_solve) PetscCall(beginStepping());
  _context.report.work.reductions += polled ? 1 : 0;

  const Clock before = Clock::of(_ts);
  std::optional<FinalStep> last_step;
  // A right-hand side that remembers its calls cannot take a step again, so the steps in hand must stay valid.
  if (order == Outputs::Order::LastStep && !(_queue && _queue->mustKeepSteps())) last_step.emplace(_ts);
  Stopwatch &stopwatch = _context.report.stopwatch;
  const bool timed = new_solve || (_means && _means->workspace && !(_means->race && _means->race->leads()));
  timed ? stopwatch.start() : stopwatch.pause();
  PetscCall(advance(new_solve));
  if (timed) stopwatch.stop();
  last_step.reset();
  if (_finite.hasFailed()) PetscCall(reportBlowUp());

  const Clock after = Clock::of(_ts);
  _time_reached = after.time;
  _solving = after.reason >= 0 && !(_in_solve && endsSolve(_ts, after.step + 1, after.time));
  return outputs.afterSteps(_ts, after.step + 1 - before.step);
}

PetscErrorCode Dispatcher::advance(bool new_solve) {
  Problem problem;
  PetscCall(problem.read(_ts, _context.settings, _context.petsc));
  if (problem.stabilised) {
    problem.needs_stages = _context.observers.needStages();
    PetscCall(checkStabilised(_ts, problem));
  } else if (const char *const reason = _context.observers.needStages()) {
    _stale = true;
    const Scoped lasting(_obstacle.reason, reason);
    return stepByPetsc(problem.errorControl());
  } else if (!(Clock::of(_ts).dt >= 0)) { // The search for an event may step back. PETSc refuses any other such step.
    _stale = true;
    return stepByPetsc(problem.errorControl());
  }
  if (new_solve || _stale || !(problem == _problem)) PetscCall(takeUp(problem));
  const PetscInt first = Clock::of(_ts).step;
  if (_means && _means->race) _means->race->start();
  if (_means) PetscCall(stepByQueue());
  if (_means && _means->race) _means->race->stop(Clock::of(_ts).step + 1 - first);
  return _means ? PETSC_SUCCESS : stepByPetsc(problem.errorControl());
}

PetscErrorCode Dispatcher::stepByQueue() {
  _last.forget();
  if (_queue) PetscCall(_queue->catchUp());
  else _queue.emplace(_context, *_means, _slope, _finite, _problem.adaptor, _in_solve);
  for (Obstacle obstacle;; obstacle = {}) {
    PetscCall(warn(false));
    PetscCall(_queue->step(obstacle));
    if (!obstacle) break;
    PetscCall(meet(std::move(obstacle)));
    if (!_means) return PETSC_SUCCESS;
  }
  PetscCall(warn(true));

  const Clock clock = Clock::of(_ts);
  if (clock.reason < 0 || _finite.hasFailed()) return PETSC_SUCCESS;
  using Maker = KeptStep::Maker;
  _last.takenBy(*_queue, !_problem.stabilised      ? Maker::Method
                         : _problem.errorControl() ? Maker::Stabilised
                                                   : Maker::StabilisedAtFixedDt);
  _has_stepped = true;
  // TSSolve() will interpolate, but only after the hooks, which may change the equation.
  TSExactFinalTimeOption ending = TS_EXACTFINALTIME_UNSPECIFIED;
  PetscCall(TSGetExactFinalTime(_ts, &ending));
  const bool overshoots = ending == TS_EXACTFINALTIME_INTERPOLATE && clock.time > clock.max_time;
  const bool needs_stages = overshoots && !_context.petsc.description().linear_interpolation && !_finite.isTracing();
  return needs_stages ? _last.recoverStages() : PETSC_SUCCESS;
}

/// A solve keeps the arithmetic that it has begun with: plain steps go on from a sweep with the same bits, and one that
/// could never sweep has the very bits of PETSc's own type.
PetscErrorCode Dispatcher::meet(Obstacle obstacle) {
  _obstacle = std::move(obstacle);
  PetscCheck(_means->workspace || !_means->stages, commOf(_ts), PETSC_ERR_SUP,
             "A stabilised method cannot take this step, though -ts_swept_method rk could: %s",
             _obstacle.reason.c_str());
  if (_means->workspace) _context.report.addPreparation(*_means->workspace);
  _means->race.reset();
  _means->guard.reset();
  _means->workspace.reset();
  if (_means->stages && !_means->plain) createPlainStep(_problem);
  if (_means->stages) return PETSC_SUCCESS;
  if (_means->plain && (_has_stepped || _context.cfl()) && !_obstacle.needs_petsc) return PETSC_SUCCESS;
  if (Vec slope = nullptr; _has_stepped && _means->scheme.reusesLastSlope()) {
    PetscCall(_slope.get(_ts, slope));
    _obstacle.first_slope = Owned<Vec>::share(slope);
  }
  _queue.reset();
  _means.reset();
  return PETSC_SUCCESS;
}

/// This comes before and after each step.
PetscErrorCode Dispatcher::warn(bool stepped) {
  if (!_obstacle || _obstacle.in_doubt != stepped) return PETSC_SUCCESS;
  _obstacle.in_doubt = false;
  return _context.report.leaveBoxes(_ts, _context.settings, _obstacle.reason);
}

/// The TS tells its type neither when a solve begins nor when it ends.
bool Dispatcher::continuesSolve(bool in_solve) const {
  if (!_solving || solveTimeOf(_ts) != _solve_time) return false;
  return _in_solve ? Clock::of(_ts).time >= _time_reached || wasRolledBack(_ts) : !in_solve;
}

PetscErrorCode Dispatcher::beginSolve() {
  _solve_time = solveTimeOf(_ts);
  return _context.outputs.beginSolve(_ts, _in_solve);
}

/// A solve that takes no step leaves the report and the last slope as they are.
PetscErrorCode Dispatcher::beginStepping() {
  PetscBool fixed = PETSC_FALSE;
  TSAdapt adapt = nullptr;
  Outputs::Sequel sequel = Outputs::Sequel::None;
  LastSlope::Restored restored = _last.restored();
  PetscCall(TSGetAdapt(_ts, &adapt));
  PetscCall(PetscObjectTypeCompare(asObject(adapt), TSADAPTNONE, &fixed));
  const bool reuses = _context.petsc.description().reuses_last_slope && _context.settings.substeps.empty();
  PetscCall(_context.outputs.takeSequel(_ts, reuses && fixed && !restartsStep(_ts) && !restored.values, sequel));
  // If the program cannot have outdated the saved slope, a new one differs only if the user has changed the equation.
  const Observers &observers = _context.observers;
  const bool may_be_outdated = sequel == Outputs::Sequel::InALaterSolve || observers.runProgram() ||
                               observers.needEveryStep() || observers.needStages();
  if (!reuses || !may_be_outdated) restored.values.reset();
  _slope.restored.reset();
  if (sequel != Outputs::Sequel::None) _slope.restored = std::move(restored);
  _finite.passed(Clock::of(_ts).step);
  _context.report.beginSolve();
  return PETSC_SUCCESS;
}

/// This prepares for a new solve or a changed problem.
PetscErrorCode Dispatcher::takeUp(const Problem &problem) {
  _queue.reset();
  _stale = false;
  if (!_last.isPetscs()) _last.forget();
  const bool solves_a_coefficient = _means && _means->workspace && _means->workspace->replicates(solutionOf(_ts));
  if (_means) _means->new_solve = true;
  if (problem == _problem && !solves_a_coefficient) return PETSC_SUCCESS;

  const bool other_grid = problem.dm_id != _problem.dm_id;
  if (other_grid && _problem.dm_id != 0) {
    PetscCall(_context.petsc.reset());
    _slope = {};
    _finite.forgetStates();
  }
  if (other_grid || problem.method_revision != _problem.method_revision) {
    _slope.forget();
    _last.forget();
  }
  _problem = {};
  _means.reset();
  _has_stepped = false;
  const PetscErrorCode error = createMeans(problem);
  if (error != PETSC_SUCCESS) _means.reset();
  PetscCall(error);
  _problem = problem;
  return PETSC_SUCCESS;
}

PetscErrorCode Dispatcher::createMeans(const Problem &problem) {
  const Settings &settings = _context.settings;
  const TSSweptMethod family = _context.petsc.family();
  const bool has_callback = settings.substeps.empty() && !lambdaOf(_ts, problem.rhs);
  const bool plain = has_callback && settings.schedule == TS_SWEPT_SCHEDULE_CLASSIC && isStandard(solutionOf(_ts));
  std::optional<Scheme> scheme = substeps(settings.substeps.size());
  if (settings.substeps.empty()) PetscCall(problem.findScheme(_ts, _context.petsc, scheme));

  _obstacle = obstacleOf(Finding(plain ? Fault::None : problem.fault(settings)), 0);
  if (!scheme) _obstacle = {"the method has no error estimate. Use -ts_adapt_type none", true, true};
  if (problem.adaptor == Problem::Adaptor::Other)
    _obstacle.reason =
        "the adaptor needs the stages as Vecs. -ts_adapt_type none or basic would sweep, with other steps";
  if (problem.multirate)
    _obstacle.reason = "the method is a multirate one. Leave -ts_rk_multirate out, which is another scheme";
  if (problem.needs_stages) _obstacle.reason = problem.needs_stages;
  if (!problem.stabilised && (_obstacle || (plain && !problem.rhs.function))) return PETSC_SUCCESS;
  PetscCheck(
      problem.rhs.function || !settings.substeps.empty(), commOf(_ts), PETSC_ERR_ARG_WRONGSTATE,
      "TSSWEPT has nothing to step. Call TSSetRHSFunction(), DMDATSSetRHSFunctionLocal() or TSSweptAddSubstep()");

  Means &means = _means.emplace(*scheme);
  _slope.shows_stage = problem.needs_stages;
  if (problem.stabilised)
    means.stages.emplace(_ts, *problem.stabilised, settings, problem.errorControl(), _context.outputs.memory.stiffness,
                         _context.report.stages, [this](PetscReal dt, std::string &origin, std::string &left) {
                           const auto take = [&] { return takeAside(_ts, _means->scheme, dt); };
                           PetscCall(findBadSlope(_ts, take, origin));
                           return _context.outputs.noteBlowUp(_ts, left);
                         });
  if (has_callback || _obstacle) createPlainStep(problem);
  if (plain || _obstacle) return PETSC_SUCCESS;
  if (has_callback && problem.stabilised && settings.leavesChoice() && problem.isSmallAndAlone(_ts)) {
    means.why_plain = "one rank has no wait to save, and its block fits in the cache. -ts_swept_plain_steps 0 would "
                      "keep to boxes";
    return means.plain->scatterAlone(problem.dm);
  }
  means.workspace =
      std::make_unique<Workspace>(_ts, means.scheme, Preferences{settings.schedule, settings.rule, settings.depth});
  const bool controlled = problem.errorControl(), zeroed = family != TS_SWEPT_METHOD_EULER;
  const Subject subject{
      problem.dm, problem.rhs, settings.substeps, settings.substep_values, controlled, _context.observers.runProgram(),
      zeroed};
  means.guard = std::make_unique<Guard>(*means.workspace, subject, settings);
  PetscCall(means.guard->beginSolve(presentOf(_ts)));
  _context.report.addPreparation(*means.workspace);
  if (has_callback && settings.leavesChoice()) means.race.emplace(means.scheme);
  return PETSC_SUCCESS;
}

void Dispatcher::createPlainStep(const Problem &problem) {
  using Stages = PlainStep::Stages;
  const bool copies = _means->stages || _context.petsc.family() == TS_SWEPT_METHOD_RK;
  Stages stages = !copies ? Stages::InPlace : problem.rhs.local ? Stages::Unseen : Stages::Copies;
  if (problem.needs_stages) stages = Stages::Shown;
  _means->plain = std::make_unique<PlainStep>(_ts, _means->scheme, stages);
}

PetscErrorCode Dispatcher::stepByPetsc(bool error_control) {
  PetscStepper &base = _context.petsc;
  Report &report = _context.report;
  PetscCheck(_context.settings.substeps.empty(), commOf(_ts), PETSC_ERR_SUP, "TSSWEPT cannot run substeps: %s",
             _obstacle ? _obstacle.reason.c_str() : "the time step must be positive");
  PetscCall(warn(false));

  Owned<Vec> first_slope = std::move(_obstacle.first_slope);
  const bool restarts = restartsStep(_ts) || wasRolledBack(_ts);
  if (auto restored = std::exchange(_slope.restored, {}); restored && restored->values && !restarts)
    first_slope = std::move(restored->values);
  if (_last.isPetscs()) first_slope.reset();
  else if (!first_slope && base.description().reuses_last_slope) PetscCall(TSRestartStep(_ts)); // PETSc lacks it.
  PetscCall(_finite.beforeRun(false));
  const PetscInt evaluations = evaluationsOf(_ts), step = Clock::of(_ts).step + 1;
  _slope.forget();
  _queue.reset();
  const auto take = [&] { return base.step(first_slope); };
  const auto watched = [&] { return CollectiveWatch(_ts).duringStep(_ts, std::cref(take)); };
  const std::optional<CflRule> cfl = _context.cfl();
  const auto limited = [&] { return cfl ? stepWithin(*cfl, base, error_control, std::cref(watched)) : watched(); };
  PetscCall(_last.takeByPetsc(first_slope, std::cref(limited)));
  PetscCall(warn(true));
  report.addPlainStep(_ts, Schedule::Classic, evaluationsOf(_ts) - evaluations);

  const Clock clock = Clock::of(_ts);
  if (clock.reason < 0) return PETSC_SUCCESS;
  PetscCall(_context.outputs.progress.report(_ts, step, clock.time));
  if (!_finite.due(step, clock.time)) return PETSC_SUCCESS;
  PetscReal norm = 0;
  PetscCall(VecNorm(solutionOf(_ts), NORM_1, &norm));
  report.work.reductions++;
  std::string where; // The norm may overflow before any value does.
  if (PetscIsInfOrNanReal(norm)) PetscCall(findBadValue(_ts, solutionOf(_ts), where));
  where.empty() ? _finite.passed(step) : _finite.fail(step);
  return PETSC_SUCCESS;
}

PetscErrorCode Dispatcher::reportBlowUp() {
  FiniteWatch::Finding finding;
  std::string origin, left;
  _stale = true;
  _obstacle.first_slope.reset();
  PetscCall(TSRestartStep(_ts));
  {
    const Scoped uncounted(_context.report, _context.report);
    PetscCall(_finite.trace(_context.settings.passive_hooks, finding));
  }
  _stale = true;
  _last.forget();

  const Clock clock = Clock::of(_ts);
  // The stages of a step spread such a value, so its origin shows only in their slopes.
  if (Owned<Vec> state; finding.has_step && _context.settings.substeps.empty()) {
    PetscCall(VecDuplicate(solutionOf(_ts), state.out()));
    PetscCall(VecCopy(solutionOf(_ts), state));
    PetscCall(findBadSlope(
        _ts, [&] { return _context.petsc.redo(clock, state, nullptr); }, origin));
  }
  // Unless this is an error, TSSolve() goes on to the events and the post-step hook, which must leave the state alone.
  LoopState loop;
  bool fits = true;
  rewindSpan(_ts);
  PetscCall(loop.read(_ts));
  loop.restarts = loop.rolled_back = 1;
  loop.previous = clock.time;
  PetscCall(EventState{}.restore(_ts, false, fits));
  PetscCall(loop.restore(_ts));
  PetscCall(_context.outputs.noteBlowUp(_ts, left));
  std::string &text = _context.report.divergence;
  text = "the solution became NaN or Inf " + finding.when;
  if (!origin.empty() || !finding.where.empty()) text += ": " + (origin.empty() ? "it is " + finding.where : origin);
  const char *const remedy =
      std::isnan(clock.dt)
          ? "dt is NaN itself. Check what sets it, and that no hook moves an event's indicator across zero"
          : "Reduce the time step, or check the right-hand side";
  return failSolve(_ts, text + ". " + left + ". " + remedy);
}

} // namespace tsswept
