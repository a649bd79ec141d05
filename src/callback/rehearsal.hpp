// Finds out whether it matters that a callback has flipped a latch on a box, and not on its rank's block.
//
// Most such latches are harmless: a message has been printed, or a table of the whole grid has been built. But one may
// also note whether "this rank" owns a point, and then boxes and ordinary calls are wrong alike. So the latches are set
// back and the callback flips them again, on the home block. That happens in a copy of the process, so that the program
// does nothing twice.
#pragma once

#include "callback/latches.hpp"
#include "callback/rhs.hpp"

namespace tsswept {

/// Tells whether the callback would now give another F, had the changes been made on the home block, or whether the
/// call that makes them gives an F of its own. They have come about at one of `instants`, on a state like this one.
/// There is no answer if they cannot be brought about again. It needs a session of the Rhs.
std::optional<bool> matterForF(const std::vector<Latches::Change> &changes, Rhs &rhs, const Box &home,
                               const std::vector<Instant> &instants, const View &state);

} // namespace tsswept
