// Foresees what the time or the step number will set off in a callback: a pulse, or a memory such as a cursor.
//
// A copy of the process calls it for the steps to come, all on one state. Where F then jumps and soon comes back, a run
// must end, since its last level is a sample. A callback that never looks at the time is spared that.
#pragma once

#include "callback/kept_variables.hpp"
#include "system/child.hpp"
#include "tune/workspace.hpp"

namespace tsswept {

class Foresight {
public:
  Foresight(Workspace &workspace, KeptVariables &variables) : _workspace(workspace), _variables(variables) {}

  /// The state is ghosted.
  void noteStart(const Instant &now, const View &state);
  /// This is for an engine with another reach.
  void forgetStart() { _first_state = {}; }
  /// This is collective. It comes before a run, in a session and after a look of the latches. Unless the run is
  /// `in_order`, it lowers `most_steps` if the run must be shorter.
  PetscErrorCode foresee(const Run &run, Rhs &rhs, bool in_order, PetscInt &most_steps);
  /// Tells whether calls at later times will change what the callback gives at the present one.
  bool remembers() const { return _remembers; }

private:
  struct Sight {
    std::array<PetscInt, 32>
        peaks{}; ///< They are steps from the present one, or else 0. Any further ones are left out.
    bool remembers = false;
  };

  bool isShared() const;
  PetscInt stepsOfAPulse() const;
  PetscErrorCode findOutAboutTime(Rhs &rhs);
  Field roughState() const;
  Sight rehearse(const Run &run, PetscInt steps, Rhs &rhs, KeepAlive keep_alive) const;
  PetscErrorCode lookAhead(const Run &run, Rhs &rhs);

  Workspace &_workspace;
  KeptVariables &_variables;
  Instant _start;
  Field _first_state; ///< It is kept until the first look, and only if the time was 0.
  std::optional<bool> _reads_time;
  bool _remembers = false;
  PetscInt _steps = 0;  ///< This many have been foreseen.
  PetscInt _beyond = 0; ///< The next look may pass the end of the solve by this many, since more solves have followed.
  PetscReal _from = 0,
            _until = PETSC_MIN_REAL;   ///< The last run has begun at the first, and the last look ended at the second.
  std::vector<PetscReal> _peaks_ahead; ///< Their steps end at these times, or just after.
};

} // namespace tsswept
