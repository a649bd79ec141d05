// Foresees what a callback does for too short a time to meet a sample, if the time or the step number sets that off.
//
// A copy of the process calls it for the steps to come, all on one state. Where F then jumps and soon comes back, a run
// must end, since its last level is a sample. A callback that never looks at the time is spared that.
#pragma once

#include "callback/kept_variables.hpp"
#include "system/child.hpp"
#include "tune/workspace.hpp"

namespace tsswept {

class Pulses {
public:
  Pulses(Workspace &workspace, KeptVariables &variables) : _workspace(workspace), _variables(variables) {}

  /// The state is ghosted.
  void noteStart(const Instant &now, const View &state);
  /// This is collective. It comes before a sweep, in a session and after a look of the latches, and lowers `most_steps`
  /// if the sweep must be shorter.
  PetscErrorCode foresee(const Run &run, Rhs &rhs, PetscInt &most_steps);

private:
  /// A rank reports no more than this many from one look ahead. They are steps from the present one, or else 0.
  using Peaks = std::array<PetscInt, 32>;

  PetscErrorCode findOutAboutTime(Rhs &rhs);
  Field roughState() const;
  Peaks findPeaks(const Run &run, PetscInt steps, Rhs &rhs, KeepAlive keep_alive) const;
  PetscErrorCode lookAhead(const Run &run, Rhs &rhs);

  Workspace &_workspace;
  KeptVariables &_variables;
  Instant _start;
  Field _first_state; ///< It is kept until the first sweep, and only if the time was 0.
  std::optional<bool> _reads_time;
  PetscInt _steps = 0;  ///< This many have been foreseen.
  PetscInt _beyond = 0; ///< The next look may pass the end of the solve by this many, since more solves have followed.
  PetscReal _from = 0,
            _until = PETSC_MIN_REAL; ///< The last sweep has begun at the first, and the last look ended at the second.
  std::vector<PetscReal> _peaks_ahead; ///< Their steps end at these times, or just after.
};

} // namespace tsswept
