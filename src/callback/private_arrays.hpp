// Foresees a callback's use of plain arrays that differ from rank to rank, which may be too brief for the samples.
//
// A copy of the process changes those arrays, and calls the callback on one point for each step to come. Where that
// makes a difference, a run must end, since its last level is a sample.
#pragma once

#include "callback/program_memory.hpp"
#include "callback/rhs.hpp"
#include "system/child.hpp"
#include "tune/workspace.hpp"

#include <map>

namespace tsswept {

/// All functions serve within TSStep(), and those that return an error code are collective.
class PrivateArrays {
public:
  PrivateArrays(Workspace &workspace, const Registration &registration)
      : _workspace(workspace), _registration(registration) {}

  /// These two come before and after some calls on boxes. What those change is work space.
  void look() { _digests = digests(); }
  PetscErrorCode keepThoseThatDiffer();

  /// This comes before a sweep, and lowers `most_steps` if that must be shorter.
  PetscErrorCode foresee(const Run &run, Rhs &rhs, PetscInt &most_steps);

private:
  std::vector<Memory> arrays();
  std::map<const char *, std::uint64_t> digests();
  Interval firstUse(const Run &run, PetscInt steps, Rhs &rhs, KeepAlive keep_alive);
  PetscErrorCode lookAhead(const Run &run, Rhs &rhs);

  Workspace &_workspace;
  Registration _registration;
  std::optional<ProgramMemory> _memory;
  std::map<const char *, std::uint64_t> _digests; ///< The key is an array's first value.
  bool _exist = false;                            ///< Some rank has such an array.
  PetscInt _steps = 0;                            ///< This many have been tried.
  struct Period {
    PetscReal first, last;
    bool holds(PetscReal time) const { return first <= time && time <= last; }
  };
  std::optional<Period> _tried, _use; ///< They hold the starts of steps.
};

} // namespace tsswept
