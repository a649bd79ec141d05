// The variables that a monitor changes, in case the equation reads them.
//
// Most such changes show in the last call of a step, which is made again anyway. A pulse that is shorter than a step
// does not. So a copy of the process makes all the calls that lie ahead, with the old values and with the new.
#pragma once

#include "callback/program_memory.hpp"
#include "system/variable.hpp"
#include "tune/workspace.hpp"

#include <map>

namespace tsswept {

/// The answers are this rank's own.
class Parameters {
public:
  Parameters(Workspace &workspace, const Registration &registration);

  void beginRun() { _knows_memory = _has_looked = false; }
  /// These come right before and after the program's turn.
  void look();
  void noteChanges();

  /// Drops the monitor's own records from the changes, and tells whether any are left. Those are the variables that it
  /// changes at its first turn or at two in a row, or has changed without effect before.
  bool anyIsNew();
  struct Call {
    Instant instant;
    View state;
  };
  /// Tells whether those that are left change F in any of the calls, or at a time that one of them holds.
  bool changeF(std::vector<Call> calls);

private:
  struct History {
    long last_turn = 0;
    bool is_record = false, began_as_zero = false, is_real = false;
  };

  bool continuesTrace(const Variable &variable) const;

  Workspace &_workspace;
  ProgramMemory _memory;
  void *_in_python; ///< This is the callback, if it is Python's.
  bool _knows_memory = false, _has_looked = false;
  std::vector<Memory> _plain, _structs;
  Snapshot _of_plain, _of_structs;
  std::map<Variable::Id, double> _of_python;

  std::vector<Variable> _changes;
  std::map<Variable::Id, History> _histories;
  long _turn = 0;
  int _copies_left = 4; ///< This many may find nothing.
};

} // namespace tsswept
