#include "callback/overruns.hpp"

#include "callback/flags.hpp"
#include "petsc/events.hpp"
#include "system/child.hpp"
#include "system/quiet_floats.hpp"
#include "system/variable.hpp"
#include "system/whereabouts.hpp"

#include <cstring>

namespace tsswept {
namespace {

/// A float or a double of such bytes is harmless to compute with, and free() refuses a block that follows them.
constexpr char filler = 0x3f;

/// It looks at some hundred words, and gives 0 if they are all zero. The last may be the allocator's padding.
std::uint64_t digestOf(const Memory &block) {
  const auto [words, count] = wordsOf(block);
  std::uint64_t digest = 0;
  for (std::size_t w = 0; w + 1 < count; w += count / 256 * 2 + 1) digest = 1000003 * digest + words[w];
  return digest;
}

/// It can hold a number for each point along a side of the block, and is no table of pointers.
bool mayBeWorkSpace(const Memory &block, const Box &home) {
  const auto [words, count] = wordsOf(block);
  const std::size_t tried = std::min<std::size_t>(count, 64);
  return block.last - block.first >= shortestSide(home) * static_cast<Index>(sizeof(PetscReal)) &&
         std::count_if(words, words + tried, looksLikeAddress) * 8 <= static_cast<std::ptrdiff_t>(tried);
}

class MovedArray {
public:
  /// Lets all pointers to the array within `holders` point to its new place.
  MovedArray(const Memory &array, const std::vector<Memory> &holders)
      : _array(array), _margin(std::clamp<std::ptrdiff_t>(array.last - array.first, 1 << 12, 1 << 20)),
        _room(array.last - array.first + 2 * _margin + alignment, filler) {
    _margin += (array.first - (_room.data() + _margin)) & (alignment - 1);
    for (const Memory &holder : holders) {
      const auto [words, count] = wordsOf(holder);
      for (std::size_t w = 0; w < count; w++)
        if (const auto *const old = reinterpret_cast<const char *>(words[w]); old >= array.first && old <= array.last)
          words[w] = reinterpret_cast<std::uint64_t>(_room.data() + _margin + (old - array.first));
    }
  }
  void takeContents() { std::memcpy(_room.data() + _margin, _array.first, _array.last - _array.first); }
  bool isOverrun() const {
    const auto isWritten = [](char byte) { return byte != filler; };
    return std::any_of(_room.begin(), _room.begin() + _margin, isWritten) ||
           std::any_of(_room.begin() + _margin + (_array.last - _array.first), _room.end(), isWritten);
  }

private:
  static constexpr std::ptrdiff_t alignment = 64;
  Memory _array;
  std::ptrdiff_t _margin;
  std::vector<char> _room;
};

} // namespace

Overruns::Overruns(TS ts, const Registration &registration) {
  if (isPythons(registration)) return;
  for (const Memory &block : _memory.emplace(ts, registration).behindPointers(true).all())
    if (const std::uint64_t digest = isInUse(block) ? digestOf(block) : 0) _filled[block.first] = digest;
}

/// An array that was filled before the first call, and that the calls have left alone, is not worth a copy.
bool Overruns::areFoundOn(const std::vector<Box> &boxes, const Box &home, Rhs &rhs,
                          const std::vector<Instant> &instants, const View &state) {
  if (!_memory) return false;
  const ProgramMemory::Blocks blocks = _memory->behindPointers(true);
  std::vector<Memory> holders = _memory->inPlainSight(), arrays;
  // The copy must free nothing once it has asked what is in use.
  holders.reserve(holders.size() + blocks.structs.size());
  for (const Memory &block : blocks.all()) {
    const auto filled = _filled.find(block.first);
    if (isInUse(block) && mayBeWorkSpace(block, home) && (filled == _filled.end() || filled->second != digestOf(block)))
      arrays.push_back(block);
  }
  if (arrays.empty()) return false;

  const std::vector<bool> answers = askACopy(1, [&](bool *overruns, KeepAlive keep_alive) {
    const QuietFloats quiet;
    settleFreedBlocks(); // The search itself may have held some of them.
    std::copy_if(blocks.structs.begin(), blocks.structs.end(), std::back_inserter(holders), isInUse);
    arrays.erase(std::remove_if(arrays.begin(), arrays.end(), std::not_fn(isInUse)), arrays.end());
    std::vector<MovedArray> moved;
    moved.reserve(arrays.size());
    for (const Memory &array : arrays) moved.emplace_back(array, holders);
    for (MovedArray &array : moved) array.takeContents();
    stopLogging();
    rhs.expects_crashes = true;
    rhs.catchCrashes();
    const auto overrunOn = [&](const std::vector<Box> &some) {
      for (const Instant &instant : instants)
        for (const Box &box : some) {
          View slope;
          keep_alive();
          (void)rhs.evaluate(box, instant, state, slope);
        }
      return std::any_of(moved.begin(), moved.end(), [](const MovedArray &array) { return array.isOverrun(); });
    };
    *overruns = !overrunOn({home}) && overrunOn(boxes);
  });
  return !answers.empty() && answers[0];
}

} // namespace tsswept
