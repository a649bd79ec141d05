#include "callback/rehearsal.hpp"

#include "system/child.hpp"

#include <algorithm>

namespace tsswept {
namespace {

std::ptrdiff_t sizeOfBlockAt(std::uint64_t word) {
  const auto [first, last] = heapBlockAt(reinterpret_cast<const void *>(word));
  return last - first;
}

/// Tells whether work space has been allocated for a box, and is too small for the block.
bool anyHasGrown(const std::vector<Latches::Change> &changes) {
  const Latches::Change *previous = nullptr;
  for (const Latches::Change &change : changes) {
    const bool may_be_an_end = previous && previous->word + 1 == change.word && previous->after >> 20 != 0;
    previous = &change;
    const std::ptrdiff_t before = sizeOfBlockAt(change.after), now = sizeOfBlockAt(*change.word);
    constexpr std::ptrdiff_t slack = 32; // An allocator rounds sizes up.
    if (!may_be_an_end && before > 0 && *change.word != 0 && (now == 0 || now > before + slack)) return true;
  }
  return false;
}

} // namespace

std::optional<bool> matterForF(const std::vector<Latches::Change> &changes, Rhs &rhs, const Box &home,
                               const std::vector<Instant> &instants, const View &state) {
  if (instants.empty() || !changes.front().word) return {};
  return askACopy([&](void (&keep_alive)()) -> std::optional<bool> {
    Field known(home, state.width), first(home, state.width), second(home, state.width);
    const auto call = [&](const Instant &instant, Field &into) {
      View slope;
      keep_alive();
      if (rhs.evaluateCarefully(home, instant, state, slope) != PETSC_SUCCESS) return false;
      copy(into.view(), slope, home);
      return true;
    };
    const auto hasFlipped = [](const Latches::Change &change) { return change.flips && *change.word != change.before; };

    rhs.expectCrashes(true);
    if (!call(instants.back(), known)) return {};
    std::vector<Latches::Change> kept = changes;
    for (Latches::Change &change : kept) {
      change.after = *change.word;
      *change.word = change.before;
    }
    bool flipped = false;
    for (const Instant &instant : instants) {
      if (!call(instant, first)) return {};
      if (flipped || !(flipped = std::any_of(changes.begin(), changes.end(), hasFlipped))) continue;
      if (call(instant, second) && !sameBits(first.view(), second.view(), home)) return true;
    }
    if (!flipped) return {};
    return !sameBits(first.view(), known.view(), home) || anyHasGrown(kept);
  });
}

} // namespace tsswept
