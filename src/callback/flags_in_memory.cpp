#include "callback/flags.hpp"
#include "callback/lasting_results.hpp"
#include "petsc/census.hpp"
#include "petsc/python.hpp"
#include "petsc/stand_in.hpp"
#include "petsc/time_loop.hpp"
#include "petsc/ts_fields.hpp"
#include "system/whereabouts.hpp"

#include <algorithm>
#include <cstdint>
#include <set>
#include <utility>

namespace tsswept {
namespace {

/// Of a longer stretch, this much is watched at each end. What lies between is mostly large arrays.
constexpr std::ptrdiff_t most_bytes = 1 << 18;
/// A larger block on the heap is taken for an array, which holds no flag.
constexpr std::ptrdiff_t struct_bytes = 1 << 12;

void add(std::vector<Memory> &list, Memory memory) {
  memory.first += -reinterpret_cast<std::uintptr_t>(memory.first) % sizeof(std::uint64_t);
  if (memory.last - memory.first <= 2 * most_bytes) return list.push_back(memory);
  add(list, {memory.first, memory.first + most_bytes});
  add(list, {memory.last - most_bytes, memory.last});
}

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

bool isPetscObject(const Memory &block) {
  const PetscClassId kind = *reinterpret_cast<const PetscClassId *>(block.first);
  return kind >= PETSC_SMALLEST_CLASSID && kind <= PETSC_LARGEST_CLASSID;
}

class FlagsInMemory final : public Flags {
public:
  FlagsInMemory(TS ts, const Registration &registration, bool behind_pointers);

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

  std::vector<Memory> inPlainSight() const;
  std::vector<Memory> behindPointers(std::vector<Memory> &arrays) const;
  bool isGone(const volatile void *word) const { return _behind_pointers && word >= wholeHeap().last; }
  void dropPassingChanges();

  TS _ts;
  void *_context;
  bool _behind_pointers;
  std::vector<Memory> _static;
  Snapshot _snapshot, _arrays; ///< The second has the larger blocks that are one pointer away, which hold no flags.
  std::vector<Change> _changes;
  std::set<const volatile void *> _reported;
};

FlagsInMemory::FlagsInMemory(TS ts, const Registration &registration, bool behind_pointers)
    : _ts(ts), _context(registration.local ? registration.local_context : registration.context),
      _behind_pointers(behind_pointers) {
  const LoadedObject library = LoadedObject::holding(registration.callback());
  std::vector<LoadedObject> objects;
  if (!pythonRuns()) objects.push_back(LoadedObject::all().front());
  if (!library.isProgram() && !isPetscs(registration.callback())) objects.push_back(library);
  for (const LoadedObject &object : objects)
    for (const Memory &memory : object.ownVariables()) add(_static, memory);
}

/// To follow pointers, the stack is left out but for the contexts. It is full of those that have outlived their blocks.
std::vector<Memory> FlagsInMemory::inPlainSight() const {
  void *of_ts = nullptr, *of_dm = nullptr;
  (void)TSGetApplicationContext(_ts, static_cast<void *>(&of_ts));
  (void)DMGetApplicationContext(existingDM(_ts), static_cast<void *>(&of_dm));
  const Memory stack = pythonRuns() ? Memory{} : stackAbove(framesOfProgram(_ts));
  std::vector<Memory> list = _static;
  if (!_behind_pointers) add(list, stack);
  for (const void *context : std::set<const void *>{_context, of_ts, of_dm}) {
    const auto *const first = static_cast<const char *>(context);
    if (first < stack.first || first >= stack.last) add(list, heapBlockAround(context));
    else if (_behind_pointers) add(list, {first, first + std::min(struct_bytes / 4, stack.last - first)});
  }
  return list;
}

/// PETSc's objects change with every call, and lead to all the rest of the libraries. Vecs are watched as such.
std::vector<Memory> FlagsInMemory::behindPointers(std::vector<Memory> &arrays) const {
  constexpr std::size_t most_steps = 3, most_structs = 256, most_arrays = 8;
  const Memory heap = wholeHeap();
  std::vector<Memory> all, reached = inPlainSight();
  std::set<const char *> seen;
  for (const Memory &memory : reached) seen.insert(memory.first);
  for (const census::Member &member : census::vecs())
    if (isStandard(member.vec)) seen.insert(reinterpret_cast<const char *>(memoryOf(member.vec)));
  for (std::size_t step = 0; step < most_steps; step++) {
    for (const Memory &memory : std::exchange(reached, {})) {
      const auto [from, count] = wordsOf(memory);
      for (std::size_t w = 0; w < count && all.size() + reached.size() < most_structs; w++) {
        const auto *const address = reinterpret_cast<const char *>(from[w]);
        if (address < heap.first || address >= heap.last || !seen.insert(address).second) continue;
        const Memory block = heapBlockAt(address);
        if (!block.first || isPetscObject(block)) continue;
        if (block.last - block.first < struct_bytes) reached.push_back(block);
        else if (step == 0 && arrays.size() < most_arrays) arrays.push_back(block);
      }
    }
    all.insert(all.end(), reached.begin(), reached.end());
  }
  return all;
}

void FlagsInMemory::look() {
  std::vector<Memory> arrays;
  _snapshot.take(_behind_pointers ? behindPointers(arrays) : inPlainSight(), _behind_pointers);
  _arrays.take(std::move(arrays), true);
}

void FlagsInMemory::noteChanges() {
  _changes.clear();
  _snapshot.forEachChangedWord(false, [&](volatile std::uint64_t *word, std::uint64_t before) {
    _changes.push_back({word, before, *word, isFlip(before, *word)});
  });
}

void FlagsInMemory::dropPassingChanges() {
  const auto passes = [&](const Change &change) { return isGone(change.word) || *change.word != change.after; };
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
