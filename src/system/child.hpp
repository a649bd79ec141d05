// Experiments whose effects must not last.
#pragma once

#include <functional>
#include <vector>

namespace tsswept {

/// Gives the copy a few seconds more.
using KeepAlive = void (&)();

/// Asks `count` questions in a short-lived copy of this process, which has one thread and can use no file. The answers
/// start as false. There are none if the copy cannot be made, or fails.
std::vector<bool> askACopy(std::size_t count, const std::function<void(bool *answers, KeepAlive keep_alive)> &ask);

} // namespace tsswept
