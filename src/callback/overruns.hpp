// Finds work space that a callback has laid out for its rank's block, and overruns on other points.
//
// That would damage the heap before any value differs. So in a copy of the process, each of the program's arrays is
// moved between wide margins, and the callback is called on those points there first.
#pragma once

#include "callback/program_memory.hpp"
#include "callback/rhs.hpp"

#include <map>

namespace tsswept {

class Overruns {
public:
  /// This must come before the first call, within TSStep().
  Overruns(TS ts, const Registration &registration);

  /// The state must reach around the boxes. This needs a session of the Rhs, and the answer is this rank's own.
  bool areFoundOn(const std::vector<Box> &boxes, const Box &home, Rhs &rhs, const std::vector<Instant> &instants,
                  const View &state);

private:
  std::optional<ProgramMemory> _memory;          ///< There is none for Python, which checks its bounds.
  std::map<const char *, std::uint64_t> _filled; ///< These arrays had this digest before the first call.
};

} // namespace tsswept
