// Finds out whether a callback keeps a record: the largest or the least that some number has been in its calls.
//
// Calls on boxes and repeated calls leave the record over all ranks as it would be. But a monitor that reads it, to set
// dt for one, must not be shown that of later steps, nor reset it after they have been computed.
#pragma once

#include "callback/flags.hpp"

namespace tsswept {

/// Of the numbers that calls have changed, returns the records. `call` makes the last of those calls again, at `time`.
/// Each copy of the process that it takes is counted off `copies_left`.
std::vector<ChangedNumber> findRecords(std::vector<ChangedNumber> numbers, const std::function<void()> &call,
                                       double time, int &copies_left);

/// Makes the call, and tells whether it leaves any of the program's own among these numbers unwritten.
bool leavesAnyAlone(std::vector<ChangedNumber> numbers, const std::function<void()> &call);

} // namespace tsswept
