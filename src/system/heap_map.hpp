// Where the blocks on the heap began at one moment.
//
// heapBlockAt() goes by the words around an address, and those outlive a block that is freed and merged with others.
// Only a walk from the start of the heap tells for sure, and that takes too long to be made for each pointer.
#pragma once

#include "system/loader.hpp"

#include <cstdint>

namespace tsswept {

class HeapMap {
public:
  HeapMap() = default;
  HeapMap(const HeapMap &) = delete;
  ~HeapMap() { clear(); }

  /// It allocates nothing on the heap.
  void draw();
  /// This holds for any address if the heap could not be walked, and for none before the first try.
  bool hadBlockAt(const char *address) const;

private:
  void clear();
  std::size_t bytes() const;

  Memory _heap;
  std::uint8_t *_bits = nullptr; ///< There is one for each place at which a block can begin.
  bool _failed = false;
};

} // namespace tsswept
