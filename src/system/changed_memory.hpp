// Tells what a copy of the process has written to its memory.
#pragma once

#include <cstdint>

namespace tsswept {

/// A copy calls this while it may still open files.
void openMemoryFiles();
/// This is for a copy, once. It covers all that the copy has changed, other than its stack. It is 0 if the system does
/// not tell.
std::uint64_t digestChangedMemory();

} // namespace tsswept
