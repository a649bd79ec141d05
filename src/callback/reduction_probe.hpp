// Finds out whether a callback does anything with its reductions, other than to leave the last for the program.
//
// Samples would show that F depends on them, but not a threshold that is passed between two samples, a line of output,
// or a running maximum. So the callback is told far larger and far smaller results, at the start and at the end of the
// solve. F must stay as it is, nothing may be printed, and after one more call no trace may be left in the program's
// variables. That happens in copies of the process, so the program never knows.
#pragma once

#include "callback/latches.hpp"

namespace tsswept {

enum class ReductionUse {
  None,
  Some,
  Unknown ///< The calls have failed, or have not all made the same reductions.
};

/// The answer is this rank's own. `state` is ghosted, and the Rhs must have a session.
ReductionUse probeReductions(TS ts, Rhs &rhs, Latches &latches, const Box &home, const Instant &now, const View &state);

} // namespace tsswept
