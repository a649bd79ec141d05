// Experiments whose effects must not last.
#pragma once

#include <functional>
#include <vector>

namespace tsswept {

/// Gives the copy a few seconds more.
using KeepAlive = void (&)();

/// Does some work in a short-lived copy of this process, which has one thread and reaches no file. Only `result` is
/// taken over from it. Returns false if the copy cannot be made, or fails.
bool workInACopy(void *result, std::size_t bytes, const std::function<void(KeepAlive keep_alive)> &work);
/// Asks `count` questions in that way. The answers start as false, and there are none after a failure.
std::vector<bool> askACopy(std::size_t count, const std::function<void(bool *answers, KeepAlive keep_alive)> &ask);

bool isACopy();
/// This is for a copy that has crashed. If that was in the allocator, which then stays locked, the copy soon ends.
void endIfStuck();
/// This is for a copy. Tells whether it has tried to write to any file since it last asked.
bool copyHasWritten();

} // namespace tsswept
