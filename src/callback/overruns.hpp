// Finds work space that a callback has laid out for its rank's block, and overruns on other points.
//
// That would damage the heap before any value differs. So in a copy of the process, each of the program's arrays is
// moved between wide margins, and the callback is called on those points there first.
#pragma once

#include "callback/program_memory.hpp"
#include "callback/rhs.hpp"

namespace tsswept {

/// The state must reach around the boxes. This needs a session of the Rhs, and the answer is this rank's own.
bool overrunsAnArray(ProgramMemory memory, Rhs &rhs, const Box &home, const std::vector<Box> &boxes,
                     const std::vector<Instant> &instants, const View &state);

} // namespace tsswept
