// Experiments whose effects must not last.
#pragma once

#include <functional>
#include <optional>

namespace tsswept {

/// Asks the question in a short-lived copy of this process, which has one thread and can use no file. The copy has a
/// few seconds from each call of its argument. There is no answer if it cannot be made, or fails.
std::optional<bool> askACopy(const std::function<std::optional<bool>(void (&keep_alive)())> &question);

} // namespace tsswept
