#include "callback/latches.hpp"

#include "callback/lasting_results.hpp"
#include "petsc/python.hpp"
#include "petsc/time_loop.hpp"
#include "petsc/ts_fields.hpp"

#include <algorithm>
#include <utility>

namespace tsswept {
namespace {

/// Of a longer stretch, this much is watched at each end. What lies between is mostly large arrays.
constexpr std::ptrdiff_t most_bytes = 1 << 18;

void add(std::vector<Memory> &list, Memory memory) {
  memory.first += -reinterpret_cast<std::uintptr_t>(memory.first) % sizeof(std::uint64_t);
  if (memory.last - memory.first <= 2 * most_bytes) return list.push_back(memory);
  add(list, {memory.first, memory.first + most_bytes});
  add(list, {memory.last - most_bytes, memory.last});
}

/// A flag, a null pointer or a mark for "not yet" has been replaced. A real number is a sum or a maximum, and no flag.
bool isFlip(std::uint64_t before, std::uint64_t after) {
  const std::uint64_t exponent = after >> 52 & 0x7ff;
  if (exponent > 0x200 && exponent < 0x600 && (after & 0xffffffff) != 1) return false;
  for (int shift = 0; shift < 64; shift += 8) {
    const auto old = static_cast<std::uint32_t>(before >> shift),
               change = static_cast<std::uint32_t>((before ^ after) >> shift);
    if (shift % 32 == 0 && change != 0 && (old <= 1 || old == ~0U)) return true;
    if ((change & 0xff) == 1 && (old & 0xff) <= 1) return true;
  }
  return false;
}

/// They are volatile, since a memory checker would object to a memcpy() that crosses from one variable to the next.
std::pair<volatile std::uint64_t *, std::size_t> wordsOf(const Memory &memory) {
  return {reinterpret_cast<volatile std::uint64_t *>(const_cast<char *>(memory.first)),
          std::max<std::ptrdiff_t>(memory.last - memory.first, 0) / sizeof(std::uint64_t)};
}

} // namespace

Latches::Latches(TS ts, const Registration &registration)
    : _ts(ts), _context(registration.local ? registration.local_context : registration.context) {
  const LoadedObject library = LoadedObject::holding(registration.callback());
  _in_python = pythonRuns() && library.definitionOf("PyInit_PETSc");
  std::vector<LoadedObject> objects;
  if (!pythonRuns()) objects.push_back(LoadedObject::all().front());
  if (!_in_python && !library.isProgram() && !isPetscs(registration.callback())) objects.push_back(library);
  for (const LoadedObject &object : objects)
    for (const Memory &memory : object.ownVariables()) add(_static, memory);
}

void Latches::look() {
  if (!_before.empty()) return;
  void *of_ts = nullptr, *of_dm = nullptr;
  (void)TSGetApplicationContext(_ts, static_cast<void *>(&of_ts));
  (void)DMGetApplicationContext(existingDM(_ts), static_cast<void *>(&of_dm));
  _watched = _static;
  if (!pythonRuns()) add(_watched, stackAbove(framesOfProgram(_ts)));
  for (const void *context : {_context, of_ts, of_dm}) add(_watched, heapBlockAround(_in_python ? nullptr : context));
  _before = read();
}

std::vector<std::uint64_t> Latches::read() const {
  if (_in_python) return countPythonFlags(_context);
  std::vector<std::uint64_t> words;
  for (const Memory &memory : _watched) {
    const auto [from, count] = wordsOf(memory);
    const std::size_t known = words.size();
    words.resize(known + count);
    for (std::size_t w = 0; w < count; w++) words[known + w] = from[w];
  }
  return words;
}

bool Latches::changeWith(const std::function<void()> &call) {
  forget();
  if (_in_python) {
    const std::uint64_t before = digestPythonNumbers(_context);
    call();
    return digestPythonNumbers(_context) != before;
  }
  look();
  call();
  return read() != std::exchange(_before, {});
}

std::vector<Latches::Change> Latches::lastingChanges(bool suspicion, const std::function<void()> &call) {
  std::vector<Change> changes;
  const auto anyFlips = [&] {
    return std::any_of(changes.begin(), changes.end(), [](const Change &change) { return change.flips; });
  };
  if (_before.empty() || (!suspicion && (_in_python || _patience == 0))) return call(), changes;
  if (_in_python) {
    const std::vector<std::uint64_t> after = read(), later = (call(), read());
    for (std::size_t c = 0; c < after.size(); c++)
      if (after[c] != _before[c] && after[c] == later[c]) changes.push_back({nullptr, _before[c], after[c], true});
    return changes;
  }

  const std::uint64_t *before = _before.data();
  for (const Memory &memory : _watched) {
    const auto [from, count] = wordsOf(memory);
    for (std::size_t w = 0; w < count; w++, before++)
      if (const std::uint64_t now = from[w]; now != *before)
        changes.push_back({from + w, *before, now, isFlip(*before, now) && (suspicion || !_reported.count(from + w))});
  }
  call();
  const auto passes = [](const Change &change) { return *change.word != change.after; };
  changes.erase(std::remove_if(changes.begin(), changes.end(), passes), changes.end());
  if (!anyFlips()) return {};
  for (const Change &change : changes)
    if (change.flips) _reported.insert(change.word);
  _patience -= _patience > 0;
  return changes;
}

} // namespace tsswept
