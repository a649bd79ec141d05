// Sees a swept TS through a long job, with a time series, checkpoints, restarts, stops and a progress line.
#pragma once

#include "output/job.hpp"
#include "output/progress.hpp"
#include "output/settings.hpp"

namespace tsswept {

/// Follows the solves from a monitor of its own. It must not move while that is installed.
class Outputs {
public:
  /// This tells the next call of TSStep() what to do.
  enum class Order {
    Step,
    LastStep, ///< It takes one step, and the solve ends there.
    Idle      ///< It takes no step, and the solve ends.
  };

  const OutputSettings &settings() const { return _settings; }
  using Anew = Job::Anew;
  /// Leaves the settings as they were if the new ones cannot work.
  PetscErrorCode change(TS ts, const OutputSettings &settings, Anew anew = Anew::Nothing);
  void joinJob(const std::string &options, bool read_before) { Job::join(_job, _settings, options, read_before); }
  PetscErrorCode view(PetscViewer ascii) const;

  /// This is for TSSetUp(), which TSSolve() calls before the first monitor.
  PetscErrorCode setUp(TS ts);
  /// This comes before the first step of a solve or of a loop over TSStep(), and may set the state of the TS.
  PetscErrorCode beginSolve(TS ts, bool in_solve);
  /// This is collective only when `polled` comes out true, which is about twice a second.
  PetscErrorCode beforeStep(TS ts, Order &order, bool &polled);
  /// This tells how the step that has been ordered comes after a checkpoint.
  enum class Sequel { None, InItsSolve, InALaterSolve };
  /// Fails if that step `lacks_slope`, which it would reuse and which cannot be computed again.
  PetscErrorCode takeSequel(TS ts, bool lacks_slope, Sequel &sequel);
  /// TSStep() has yet to count the last of the `steps` that have been taken.
  PetscErrorCode afterSteps(TS ts, PetscInt steps);
  /// The TS is at the last finite step of a solve that has blown up. This saves it, and says so in a sentence.
  PetscErrorCode noteBlowUp(TS ts, std::string &sentence);
  /// An error has ended the solve, whose last monitor call will not come.
  void abandonSolve(TS ts);
  /// This is for TSReset(), and comes before destruction.
  PetscErrorCode reset(TS ts);
  /// Warns of the outputs that the TS loses with its type.
  PetscErrorCode warnOfNewType(TS ts) const;

  /// Returns how long a run of fixed steps from the present step may be, for a request to stop to be met in seconds.
  PetscInt stepsUntilPoll(PetscInt) const { return _settings.mayStop() ? _job->stop.stepsUntilPoll() : PETSC_INT_MAX; }

  /// The stepper keeps this here, so that checkpoints save it and a restart gives it back.
  StepMemory memory;
  Progress progress;
  Stepper *stepper = nullptr; ///< It is set before the first solve.

private:
  PetscErrorCode installMonitor(TS ts);

  static PetscErrorCode monitor(TS ts, PetscInt step, PetscReal time, Vec solution, void *context);
  PetscErrorCode observe(TS ts, PetscInt step, PetscReal time, Vec solution);
  PetscErrorCode enterSolve(TS ts);
  PetscErrorCode concludeStop(TS ts);
  PetscErrorCode idle(TS ts);
  PetscErrorCode checkLoopOverSteps(TS ts);
  PetscErrorCode warnOfMissedStep(TS ts, PetscInt step);

  OutputSettings _settings;
  std::shared_ptr<Job> _job = std::make_shared<Job>();
  bool _checked_settings = false;

  // These describe the present solve.
  bool _idle = false;                                 ///< It is to take no step, and return the checkpoint's state.
  TSConvergedReason _ending = TS_CONVERGED_ITERATING; ///< If it is idle, it may have had this reason the first time.
  std::optional<SuspendedEvents> _suspended;          ///< A step that is not taken must not find an event again.
  PetscReal _dt_before = 0, _dt_after = 0;            ///< The last call of TSStep() has begun and ended with these.
  enum class Origin { Program, Checkpoint, FinishedCheckpoint } _origin = Origin::Program;
  bool _restarted = false; ///< No step has been taken since the restart.

  // These describe a loop of the program's over TSStep().
  bool _by_hand = false;
  PetscInt _last_seen = -1, _last_taken = -1;
  bool _saw_end = true, _warned_of_loop = false;
};

} // namespace tsswept
