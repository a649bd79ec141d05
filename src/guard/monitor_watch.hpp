// Checks each step that was computed before a monitor ran against the equation as it is now.
//
// A monitor can change any number that the equation reads, with effect now or later, and nothing tells us. So the last
// call of the step is made again, and compared with the slope that the run has used. Under the exact check all
// its calls are, and otherwise the Parameters stand in for the rest. Substeps may each read other numbers, so their
// step is taken again whole.
#pragma once

#include "callback/parameters.hpp"
#include "guard/answers.hpp"
#include "guard/meetings.hpp"
#include "guard/recordings.hpp"

namespace tsswept {

/// All functions that return an error code are collective. Guard describes those that it passes on.
class MonitorWatch {
public:
  MonitorWatch(Workspace &workspace, const Registration &rhs, const Trust &trust, Meetings &meetings,
               Rounding &rounding)
      : visits(workspace), _workspace(workspace), _trust(trust), _meetings(meetings), _rounding(rounding),
        _parameters(workspace, rhs) {}

  void beginSolve() { _ask_all = false; }
  bool canConfirm() const;
  void beforeRun(const Run &run, const Request &request);
  PetscErrorCode afterRun();

  PetscErrorCode confirm(PetscInt step, bool &right);
  void yield(PetscInt step);

  Recordings visits; ///< The run must record these, and bring them home.

private:
  bool retakes() const { return _workspace.kernel().scheme().isSubsteps(); }
  bool waived() const { return _trust.passive_hooks && (_trust.pure || retakes()); }
  Index firstCheckedIn(PetscInt step) const;
  Index reachOfAStep() const;
  std::vector<PetscObjectState> states() const;
  bool dataChanged() const;
  std::vector<Parameters::Call> callsAhead() const;
  PetscErrorCode equationChanged(PetscInt step, Index level, bool &changed);

  Workspace &_workspace;
  const Trust &_trust;
  Meetings &_meetings;
  Rounding &_rounding;
  Parameters _parameters;
  bool _ask_all = false; ///< The monitors may change things on some ranks alone.

  // These describe the present run.
  const Run *_run = nullptr;
  PetscInt _first_visit = 0;
  PetscInt _yielded = 0;                  ///< The program has last had this step.
  std::vector<PetscObjectState> _states;  ///< The Vecs were in these then. It is empty once they have been looked at.
  std::vector<PetscScalar> _coefficients; ///< They had these values.
  PetscInt _holders = 0;                  ///< There were this many references to them.
};

} // namespace tsswept
