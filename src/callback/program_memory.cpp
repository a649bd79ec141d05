#include "callback/program_memory.hpp"

#include "callback/lasting_results.hpp"
#include "petsc/census.hpp"
#include "petsc/stand_in.hpp"
#include "petsc/time_loop.hpp"
#include "petsc/ts_fields.hpp"
#include "system/python.hpp"
#include "system/variable.hpp"
#include "system/whereabouts.hpp"

#include <algorithm>
#include <optional>
#include <utility>

namespace tsswept {
namespace {

constexpr std::ptrdiff_t struct_bytes = 1 << 12, most_header_bytes = 128;

} // namespace

ProgramMemory::ProgramMemory(TS ts, const Registration &registration, std::ptrdiff_t most_bytes)
    : _ts(ts), _context(registration.local ? registration.local_context : registration.context),
      _most_bytes(most_bytes) {
  const LoadedObject library = LoadedObject::holding(registration.callback());
  std::vector<LoadedObject> objects;
  if (!pythonRuns()) objects.push_back(LoadedObject::all().front());
  if (!library.isProgram() && !isPetscs(registration.callback()) && !library.holds(&struct_bytes))
    objects.push_back(library);
  for (const LoadedObject &object : objects)
    for (const Memory &memory : object.ownVariables()) add(_static, memory);
}

void ProgramMemory::add(std::vector<Memory> &list, Memory memory) const {
  memory.first += -reinterpret_cast<std::uintptr_t>(memory.first) % sizeof(std::uint64_t);
  if (memory.last - memory.first <= 2 * _most_bytes) return list.push_back(memory);
  add(list, {memory.first, memory.first + _most_bytes});
  add(list, {memory.last - _most_bytes, memory.last});
}

Memory ProgramMemory::programsStack() const { return pythonRuns() ? Memory{} : stackAbove(framesOfProgram(_ts)); }

std::vector<Memory> ProgramMemory::roots(bool whole_stack) const {
  void *of_ts = nullptr, *of_dm = nullptr;
  (void)TSGetApplicationContext(_ts, static_cast<void *>(&of_ts));
  (void)DMGetApplicationContext(existingDM(_ts), static_cast<void *>(&of_dm));
  const Memory stack = programsStack();
  std::vector<Memory> list = _static;
  if (whole_stack) add(list, stack);
  for (const void *context : std::set<const void *>{_context, of_ts, of_dm}) {
    const auto *const first = static_cast<const char *>(context);
    if (!stack.holds(first)) add(list, heapBlockAround(context, 1 << 16, [](Memory) { return true; }));
    else if (!whole_stack) add(list, {first, first + std::min(struct_bytes / 4, stack.last - first)});
  }
  return list;
}

ProgramMemory::Blocks ProgramMemory::behindPointers(bool thorough) {
  bool map_is_old = false;
  if (Blocks blocks = follow(thorough, &map_is_old); !map_is_old) return blocks;
  _map.draw();
  return follow(thorough, nullptr);
}

/// PETSc's objects change with every call, and lead to all the rest of the libraries. If `map_is_old` is given, the
/// search ends at the first block that the map lacks.
ProgramMemory::Blocks ProgramMemory::follow(bool thorough, bool *map_is_old) {
  constexpr std::size_t most_steps = 3, most_structs = 256, most_stale = 4096, variable_bytes = 64;
  const Memory heap = wholeHeap(), stack = thorough ? programsStack() : Memory{};
  std::set<const char *> seen, values;
  const auto isLeftOut = [&](Memory block) { // Under -malloc_debug, PETSc's blocks begin with a header.
    for (const char *at = block.first; at < std::min(block.first + most_header_bytes, block.last); at += heap_alignment)
      if (values.count(at) > 0 || isPetscObject(at, block.last)) return true;
    return seen.count(block.first) > 0;
  };
  const auto isTrue = [&](Memory block) {
    const bool known = isLeftOut(block) || _map.hadBlockAt(block.first);
    if (map_is_old && !known) *map_is_old = true;
    return known;
  };
  std::optional<std::vector<Memory>> unnamed;
  const auto mappedAround = [&](const char *address) {
    const Memory block = mappedBlockAround(address);
    if (!block.first) return block;
    if (!unnamed) unnamed = unnamedMemory();
    const auto holdsIt = [&](const Memory &stretch) { return stretch.holds(address) && block.last <= stretch.last; };
    return std::any_of(unnamed->begin(), unnamed->end(), holdsIt) ? block : Memory{};
  };
  const auto blockAt = [&](const char *address) {
    if (heap.holds(address) && thorough) return heapBlockAround(address, PTRDIFF_MAX, std::cref(isTrue));
    if (const Memory block = heapBlockAt(address); block.first) return isTrue(block) ? block : Memory{};
    if (!stack.holds(address)) return thorough ? mappedAround(address) : Memory{};
    const bool aligned = reinterpret_cast<std::uintptr_t>(address) % sizeof(void *) == 0;
    return aligned ? Memory{address, std::min(address + variable_bytes, stack.last)} : Memory{};
  };
  settleFreedBlocks();
  Blocks blocks;
  std::vector<Memory> reached = roots(false);
  for (const Memory &memory : reached) seen.insert(memory.first);
  for (const census::Member &member : census::vecs())
    if (isStandard(member.vec)) values.insert(reinterpret_cast<const char *>(memoryOf(member.vec)));
  for (std::size_t step = 0; step < most_steps; step++) {
    for (const Memory &memory : std::exchange(reached, {})) {
      const auto [from, count] = wordsOf(memory);
      for (std::size_t w = 0; w < count && blocks.structs.size() + reached.size() < most_structs; w++) {
        if (heap.holds(memory.first) && memory.last > wholeHeap().last) break; // It was the search's own.
        const auto *const address = reinterpret_cast<const char *>(from[w]);
        if (heap.holds(address) && _stale.count({from + w, address}) > 0) continue;
        const Memory block = blockAt(address);
        if (map_is_old && *map_is_old) return {};
        if (!block.first && heap.holds(address) && _stale.size() < most_stale) _stale.insert({from + w, address});
        if (!block.first || isLeftOut(block)) continue;
        seen.insert(block.first);
        (block.last - block.first < struct_bytes ? reached : blocks.arrays).push_back(block);
      }
    }
    std::copy_if(reached.begin(), reached.end(), std::back_inserter(blocks.structs),
                 [&](const Memory &block) { return !stack.holds(block.first); });
    if (step == 0) blocks.near_arrays = blocks.arrays.size();
  }
  return blocks;
}

} // namespace tsswept
