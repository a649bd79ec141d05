#include "output/restart.hpp"

#include "output/root.hpp"
#include "petsc/clock.hpp"
#include "petsc/time_loop.hpp"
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

PetscErrorCode Restart::setUp(TS ts, PetscReal dt) {
  PetscFunctionBegin;
  if (!_pending) PetscFunctionReturn(PETSC_SUCCESS);
  noteProgramsStep(ts);
  PetscCall(read(ts, false));
  if (!_checkpoint.solve.rewound) PetscCall(restoreClock(ts, dt));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/// If time has started again before the checkpoint, the first solves need the program's own state.
PetscErrorCode Restart::read(TS ts, bool always_load) {
  Vec solution;
  OutputGrid grid;
  NaturalVec natural;

  PetscFunctionBegin;
  PetscCheck(!hasTimeSpan(ts), commOf(ts), PETSC_ERR_SUP,
             "Cannot restart from '%s' with a time span: a checkpoint lacks the solutions at its earlier times. Use "
             "-ts_max_time and -ts_swept_series",
             _path.c_str());
  PetscCall(TSGetSolution(ts, &solution));
  PetscCall(grid.find(ts, solution));
  PetscCall(readCheckpoint(_path, grid, _checkpoint, natural));
  _read = true;
  if (always_load || !_checkpoint.solve.rewound) PetscCall(natural.copyTo(solution));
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
  // Nothing would ever lengthen a fixed step that was cut for another final time, so the program's own step stays.
  PetscCall(hasFixedStep(ts, fixed));
  const bool stale = fixed && _checkpoint.shortened && _checkpoint.solve.limit.time != Moment::limitOf(ts).time;
  _our_dt = dt > 0 ? dt : _checkpoint.dt > 0 && !stale ? _checkpoint.dt : _programs_dt;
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
  TSExactFinalTimeOption ending;
  bool intact = false;

  PetscFunctionBegin;
  PetscCall(isIntact(ts, intact));
  if (!intact) PetscCall(read(ts, true));
  PetscCall(restoreClock(ts, dt));
  const Clock clock = Clock::of(ts);
  PetscCall(TSGetExactFinalTime(ts, &ending));
  if (ending == TS_EXACTFINALTIME_MATCHSTEP && clock.time < clock.max_time && clock.time + clock.dt > clock.max_time)
    PetscCall(TSSetTimeStep(ts, clock.max_time - clock.time));
  if (ending == TS_EXACTFINALTIME_INTERPOLATE && clock.time > clock.max_time) {
    PetscCheck(_pending && _by_number, commOf(ts), PETSC_ERR_ARG_WRONGSTATE,
               "Cannot restart from '%s': its time %g is past the final time %g, and it holds no step to interpolate "
               "in. Raise -ts_max_time, or write the checkpoint under -ts_exact_final_time matchstep or stepover",
               _path.c_str(), static_cast<double>(clock.time), static_cast<double>(clock.max_time));
    // TSSolve() would try to interpolate in a solve that is skipped.
    PetscCall(TSSetTime(ts, clock.max_time));
  }
  PetscCall(initializeEvents(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Restart::beginSolve(TS ts, PetscReal dt, SolveRecord &solve, Verdict &verdict) {
  const SolveRecord &own = _checkpoint.solve;

  PetscFunctionBegin;
  noteProgramsStep(ts);
  if (!_read) PetscCall(read(ts, false));
  // The same first solve shows that the program goes through its loop again, and does not know of the restart.
  _by_number = own.number > 1 && solve.first_limit == own.first_limit;
  PetscCall(_by_number ? judgeByNumber(ts, solve, verdict) : judgeByLimits(ts, solve, verdict));
  if (verdict != Verdict::TakeUp && solve.number == 1) {
    const std::string place = "'" + _path + "' is at step " + std::to_string(_checkpoint.moment.step) + ", time " +
                              spell(static_cast<PetscReal>(_checkpoint.moment.time)) +
                              (_by_number ? " of solve " + std::to_string(own.number) : "");
    PetscCall(
        announce(ts, verdict == Verdict::Skip
                         ? "takes no step in the solves before its checkpoint: " + place
                         : "repeats the solves before its checkpoint, since time starts again in them: " + place));
  }
  if (verdict == Verdict::Repeat) PetscFunctionReturn(PETSC_SUCCESS);
  _pending = verdict != Verdict::TakeUp;
  if (const PetscErrorCode error = restore(ts, dt); error != PETSC_SUCCESS) {
    _pending = true;
    PetscCall(error);
  }
  if (_pending) PetscFunctionReturn(PETSC_SUCCESS);
  solve.start = _by_number ? own.start : _checkpoint.moment;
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

PetscErrorCode Restart::warnOfIgnoredStep(TS ts, bool resumed) const {
  PetscOptions options;
  const char *prefix;
  PetscBool fixed;

  PetscFunctionBegin;
  PetscCall(hasFixedStep(ts, fixed));
  // One command line serves the first start too, and under error control the option is meant for that alone.
  if (resumed && !fixed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectGetOptions(asObject(ts), &options));
  PetscCall(TSGetOptionsPrefix(ts, &prefix));
  for (const std::string option : {"-ts_dt", PETSC_VERSION_GE(3, 25, 0) ? "-ts_time_step" : "-ts_dt"}) {
    PetscReal asked = 0;
    PetscCall(PetscOptionsGetReal(options, prefix, option.c_str(), &asked, nullptr));
    if (asked <= 0 || isClose(asked, _our_dt) || (fixed && _checkpoint.shortened && asked > _our_dt)) continue;
    PetscFunctionReturn(warn(ts, "ignores " + option + " " + spell(asked) + ", and goes on with the step of " +
                                     spell(_our_dt) + " in '" + _path + "'. Use -ts_swept_restart_dt to change it"));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

} // namespace tsswept
