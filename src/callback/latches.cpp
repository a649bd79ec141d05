#include "callback/latches.hpp"

#include "callback/lasting_results.hpp"
#include "petsc/python.hpp"
#include "petsc/time_loop.hpp"
#include "petsc/ts_fields.hpp"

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
  for (const void *context : {_context, of_ts, of_dm}) add(_watched, heapBlockAt(_in_python ? nullptr : context));
  _before = read();
}

std::vector<std::uint64_t> Latches::read() const {
  if (_in_python) return countPythonFlags(_context);
  std::vector<std::uint64_t> words;
  // A memory checker would object to a call of memcpy() that crosses from one variable to the next.
  for (const auto &[first, last] : _watched) {
    const auto *const from = reinterpret_cast<const volatile std::uint64_t *>(first);
    const std::size_t count = std::max<std::ptrdiff_t>(last - first, 0) / sizeof(std::uint64_t), known = words.size();
    words.resize(known + count);
    for (std::size_t w = 0; w < count; w++) words[known + w] = from[w];
  }
  return words;
}

bool Latches::haveFlipped(const std::vector<std::uint64_t> &after) const {
  const std::vector<std::uint64_t> later = read();
  for (std::size_t w = 0; w < std::min(_before.size(), after.size()); w++)
    if (after[w] == later[w] && (_in_python ? _before[w] != after[w] : isFlip(_before[w], after[w]))) return true;
  return false;
}

} // namespace tsswept
