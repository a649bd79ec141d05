#include "output/outputs.hpp"

#include "petsc/clock.hpp"
#include "petsc/guarded.hpp"
#include "petsc/step_control.hpp"
#include "petsc/time_loop.hpp"
#include "petsc/ts_fields.hpp"

namespace tsswept {
namespace {

using Stage = Stop::Stage;

/// A loop that waits for the time to advance would never end, so it gets an error after this many calls.
constexpr int most_idle_steps = 10000;

/// TSMonitor() has locked the solution against the program's monitors, and ours must load a checkpoint into it.
template <class Body> PetscErrorCode whileUnlocked([[maybe_unused]] Vec solution, Body &&body) {
  PetscFunctionBegin;
  PetscCall(VecLockReadPop(solution));
  const PetscErrorCode error = body();
  PetscCall(VecLockReadPush(solution));
  PetscFunctionReturn(error);
}

} // namespace

PetscErrorCode Outputs::change(TS ts, const OutputSettings &settings, Anew anew) {
  PetscFunctionBegin;
  PetscCall(settings.checkValues(ts));
  const bool other_files = settings.series != _settings.series || settings.checkpoint != _settings.checkpoint ||
                           settings.restart != _settings.restart || settings.resume != _settings.resume;
  if (isSetUp(ts) && other_files) PetscCall(settings.checkPaths(ts));
  _job->change(std::exchange(_settings, settings), settings, anew);
  if (isSetUp(ts) && (other_files || anew == Anew::Restart)) PetscCall(_job->prepare(ts, _settings));
  if (isSetUp(ts)) PetscCall(installMonitor(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Outputs::view(PetscViewer ascii) const {
  const Restart &restart = _job->restart;

  PetscFunctionBegin;
  PetscCall(_settings.view(ascii));
  if (restart.pending()) PetscCall(PetscViewerASCIIPrintf(ascii, "  restart: %s\n", restart.path().c_str()));
  else if (!restart.path().empty())
    PetscCall(PetscViewerASCIIPrintf(ascii, "  restart: %s, from step %lld at time %g\n", restart.path().c_str(),
                                     static_cast<long long>(restart.checkpoint().moment.step),
                                     restart.checkpoint().moment.time));
  if (_job->stop.stage == Stop::Stage::Stopped)
    PetscCall(PetscViewerASCIIPrintf(ascii, "  stopped: by %s\n", _job->stop.cause().c_str()));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Outputs::setUp(TS ts) {
  PetscFunctionBegin;
  PetscCall(_settings.checkPaths(ts));
  PetscCall(_job->prepare(ts, _settings));
  PetscCall(installMonitor(ts));
  // A restart calls the other monitors again at the checkpoint's step, so the file must hold the dt that they have yet
  // to change.
  moveMonitorToFront(ts, this);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Outputs::installMonitor(TS ts) {
  const bool needed = _settings.writes() || _settings.mayStop() || _job->restart.pending();
  return needed && !hasMonitor(ts, this) ? TSMonitorSet(ts, monitor, this, nullptr) : PETSC_SUCCESS;
}

PetscErrorCode Outputs::warnOfNewType(TS ts) const {
  std::string lost;
  const auto add = [&](bool asked, const char *option) {
    if (asked) lost += (lost.empty() ? "" : ", ") + std::string(option);
  };
  add(!_settings.series.empty(), "-ts_swept_series");
  add(!_settings.checkpoint.empty(), "-ts_swept_checkpoint");
  add(_job->restart.pending(), "-ts_swept_restart");
  add(_settings.resume && _job->solve.number == 0, "-ts_swept_resume");
  add(!_settings.stop_signals.empty(), "-ts_swept_stop_signal");
  add(_settings.wall_time > 0, "-ts_swept_wall_time");
  if (lost.empty()) return PETSC_SUCCESS;
  return warn(ts, "gives way to another type, under which no file is written or read and these have no effect: " +
                      lost + ". Keep the type, or use -ts_monitor_solution");
}

PetscErrorCode Outputs::monitor(TS ts, PetscInt step, PetscReal time, Vec solution, void *context) {
  Outputs &outputs = *static_cast<Outputs *>(context);
  const PetscErrorCode error =
      guarded([&] { return whileUnlocked(solution, [&] { return outputs.observe(ts, step, time, solution); }); });
  if (error != PETSC_SUCCESS) outputs.abandonSolve(ts);
  return error;
}

PetscErrorCode Outputs::observe(TS ts, PetscInt step, PetscReal time, Vec solution) {
  Job &job = *_job;
  const bool first = !job.solving && step >= 0, restarts = first && job.restart.pending();

  PetscFunctionBegin;
  _suspended.reset();
  if (first) PetscCall(enterSolve(ts));
  // The program's hooks have been called although no step was taken, and may have changed the state.
  else if (_idle && step >= 0) PetscCall(job.restart.restore(ts, _settings.restart_dt));
  if (_ending != TS_CONVERGED_ITERATING && Clock::of(ts).reason > 0) PetscCall(TSSetConvergedReason(ts, _ending));
  const Clock clock = Clock::of(ts);
  if (restarts) {
    step = clock.step;
    time = clock.time;
  }
  // Since PETSc 3.21, TSStep() alone sets no reason at the end.
  const bool last = clock.reason != TS_CONVERGED_ITERATING || (_by_hand && endsSolve(ts, clock.step, clock.time));
  job.solving = !last;
  _saw_end = last;
  _last_seen = clock.step;
  const bool stopped = job.stop.stage == Stage::Reached && clock.reason == TS_CONVERGED_USER;
  if (!job.restart.pending() && job.stop.stage != Stage::Stopped)
    PetscCall(job.write({ts, step, time, solution, first, last, stopped}, _settings, memory, *stepper));
  if (!last) PetscFunctionReturn(PETSC_SUCCESS);
  job.end = Moment::presentOf(ts);
  job.endings.note(job.solve.number, clock.reason);
  _idle = false;
  if (job.stop.stage == Stage::Reached) PetscCall(concludeStop(ts));
  job.stop.endSolve();
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Outputs::enterSolve(TS ts) {
  Job &job = *_job;
  Restart::Verdict verdict = Restart::Verdict::TakeUp;

  PetscFunctionBegin;
  PetscCheck(!_settings.resume || job.knowsCheckpoint(), commOf(ts), PETSC_ERR_ARG_WRONGSTATE,
             "-ts_swept_resume has no file to start from. Give -ts_swept_checkpoint");
  _idle = false;
  _ending = TS_CONVERGED_ITERATING;
  if (job.stop.stage == Stage::Stopped) PetscFunctionReturn(PETSC_SUCCESS);
  // A loop over TSStep() may pass the limits of the TS, and is still one solve.
  if (_by_hand && job.solve.number > 0 && !job.restart.pending()) PetscFunctionReturn(PETSC_SUCCESS);
  memory = {};
  job.idle_steps = 0;
  job.stop.beginSolve();
  job.solve.count(ts);
  if (!job.restart.pending()) {
    job.solve.noteStart(ts, job.end);
    job.sizes = {job.sizes.first > 0 ? job.sizes.first : Clock::of(ts).dt, 0};
    _origin = _restarted ? Origin::FinishedCheckpoint : Origin::Program;
    PetscFunctionReturn(PETSC_SUCCESS);
  }

  const PetscErrorCode error = job.restart.beginSolve(ts, _settings.restart_dt, job.solve, *stepper, verdict);
  if (error != PETSC_SUCCESS) job.solve.number--;
  PetscCall(error);
  if (verdict == Restart::Verdict::Repeat) PetscFunctionReturn(PETSC_SUCCESS);
  const Clock clock = Clock::of(ts);
  _idle = verdict == Restart::Verdict::Skip || endsSolve(ts, clock.step, clock.time);
  _origin = Origin::Checkpoint;
  _restarted = true;
  _ending = job.restart.endingOf(job.solve);
  if (verdict == Restart::Verdict::Skip) PetscFunctionReturn(PETSC_SUCCESS);
  memory = job.restart.checkpoint().memory;
  _dt_after = clock.dt;
  job.takeUp(_settings);
  bool by_event = false;
  if (job.restart.checkpoint().loop.ended_by_event && !_by_hand) PetscCall(hasTerminalEvent(ts, by_event));
  if (by_event) {
    PetscCall(announce(ts, "takes no step, since an event has ended the solve there"));
    _ending = TS_CONVERGED_EVENT;
    _idle = true;
  }
  if (_settings.restart_dt == 0) PetscCall(job.restart.warnOfIgnoredStep(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Outputs::beginSolve(TS ts, bool in_solve) {
  const Clock clock = Clock::of(ts);
  Vec solution;

  PetscFunctionBegin;
  _by_hand = !in_solve;
  _last_taken = -1;
  if (_by_hand && !_job->solving) _origin = Origin::Program;
  if (!std::exchange(_checked_settings, true)) PetscCall(_settings.warnOfUnused(ts));
  PetscCall(installMonitor(ts));
  moveMonitorToFront(ts, this);
  // The monitor has missed the first step if it was cancelled, or if there is no TSSolve().
  PetscCall(TSGetSolution(ts, &solution));
  if (!_job->solving && (hasMonitor(ts, this) || _settings.resume))
    PetscCall(observe(ts, clock.step, clock.time, solution));
  PetscCall(progress.begin(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Outputs::beforeStep(TS ts, Order &order, bool &polled) {
  Stop &stop = _job->stop;

  PetscFunctionBegin;
  // The program may cancel its monitors at any step.
  PetscCall(installMonitor(ts));
  if (_by_hand) PetscCall(checkLoopOverSteps(ts));
  if (_by_hand && stop.stage == Stage::Reached) {
    PetscCall(concludeStop(ts));
    stop.endSolve();
  }
  order = Order::Idle;
  polled = false;
  if (_idle || stop.stage == Stage::Stopped) PetscFunctionReturn(idle(ts));
  polled = _settings.mayStop() && stop.pollIsDue();
  if (polled) PetscCall(stop.poll(commOf(ts), _settings.wall_time));
  _dt_before = Clock::of(ts).dt;
  if (_dt_before != _dt_after) _job->sizes.uncut = 0;
  order = stop.stage == Stage::Running ? Order::Step : Order::LastStep;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Outputs::takeSequel(TS ts, bool lacks_slope, Sequel &sequel) {
  bool intact = true;

  PetscFunctionBegin;
  sequel = Sequel::None;
  if (!std::exchange(_restarted, false)) PetscFunctionReturn(PETSC_SUCCESS);
  sequel = _origin == Origin::FinishedCheckpoint ? Sequel::InALaterSolve : Sequel::InItsSolve;
  if (Clock::of(ts).dt != _job->restart.checkpoint().dt || restartsStep(ts)) memory.hold.interrupt();
  if (lacks_slope && sequel == Sequel::InALaterSolve) PetscCall(_job->restart.isIntact(ts, intact));
  PetscCheck(intact, commOf(ts), PETSC_ERR_ARG_WRONGSTATE,
             "Cannot restart from '%s': the program has changed the solution or the time after that solve, and the "
             "method would reuse a slope from before the change, which the file lacks. Call TSRestartStep() after the "
             "change",
             _job->restart.path().c_str());
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Outputs::afterSteps(TS ts, PetscInt steps) {
  const Clock clock = Clock::of(ts);
  Stop &stop = _job->stop;

  PetscFunctionBegin;
  if (clock.reason < 0) PetscFunctionReturn(PETSC_SUCCESS);
  _last_taken = clock.step + 1;
  _dt_after = clock.dt;
  if (_dt_after != _dt_before && _job->sizes.uncut == 0 && isNearFinalTime(ts)) _job->sizes.uncut = _dt_before;
  if (_settings.mayStop()) stop.countSteps(steps);
  if (stop.stage == Stage::Running) PetscFunctionReturn(PETSC_SUCCESS);
  stop.stage = Stage::Reached;
  if (_by_hand || !endsSolve(ts, _last_taken, clock.time)) PetscCall(TSSetConvergedReason(ts, TS_CONVERGED_USER));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Outputs::concludeStop(TS ts) {
  const Clock clock = Clock::of(ts);
  const bool saved = !_settings.checkpoint.empty() && !_job->restart.pending() && _last_seen == clock.step;
  _job->stop.stage = Stage::Stopped;
  _job->idle_steps = 0;
  return announce(ts, "stopped by " + _job->stop.cause() + " at step " + std::to_string(clock.step) + ", time " +
                          spell(clock.time) +
                          (saved ? ", with a checkpoint in '" + _settings.checkpoint + "'" : ", without a checkpoint"));
}

/// Ends a solve that lies before the checkpoint or after a stop.
PetscErrorCode Outputs::idle(TS ts) {
  const Clock clock = Clock::of(ts);
  const bool stopped = _job->stop.stage == Stage::Stopped;

  PetscFunctionBegin;
  PetscCheck(++_job->idle_steps < most_idle_steps, commOf(ts), PETSC_ERR_ARG_WRONGSTATE,
             "TSSWEPT has %s, and the program keeps asking for steps. Leave the loop when TSGetConvergedReason() gives "
             "TS_CONVERGED_USER",
             stopped ? "been stopped" : "no step left in this solve");
  if (stopped && !std::exchange(_job->warned_of_idling, true))
    PetscCall(warn(ts, "takes no more steps after its stop, so what the program reports from here on is no result. "
                       "Leave the loop when TSGetConvergedReason() gives TS_CONVERGED_USER"));
  if (_ending < 0) PetscCall(failSolve(ts, "this solve has failed before '" + _job->restart.path() + "' was written"));
  else discountStep(ts);
  if (!_by_hand && !_suspended) _suspended.emplace(ts);
  const TSConvergedReason limit = clock.time >= clock.max_time ? TS_CONVERGED_TIME : TS_CONVERGED_ITS;
  PetscCall(TSSetConvergedReason(ts, stopped                             ? TS_CONVERGED_USER
                                     : _ending != TS_CONVERGED_ITERATING ? _ending
                                                                         : limit));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Outputs::checkLoopOverSteps(TS ts) {
  const Clock clock = Clock::of(ts);

  PetscFunctionBegin;
  // A loop that counts its own steps would take all of them again.
  PetscCheck(_origin != Origin::Checkpoint || (!_idle && !endsSolve(ts, clock.step, clock.time)), commOf(ts),
             PETSC_ERR_ARG_WRONGSTATE,
             "Cannot restart from '%s': no step is left after step %" PetscInt_FMT " at time %g, and the program calls "
             "TSStep(). Raise -ts_max_steps or -ts_max_time, or let the loop count from TSGetStepNumber()",
             _job->restart.path().c_str(), clock.step, static_cast<double>(clock.time));
  const bool due = _job->stop.stage == Stage::Reached || _settings.nextStop(clock.step - 1) == clock.step ||
                   _settings.endsPeriod(clock.step, clock.previous, clock.time);
  if (_last_taken == clock.step && due && _last_seen != clock.step) PetscCall(warnOfMissedStep(ts, clock.step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Outputs::warnOfMissedStep(TS ts, PetscInt step) {
  if (!_settings.writes() || std::exchange(_warned_of_loop, true)) return PETSC_SUCCESS;
  return warn(ts, "has not written step " + std::to_string(step) +
                      " to the series or the checkpoint, because the program calls TSStep() itself. Call TSMonitor() "
                      "after each step and end at -ts_max_steps or -ts_max_time, or use TSSolve()");
}

PetscErrorCode Outputs::noteBlowUp(TS ts, std::string &sentence) {
  std::string path;

  PetscFunctionBegin;
  PetscCall(_job->saveLastFinite(ts, _settings, path));
  sentence = "The TS is left at step " + std::to_string(Clock::of(ts).step) +
             (path.empty() ? "" : ", which '" + path + "' holds");
  PetscFunctionReturn(PETSC_SUCCESS);
}

void Outputs::abandonSolve(TS ts) {
  if (_job->solving) _job->endings.note(_job->solve.number, Clock::of(ts).reason);
  _job->stop.endSolve();
  _job->frames.series.close();
  _job->solving = _idle = false;
  _suspended.reset();
  _last_taken = -1;
}

PetscErrorCode Outputs::reset(TS ts) {
  PetscFunctionBegin;
  if (_by_hand && _last_taken >= 0 && (_last_seen != _last_taken || !_saw_end))
    PetscCall(warnOfMissedStep(ts, _last_taken));
  removeMonitor(ts, this);
  abandonSolve(ts);
  _by_hand = false;
  PetscFunctionReturn(PETSC_SUCCESS);
}

} // namespace tsswept
