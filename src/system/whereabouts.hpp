// Where a program keeps its variables.
#pragma once

#include "system/loader.hpp"

namespace tsswept {

/// The static variables of an object whose names begin so. There are none if its file has been stripped.
std::vector<void *> variablesNamed(const LoadedObject &object, std::string_view prefix);

/// All give nothing if they cannot tell.
Memory stackAbove(const void *frame);
Memory wholeHeap();
Memory heapBlockAt(const void *address);
/// The block may begin a little before the address, as that of std::make_shared() or of an outer struct does.
Memory heapBlockAround(const void *address);

} // namespace tsswept
