// Sees a swept TS through a long job, with a time series, checkpoints, restarts, stops and a progress line.
#pragma once

#include "output/job.hpp"
#include "output/progress.hpp"
#include "output/settings.hpp"

namespace tsswept {

/// Follows the solves from a monitor of its own. It must not move while that is installed.
///
/// outputs.cpp has the course of a solve, outputs_setup.cpp the changes of settings, and outputs_files.cpp the writing.
class Outputs {
public:
  /// This tells the next call of TSStep() what to do.
  enum class Order {
    Step,
    LastStep, ///< It takes one step, and the solve ends there.
    Idle      ///< It takes no step, and the solve ends.
  };

  const OutputSettings &settings() const { return _settings; }
  /// A call of the program's asks anew for what has been done already, whereas an option that is read again does not.
  enum class Anew { Nothing, Restart, Resume, Stop };
  /// Leaves the settings as they were if the new ones cannot work.
  PetscErrorCode change(TS ts, const OutputSettings &settings, Anew anew = Anew::Nothing);
  /// `options` stands for the options that the TS is about to read. If an earlier TS has read the very same ones, this
  /// one carries on with its job.
  void joinJob(const std::string &options, bool read_before);
  PetscErrorCode setProgress(TS ts, PetscReal seconds);
  PetscReal progressSeconds() const { return _progress.seconds; }
  PetscErrorCode view(PetscViewer ascii) const;

  /// This is for TSSetUp(), which TSSolve() calls before the first monitor.
  PetscErrorCode setUp(TS ts);
  /// This comes before the first step of a solve or of a loop over TSStep(), and may set the state of the TS.
  PetscErrorCode beginSolve(TS ts, bool in_solve);
  /// This is collective only when `polled` comes out true, which is about twice a second.
  PetscErrorCode beforeStep(TS ts, Order &order, bool &polled);
  /// Tells whether the step that has been ordered is the first from a checkpoint. It fails if that step needs a slope
  /// which the checkpoint lacks.
  PetscErrorCode takeRestarted(TS ts, bool reuses_last_slope, bool &restarted);
  /// TSStep() has yet to count the last of the `steps` that have been taken.
  PetscErrorCode afterSteps(TS ts, PetscInt steps);
  /// An error has ended the solve, whose last monitor call will not come.
  void abandonSolve();
  /// This follows each run of steps, which ended at `step` and `time`. It is not collective.
  PetscErrorCode progress(TS ts, PetscInt step, PetscReal time) { return _progress.report(ts, step, time); }
  /// This is for TSReset(), and comes before destruction.
  PetscErrorCode reset(TS ts);
  /// Warns of the outputs that the TS loses with its type.
  PetscErrorCode warnOfNewType(TS ts) const;

  /// Returns the first step after `step` at which the solution must be at home, or PETSC_INT_MAX.
  PetscInt nextStop(PetscInt step) const { return _settings.nextStop(step); }
  /// Returns how long a run of fixed steps from the present step may be, for a request to stop to be met in seconds.
  PetscInt stepsUntilPoll(PetscInt) const { return _settings.mayStop() ? _job->stop.stepsUntilPoll() : PETSC_INT_MAX; }

  /// The stepper keeps this here, so that checkpoints save it and a restart gives it back.
  StepMemory memory;

private:
  void startFrom(const std::string &path);
  PetscErrorCode prepare(TS ts);
  PetscErrorCode lookForCheckpoint(TS ts);
  PetscErrorCode installMonitor(TS ts);

  static PetscErrorCode monitor(TS ts, PetscInt step, PetscReal time, Vec solution, void *context);
  PetscErrorCode observe(TS ts, PetscInt step, PetscReal time, Vec solution);
  PetscErrorCode enterSolve(TS ts);
  PetscErrorCode concludeStop(TS ts);
  PetscErrorCode idle(TS ts);
  PetscErrorCode checkLoopOverSteps(TS ts);
  PetscErrorCode warnOfMissedStep(TS ts, PetscInt step);

  PetscErrorCode writeFiles(TS ts, PetscInt step, PetscReal time, Vec solution, bool first, bool last);
  PetscErrorCode openSeries(TS ts, const OutputGrid &grid, bool &needs_frame);
  PetscErrorCode saveCheckpoint(TS ts, const GridShape &shape, const NaturalVec &solution);

  OutputSettings _settings;
  std::shared_ptr<Job> _job = std::make_shared<Job>();
  Progress _progress;
  bool _joined = false;          ///< The job was begun by another TS.
  bool _inherits_series = false; ///< So was the series, which this one has yet to open.
  bool _resumes_series = false;  ///< The series has yet to be taken back to the checkpoint.
  bool _checked_settings = false;

  // These describe the present solve.
  bool _solving = false; ///< The monitor has seen its first step, and not yet its last.
  bool _idle = false;    ///< It is to take no step, and return the checkpoint's state.
  enum class Origin { Program, Checkpoint, FinishedCheckpoint } _origin = Origin::Program;
  bool _restarted = false; ///< No step has been taken since the restart.

  // These describe a loop of the program's over TSStep().
  bool _by_hand = false;
  PetscInt _last_seen = -1, _last_taken = -1;
  bool _saw_end = true, _warned_of_loop = false;
};

} // namespace tsswept
