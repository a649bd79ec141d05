#include "system/heap_map.hpp"

#include "system/whereabouts.hpp"

#include <cstring>
#include <sys/mman.h>

namespace tsswept {

std::size_t HeapMap::bytes() const { return (_heap.last - _heap.first) / heap_alignment / 8 + 1; }

void HeapMap::clear() {
  if (_bits) munmap(_bits, bytes());
  _bits = nullptr;
  _heap = {};
}

/// The GNU allocator notes the size of each block in the word before it, and the last one ends with the heap.
void HeapMap::draw() {
  clear();
  settleFreedBlocks();
  _failed = true;
  _heap = wholeHeap();
  void *const bits = mmap(nullptr, bytes(), PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (bits == MAP_FAILED) return;
  _bits = static_cast<std::uint8_t *>(bits);

  const std::size_t places = (_heap.last - _heap.first) / heap_alignment;
  std::size_t place = 1;
  for (std::size_t size = 0; place < places; place += size / heap_alignment) {
    const char *const block = _heap.first + place * heap_alignment;
    std::memcpy(&size, block - sizeof size, sizeof size);
    if (size < heap_alignment) return;
    if (heapBlockAt(block, PTRDIFF_MAX).first) _bits[place / 8] |= 1 << place % 8;
  }
  _failed = place != places + 1;
}

bool HeapMap::hadBlockAt(const char *address) const {
  if (_failed || !_heap.holds(address)) return _failed;
  const std::size_t place = (address - _heap.first) / heap_alignment;
  return _bits[place / 8] >> place % 8 & 1;
}

} // namespace tsswept
