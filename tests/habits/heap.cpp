// The search of a program's memory must not take what a stale pointer leads to for a block in use.
#include "support/cases.hpp"
#include "system/heap_map.hpp"
#include "system/variable.hpp"
#include "system/whereabouts.hpp"

#include <cstdlib>
#include <malloc.h>

namespace harness {
namespace {

CASE(heap, hasNoBlockWhereOneWasMergedIntoAnother) {
  constexpr std::size_t size = 40000; // Nothing but the end of the heap has room for many of these.
  std::array<char *volatile, 64> blocks{};
  for (char *volatile &block : blocks) block = static_cast<char *>(std::malloc(size));
  char *volatile &first = blocks[61], *volatile &second = blocks[62];
  const char *const stale = second;
  std::free(first);
  std::free(std::exchange(second, nullptr));
  first = static_cast<char *>(std::malloc(2 * size + tsswept::heap_alignment));
  expect(first < stale && stale < first + 2 * size, "one block in the place of two");
  expect(tsswept::heapBlockAt(stale).first == stale, "the marks of the second block to be left");

  tsswept::HeapMap map;
  expect(!map.hadBlockAt(first), "no block before the map is drawn");
  map.draw();
  expect(!map.hadBlockAt(stale), "no block at the stale address");
  for (char *const block : blocks) {
    expect(!block || map.hadBlockAt(block), "each block in use on the map");
    std::free(block);
  }
}

CASE(heap, isNotReadWhereItHasGoneBackToTheSystem) {
  std::array<void *volatile, 256> blocks{};
  for (void *volatile &block : blocks) block = std::malloc(40000);
  const tsswept::Memory last = tsswept::heapBlockAt(blocks.back());
  const bool was_in_use = tsswept::isInUse(last);
  for (void *const block : blocks) std::free(block);
  malloc_trim(0);
  expect(was_in_use, "a block in use");
  expect(last.first >= tsswept::wholeHeap().last, "a heap that has shrunk");
  expect(!tsswept::isInUse(last), "a block that is gone");

  tsswept::Snapshot snapshot;
  snapshot.take({last}, true);
  expect(snapshot.digest() == tsswept::Snapshot().digest(), "an empty snapshot");
}

} // namespace
} // namespace harness
