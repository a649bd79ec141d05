#include "output/restart.hpp"

#include "output/natural.hpp"
#include "output/root.hpp"
#include "petsc/clock.hpp"
#include "petsc/hooks.hpp"
#include "petsc/ts_fields.hpp"

#include <cmath>

namespace tsswept {
namespace {

PetscErrorCode hasFixedStep(TS ts, PetscBool &fixed) {
  TSAdapt adapt;

  PetscFunctionBegin;
  PetscCall(TSGetAdapt(ts, &adapt));
  PetscCall(PetscObjectTypeCompare(asObject(adapt), TSADAPTNONE, &fixed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

bool isClose(double first, double second) { return std::abs(first - second) <= 1e-9 * std::abs(second); }

} // namespace

void Restart::set(const std::string &path) {
  *this = {};
  _path = path;
  _pending = !path.empty();
}

/// If time has started again before the checkpoint, the first solves need the program's own state.
PetscErrorCode Restart::setUp(TS ts, PetscReal dt) {
  Checkpoint::Values values;

  PetscFunctionBegin;
  if (!_pending) PetscFunctionReturn(PETSC_SUCCESS);
  noteProgramsStep(ts);
  PetscCall(read(ts, values));
  if (_checkpoint.solve.rewound) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecCopy(values.solution, solutionOf(ts)));
  PetscCall(restoreClock(ts, dt));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Restart::read(TS ts, Checkpoint::Values &values) {
  PetscFunctionBegin;
  PetscCall(_checkpoint.read(ts, _path, values));
  _read = true;
  _has_last_step = values.last_step.start;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/// TSSolve() cuts the step to the time that is left, and that is not the program's wish.
void Restart::noteProgramsStep(TS ts) {
  const Clock clock = Clock::of(ts);
  const bool cut = _programs_dt > 0 && clock.dt == clock.max_time - clock.time;
  if (clock.dt > 0 && clock.dt != _our_dt && !cut) _programs_dt = clock.dt;
}

PetscErrorCode Restart::restoreClock(TS ts, PetscReal dt) {
  PetscBool fixed;

  PetscFunctionBegin;
  // Nothing would ever lengthen a fixed step that was cut for another final time, so it is what it was before.
  PetscCall(hasFixedStep(ts, fixed));
  const bool stale = fixed && _checkpoint.shortened && !_checkpoint.events.isBusy() &&
                     _checkpoint.solve.limit.time != Moment::limitOf(ts).time;
  _our_dt = _programs_dt;
  for (const double better :
       {_checkpoint.sizes.uncut, _checkpoint.loop.put_aside, stale ? 0 : _checkpoint.dt, 1.0 * dt})
    if (better > 0) _our_dt = static_cast<PetscReal>(better);
  if (dt == 0 && _checkpoint.events.isBusy()) _our_dt = _checkpoint.dt; // The search for an event may step back.
  const bool has_step = _has_last_step && !_hides_last_step;
  setPreviousTime(ts, static_cast<PetscReal>(has_step ? _checkpoint.loop.previous : _checkpoint.moment.time));
  PetscCall(TSSetStepNumber(ts, static_cast<PetscInt>(_checkpoint.moment.step)));
  PetscCall(TSSetTime(ts, static_cast<PetscReal>(_checkpoint.moment.time)));
  PetscCall(TSSetTimeStep(ts, _our_dt));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Restart::isIntact(TS ts, bool &intact) const {
  Vec solution;
  OutputGrid grid;
  NaturalVec natural;
  std::uint64_t checksum = 0;
  bool finite = false;

  PetscFunctionBegin;
  PetscCall(TSGetSolution(ts, &solution));
  PetscCall(grid.find(ts, solution));
  PetscCall(natural.copyFrom(grid.dm, solution));
  PetscCall(natural.examine(checksum, finite));
  intact = Moment::presentOf(ts) == _checkpoint.moment && checksum == _checkpoint.checksum;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Restart::restore(TS ts, PetscReal dt) {
  Checkpoint::Values values;
  bool intact = false;

  PetscFunctionBegin;
  PetscCall(isIntact(ts, intact));
  if (!intact || hasTimeSpan(ts)) {
    PetscCall(read(ts, values));
    PetscCall(VecCopy(values.solution, solutionOf(ts)));
  }
  PetscCall(restoreClock(ts, dt));
  PetscCall(restoreSpan(ts, values));
  PetscCall(restoreLoop(ts, dt));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/// In a solve that is skipped, all the solutions are the checkpoint's.
PetscErrorCode Restart::restoreSpan(TS ts, const Checkpoint::Values &values) const {
  const PetscReal now = Clock::of(ts).time;
  std::vector<SpanSolution> solutions;
  PetscInt next = 0;

  PetscFunctionBegin;
  for (const PetscReal time : spanTimes(ts)) {
    const auto saved = std::find_if(values.span.begin(), values.span.end(),
                                    [&](const SpanSolution &solution) { return solution.asked == time; });
    const bool was_next = !values.span.empty() && time == _checkpoint.loop.target;
    const bool later =
        time > now && !isClose(time, now) && (_checkpoint.loop.target == 0 || saved == values.span.end());
    if (later || (was_next && saved == values.span.end())) break;
    next++;
    if (saved != values.span.end()) solutions.push_back(*saved);
    else if (_pending || isClose(time, now)) solutions.push_back({time, now, values.solution});
    else
      PetscCheck(PETSC_VERSION_GE(3, 23, 0) && time < _checkpoint.solve.start.time, commOf(ts),
                 PETSC_ERR_ARG_WRONGSTATE,
                 "Cannot restart from '%s': it lacks the solution at time %g of the time span. Give the span that the "
                 "first run had, or one that begins at time %.17g",
                 _path.c_str(), static_cast<double>(time), static_cast<double>(now));
  }
  PetscCall(setSpanSolutions(ts, solutions, next));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Restart::restoreLoop(TS ts, PetscReal dt) {
  const Clock clock = Clock::of(ts);
  TSExactFinalTimeOption ending;
  LoopState loop = _checkpoint.loop;
  bool fits = true;

  PetscFunctionBegin;
  loop.previous = clock.previous;
  loop.restarts = loop.restarts || dt > 0;
  if (!keepsDt()) loop.put_aside = 0;
  PetscCall(loop.restore(ts));
  PetscCall((dt > 0 || _pending ? EventState{} : _checkpoint.events).restore(ts, mayMeddle(ts), fits));
  PetscCheck(fits, commOf(ts), PETSC_ERR_ARG_WRONGSTATE,
             "Cannot restart from '%s': it was written while PETSc was locating an event, and the events are not what "
             "they were. Use the same events, ranks and PETSc, or give -ts_swept_restart_dt",
             _path.c_str());

  PetscCall(TSGetExactFinalTime(ts, &ending));
  const PetscReal left = nextTarget(ts) - clock.time;
  const bool planned = keepsDt() && nextTarget(ts) == loop.target;
  if (ending == TS_EXACTFINALTIME_MATCHSTEP && !planned && left > 0 && clock.dt > left) {
    if (hasTimeSpan(ts) && stepPutAside(ts) == 0) stepPutAside(ts) = clock.dt;
    PetscCall(TSSetTimeStep(ts, left));
  }
  if (ending != TS_EXACTFINALTIME_INTERPOLATE || clock.time <= clock.max_time) PetscFunctionReturn(PETSC_SUCCESS);
  // TSSolve() would try to interpolate in a solve that is skipped.
  if (_hides_last_step) PetscFunctionReturn(TSSetTime(ts, clock.max_time));
  PetscCheck(clock.previous <= clock.max_time, commOf(ts), PETSC_ERR_ARG_WRONGSTATE,
             "Cannot restart from '%s': its time %g is past the final time %g, which it holds no step to interpolate "
             "to. Raise -ts_max_time",
             _path.c_str(), static_cast<double>(clock.time), static_cast<double>(clock.max_time));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/// Tells whether the checkpoint has reached the final time of its solve, and `limit` has the same.
bool Restart::isFinishedFor(const Moment &limit) const {
  return limit.time == _checkpoint.solve.limit.time && _checkpoint.moment.time >= limit.time;
}

TSConvergedReason Restart::endingOf(const SolveRecord &solve) const {
  const TSConvergedReason reason =
      _pending && _by_number ? _checkpoint.endings.of(solve.number) : TS_CONVERGED_ITERATING;
  return reason == TS_CONVERGED_ITS && isFinishedFor(solve.limit) ? TS_CONVERGED_TIME : reason;
}

/// A solve that is skipped gets the last step too, if it may be the program's last.
PetscErrorCode Restart::takeUp(TS ts, PetscReal dt, Stepper &stepper) {
  Checkpoint::Values values;

  PetscFunctionBegin;
  _hides_last_step = _pending && _by_number && !(_has_last_step && isFinishedFor(Moment::limitOf(ts)));
  if (!_hides_last_step) PetscCall(read(ts, values));
  stepper.adopt(std::move(values.last_step));
  PetscCall(restore(ts, dt));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Restart::beginSolve(TS ts, PetscReal dt, SolveRecord &solve, Stepper &stepper, Verdict &verdict) {
  const SolveRecord &own = _checkpoint.solve;

  PetscFunctionBegin;
  noteProgramsStep(ts);
  if (Checkpoint::Values values; !_read) PetscCall(read(ts, values));
  // The same first solve shows that the program goes through its loop again, and does not know of the restart.
  _by_number = own.number > 1 && solve.first_limit == own.first_limit;
  PetscCall(_by_number ? judgeByNumber(ts, solve, verdict) : judgeByLimits(ts, solve, verdict));
  if (verdict != Verdict::TakeUp && solve.number == 1) {
    const std::string place = "'" + _path + "' is at step " + std::to_string(_checkpoint.moment.step) + ", time " +
                              spell(static_cast<PetscReal>(_checkpoint.moment.time)) +
                              (_by_number ? " of solve " + std::to_string(own.number)
                                          : ", and the limits of this solve lie before that. -ts_max_steps and "
                                            "-ts_max_time count from the first start");
    PetscCall(
        announce(ts, verdict == Verdict::Skip
                         ? "takes no step in the solves before its checkpoint: " + place
                         : "repeats the solves before its checkpoint, since time starts again in them: " + place));
  }
  if (verdict == Verdict::Repeat) PetscFunctionReturn(PETSC_SUCCESS);
  _pending = verdict != Verdict::TakeUp;
  if (const PetscErrorCode error = takeUp(ts, dt, stepper); error != PETSC_SUCCESS) {
    _pending = true;
    PetscCall(error);
  }
  if (_pending) PetscFunctionReturn(PETSC_SUCCESS);
  solve.start = _by_number || own.number == 1 ? own.start : _checkpoint.moment;
  solve.rewound = own.rewound;
  const Clock clock = Clock::of(ts);
  PetscCall(announce(ts, "restarts from '" + _path + "' at step " + std::to_string(clock.step) + ", time " +
                             spell(clock.time) + ", dt " + spell(clock.dt)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Restart::judgeByNumber(TS ts, const SolveRecord &solve, Verdict &verdict) {
  const SolveRecord &own = _checkpoint.solve;
  const Moment &saved = _checkpoint.moment, &limit = solve.limit;

  PetscFunctionBegin;
  if (solve.number < own.number) {
    verdict = own.rewound ? Verdict::Repeat : Verdict::Skip;
    _relative_steps = _relative_steps || (limit.step != own.first_limit.step && limit.step > saved.step);
    _relative_time = _relative_time || (limit.time != own.first_limit.time && limit.time > saved.time);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  verdict = Verdict::TakeUp;
  if (!own.rewound && !(limit == own.limit)) PetscCall(restoreLimits(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/// The checkpoint's solve has other limits than it had. Either the run is being extended, or the program has added the
/// solve's length to the checkpoint's step or time, and then the old limits are the right ones.
PetscErrorCode Restart::restoreLimits(TS ts) const {
  const SolveRecord &own = _checkpoint.solve;
  const Moment &saved = _checkpoint.moment, limit = Moment::limitOf(ts);
  const bool same_steps = limit.step != own.limit.step && limit.step - saved.step == own.limit.step - own.start.step;
  const bool same_time =
      limit.time != own.limit.time && isClose(limit.time - saved.time, own.limit.time - own.start.time);
  const bool finished = saved.step >= own.limit.step || saved.time >= own.limit.time;
  // With only one solve before it, the program has not yet shown how it sets its limits.
  const bool undecided = own.number == 2;

  PetscFunctionBegin;
  if (undecided && finished && (same_steps || same_time))
    PetscFunctionReturn(warn(ts, "takes solve 2 beyond the end that it had when '" + _path + "' was written. If the " +
                                     "program counts its solves and measures each from the present step or time, it " +
                                     "will end one solve late. Measure them from the start of the run"));
  if (_relative_steps || (undecided && same_steps))
    PetscCall(TSSetMaxSteps(ts, static_cast<PetscInt>(std::min<std::int64_t>(own.limit.step, PETSC_INT_MAX))));
  if (_relative_time || (undecided && same_time)) PetscCall(TSSetMaxTime(ts, static_cast<PetscReal>(own.limit.time)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Restart::judgeByLimits(TS ts, const SolveRecord &solve, Verdict &verdict) const {
  const SolveRecord &own = _checkpoint.solve;
  const Moment &saved = _checkpoint.moment, &limit = solve.limit;
  bool intact = true;

  PetscFunctionBegin;
  PetscCheck(!own.rewound, commOf(ts), PETSC_ERR_ARG_WRONGSTATE,
             "Cannot restart from '%s': it was written in solve %lld of a program whose time starts again between "
             "solves, and the first solve now has other limits. Give that solve the final time and the steps it had",
             _path.c_str(), static_cast<long long>(own.number));
  const bool behind = limit.step < saved.step || (limit.time <= saved.time && limit.time < own.limit.time);
  verdict = behind ? Verdict::Skip : Verdict::TakeUp;
  // What the program has changed since the last solve may be in the checkpoint already, or may be new.
  if (!behind && solve.number > 1 && limit.time != own.limit.time) PetscCall(isIntact(ts, intact));
  PetscCheck(intact, commOf(ts), PETSC_ERR_ARG_WRONGSTATE,
             "Cannot restart from '%s': the program changes the solution, step or time between its solves, and none of "
             "them ends at time %g as the checkpoint's did. Give the solves the final times that they had",
             _path.c_str(), own.limit.time);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Restart::warnOfIgnoredStep(TS ts) const {
  PetscOptions options;
  const char *prefix;

  PetscFunctionBegin;
  PetscCall(PetscObjectGetOptions(asObject(ts), &options));
  PetscCall(TSGetOptionsPrefix(ts, &prefix));
  for (const std::string option : {"-ts_dt", PETSC_VERSION_GE(3, 25, 0) ? "-ts_time_step" : "-ts_dt"}) {
    PetscReal asked = 0;
    PetscCall(PetscOptionsGetReal(options, prefix, option.c_str(), &asked, nullptr));
    // One command line serves the first start too.
    if (asked <= 0 || isClose(asked, _our_dt) || isClose(asked, _checkpoint.sizes.first)) continue;
    PetscFunctionReturn(warn(ts, "ignores " + option + " " + spell(asked) + ", and goes on with the step of " +
                                     spell(_our_dt) + " in '" + _path + "'. Use -ts_swept_restart_dt to change it"));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

} // namespace tsswept
