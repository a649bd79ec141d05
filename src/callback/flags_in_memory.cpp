#include "callback/flags.hpp"
#include "callback/program_memory.hpp"
#include "system/whereabouts.hpp"

#include <algorithm>
#include <cstdint>
#include <set>
#include <utility>

namespace tsswept {
namespace {

/// A flag, a null pointer or a mark for "not yet" has been replaced. A real number is a sum or a maximum, and no flag.
bool isFlip(std::uint64_t before, std::uint64_t after) {
  if (looksReal(after)) return false;
  for (int shift = 0; shift < 64; shift += 8) {
    const auto old = static_cast<std::uint32_t>(before >> shift),
               change = static_cast<std::uint32_t>((before ^ after) >> shift);
    if (shift % 32 == 0 && change != 0 && (old <= 1 || old == ~0U)) return true;
    if ((change & 0xff) == 1 && (old & 0xff) <= 1) return true;
  }
  return false;
}

std::ptrdiff_t sizeOfBlockAt(std::uint64_t word) {
  const auto [first, last] = heapBlockAt(reinterpret_cast<const void *>(word));
  return last - first;
}

class FlagsInMemory final : public Flags {
public:
  FlagsInMemory(TS ts, const Registration &registration, bool behind_pointers)
      : _memory(ts, registration), _behind_pointers(behind_pointers) {}

  void look() override;
  void noteChanges() override;
  bool haveFlipped(bool suspicion) override;
  void addChanged(const Wanted &wanted, std::vector<Variable> &variables) const override {
    for (const Snapshot *snapshot : {&_snapshot, &_arrays}) snapshot->addChanged(wanted, variables);
  }
  bool areThePrograms() const override { return !_behind_pointers; }
  std::uint64_t digest() override {
    look();
    return _snapshot.digest();
  }

  bool setBack() override;
  bool haveFlippedAgain() const override {
    return std::any_of(_changes.begin(), _changes.end(),
                       [](const Change &change) { return change.flips && *change.word != change.before; });
  }
  bool haveGrown() const override;

private:
  struct Change {
    volatile std::uint64_t *word;
    std::uint64_t before, after;
    bool flips;
  };

  bool isGone(const volatile void *word) const { return _behind_pointers && word >= wholeHeap().last; }
  void dropPassingChanges();

  ProgramMemory _memory;
  bool _behind_pointers;
  Snapshot _snapshot, _arrays; ///< The second has the larger blocks that are one pointer away, which hold no flags.
  std::vector<Change> _changes;
  std::set<const volatile void *> _reported;
};

void FlagsInMemory::look() {
  constexpr std::size_t most_arrays = 8;
  if (!_behind_pointers) return _snapshot.take(_memory.inPlainSight(), false);
  ProgramMemory::Blocks blocks = _memory.behindPointers();
  blocks.arrays.resize(std::min(blocks.near_arrays, most_arrays));
  _snapshot.take(std::move(blocks.structs), true);
  _arrays.take(std::move(blocks.arrays), true);
}

void FlagsInMemory::noteChanges() {
  _changes.clear();
  _snapshot.forEachChangedWord(false, [&](volatile std::uint64_t *word, std::uint64_t before) {
    _changes.push_back({word, before, *word, isFlip(before, *word)});
  });
}

void FlagsInMemory::dropPassingChanges() {
  const auto *const list = reinterpret_cast<const char *>(_changes.data());
  const Memory own{list, list + _changes.capacity() * sizeof(Change)};
  const auto passes = [&](const Change &change) {
    return isGone(change.word) || own.holds(const_cast<std::uint64_t *>(change.word)) || *change.word != change.after;
  };
  _changes.erase(std::remove_if(_changes.begin(), _changes.end(), passes), _changes.end());
}

bool FlagsInMemory::haveFlipped(bool suspicion) {
  dropPassingChanges();
  bool any = false;
  for (Change &change : _changes)
    any |= change.flips = change.flips && (_reported.insert(change.word).second || suspicion);
  return any;
}

/// A block that was free may have been given out since, even to this very search.
bool FlagsInMemory::setBack() {
  if (_behind_pointers) dropPassingChanges();
  for (Change &change : _changes) {
    change.after = *change.word;
    *change.word = change.before;
  }
  return true;
}

bool FlagsInMemory::haveGrown() const {
  const Change *previous = nullptr;
  for (const Change &change : _changes) {
    const bool may_be_an_end = previous && previous->word + 1 == change.word && previous->after >> 20 != 0;
    previous = &change;
    if (may_be_an_end || (_behind_pointers && change.before != 0)) continue;
    const std::ptrdiff_t before = sizeOfBlockAt(change.after), now = sizeOfBlockAt(*change.word);
    constexpr std::ptrdiff_t slack = 32; // An allocator rounds sizes up.
    if (before > 0 && *change.word != 0 && (now == 0 || now > before + slack)) return true;
  }
  return false;
}

} // namespace

std::unique_ptr<Flags> flagsInPlainSight(TS ts, const Registration &registration) {
  return std::make_unique<FlagsInMemory>(ts, registration, false);
}

std::unique_ptr<Flags> flagsBehindPointers(TS ts, const Registration &registration) {
  return std::make_unique<FlagsInMemory>(ts, registration, true);
}

} // namespace tsswept
