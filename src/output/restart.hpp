// Starts from a checkpoint, in the solve in which it was written.
#pragma once

#include "output/checkpoint.hpp"

#include <string>

namespace tsswept {

/// The checkpoint is loaded in TSSetUp(), so that the program can see it. The program may still write its own state
/// afterwards, and may go through earlier solves again. So the restart stays pending until its own solve begins.
class Restart {
public:
  /// This says what becomes of a solve that begins while the restart is pending.
  enum class Verdict {
    Skip,   ///< It lies before the checkpoint, takes no step, and returns the checkpoint's state.
    Repeat, ///< It lies before the checkpoint, and is computed again without output.
    TakeUp  ///< It goes on from the checkpoint.
  };

  /// An empty path cancels the restart.
  void set(const std::string &path);
  const std::string &path() const { return _path; }
  bool pending() const { return _pending; }
  const Checkpoint &checkpoint() const { return _checkpoint; }

  PetscReal programsDt() const { return _programs_dt; }
  /// Tells whether the run goes on with the checkpoint's dt.
  bool keepsDt() const { return _our_dt == _checkpoint.dt; }

  // In these, a positive `dt` replaces the checkpoint's step size.
  PetscErrorCode setUp(TS ts, PetscReal dt);
  /// `solve` has counted the solve that begins, and gets its start. The solution must not be locked.
  PetscErrorCode beginSolve(TS ts, PetscReal dt, SolveRecord &solve, Stepper &stepper, Verdict &verdict);
  /// Gives the TS the checkpoint's state, after a call of TSStep() that has taken no step.
  PetscErrorCode restore(TS ts, PetscReal dt);

  /// Gives the reason with which a solve that is skipped has ended, or TS_CONVERGED_ITERATING if its limits must tell.
  TSConvergedReason endingOf(const SolveRecord &solve) const;
  /// Tells whether the TS has the checkpoint's step, time and solution.
  PetscErrorCode isIntact(TS ts, bool &intact) const;
  /// Warns if -ts_dt asks for another step size than the one in use.
  PetscErrorCode warnOfIgnoredStep(TS ts) const;

private:
  bool isFinishedFor(const Moment &limit) const;
  PetscErrorCode read(TS ts, Checkpoint::Values &values);
  PetscErrorCode takeUp(TS ts, PetscReal dt, Stepper &stepper);
  PetscErrorCode restoreSpan(TS ts, const Checkpoint::Values &values) const;
  PetscErrorCode restoreLoop(TS ts, PetscReal dt);
  PetscErrorCode restoreClock(TS ts, PetscReal dt);
  void noteProgramsStep(TS ts);
  PetscErrorCode judgeByNumber(TS ts, const SolveRecord &solve, Verdict &verdict);
  PetscErrorCode judgeByLimits(TS ts, const SolveRecord &solve, Verdict &verdict) const;
  PetscErrorCode restoreLimits(TS ts) const;

  std::string _path;
  bool _pending = false, _read = false;
  bool _by_number = false; ///< The checkpoint's solve is found by counting, and not by its limits.
  Checkpoint _checkpoint;
  bool _has_last_step = false;
  bool _hides_last_step = false; ///< In a solve that is skipped, the program may have another equation.
  PetscReal _programs_dt = 0, _our_dt = 0;
  /// The program measures the limits of its solves from the present step or time, which the checkpoint has moved.
  bool _relative_steps = false, _relative_time = false;
};

} // namespace tsswept
