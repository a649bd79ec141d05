// Where a program keeps its variables.
#pragma once

#include "system/loader.hpp"

#include <cstdint>
#include <functional>

namespace tsswept {

constexpr std::size_t heap_alignment = 2 * sizeof(std::size_t);

/// The static variables of an object whose names begin so. There are none if its file has been stripped.
std::vector<void *> variablesNamed(const LoadedObject &object, std::string_view prefix);

/// All give nothing if they cannot tell.
Memory stackAbove(const void *frame);
Memory wholeHeap();
Memory heapBlockAt(const void *address, std::size_t most_bytes = 1 << 16);
/// The block may begin a little before the address, as that of std::make_shared() or of an outer struct does.
Memory heapBlockAround(const void *address, std::size_t most_bytes, const std::function<bool(Memory)> &is_true);
/// The same for a block that is too large for the heap, and has pages of its own. Other data may look like the
/// start of one, so it must also lie within one of the stretches of `unnamedMemory()`.
Memory mappedBlockAround(const void *address);
/// What can be written, and is neither a file, the heap nor the stack.
std::vector<Memory> unnamedMemory();
/// Any free() may give a block's pages back to the system, so this comes right before a block is read.
bool isInUse(const Memory &block);
/// After this, few blocks that have been freed are taken for blocks in use.
void settleFreedBlocks();
bool looksLikeAddress(std::uint64_t word);

} // namespace tsswept
