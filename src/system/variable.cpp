#include "system/variable.hpp"

#include "system/bits.hpp"
#include "system/whereabouts.hpp"

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cmath>
#include <string_view>

namespace tsswept {
namespace {

bool isMapped(std::uint64_t address) {
  static const auto page_size = static_cast<std::uint64_t>(sysconf(_SC_PAGESIZE));
  unsigned char resident = 0;
  return mincore(reinterpret_cast<void *>(address - address % page_size), 1, &resident) == 0 || errno != ENOMEM;
}

/// The padding after a flag may still hold most of an old address. Two integers look like one while the second passes
/// through the twenty or thirty thousands, but lead nowhere, as only an address that has just been cleared may.
bool isNewAddress(std::uint64_t before, std::uint64_t after) {
  return (before | after) % 4 == 0 && ((looksLikeAddress(before) && (after == 0 || isMapped(before))) ||
                                       (looksLikeAddress(after) && isMapped(after)));
}

/// A block that has been freed may have gone back to the system.
template <class Word, class Value>
Variable variableAt(volatile Word *word, Word before, Variable::Kind kind, bool may_be_freed) {
  const auto isGone = [=] { return may_be_freed && word >= static_cast<const void *>(wholeHeap().last); };
  const auto valueOf = [](Word bits) { return static_cast<double>(sameBitsAs<Value>(bits)); };
  const auto get = [=] { return isGone() ? NAN : valueOf(*word); };
  const auto set = [=](double value) {
    if (!isGone()) *word = sameBitsAs<Word>(static_cast<Value>(value));
  };
  return {reinterpret_cast<Variable::Id>(word), kind, valueOf(before), get(), get, set, !may_be_freed};
}

} // namespace

bool sameValue(double a, double b) { return bitsOf(a) == bitsOf(b); }

bool looksReal(std::uint64_t word) {
  const std::uint64_t exponent = word >> 52 & 0x7ff;
  return exponent > 0x200 && exponent < 0x600 && (word & 0xffffffff) != 1;
}

std::pair<volatile std::uint64_t *, std::size_t> wordsOf(const Memory &memory) {
  return {reinterpret_cast<volatile std::uint64_t *>(const_cast<char *>(memory.first)),
          std::max<std::ptrdiff_t>(memory.last - memory.first, 0) / sizeof(std::uint64_t)};
}

void Snapshot::take(std::vector<Memory> stretches, bool may_be_freed) {
  _stretches = std::move(stretches);
  _may_be_freed = may_be_freed;
  _words.clear();
  std::size_t total = 0;
  for (const Memory &memory : _stretches) total += wordsOf(memory).second;
  _words.reserve(total); // From here on nothing is freed.
  if (may_be_freed)
    _stretches.erase(std::remove_if(_stretches.begin(), _stretches.end(), std::not_fn(isInUse)), _stretches.end());
  for (const Memory &memory : _stretches) {
    const auto [from, count] = wordsOf(memory);
    const std::size_t known = _words.size();
    _words.resize(known + count);
    for (std::size_t w = 0; w < count; w++) _words[known + w] = from[w];
  }
}

void Snapshot::forEachChangedWord(bool skips_reused, const Visit &visit) const {
  const std::uint64_t *before = _words.data();
  if (_may_be_freed) settleFreedBlocks();
  for (const Memory &memory : _stretches) {
    const auto [from, count] = wordsOf(memory);
    bool gone = _may_be_freed && !isInUse(memory);
    for (std::size_t w = 0; w < count && skips_reused && !gone; w++)
      gone = from[w] != before[w] && isNewAddress(before[w], from[w]);
    for (std::size_t w = 0; w < count && !gone; w++)
      if (from[w] != before[w]) visit(from + w, before[w]);
    before += count;
  }
}

void Snapshot::addChanged(const Wanted &wanted, std::vector<Variable> &variables) const {
  using Kind = Variable::Kind;
  forEachChangedWord(_may_be_freed, [&](volatile std::uint64_t *word, std::uint64_t before) {
    const std::uint64_t after = *word;
    const auto low = static_cast<std::uint32_t>(after);
    // Otherwise it is most likely a float that has changed, beside an integer.
    const bool is_one = low == 0 || low != static_cast<std::uint32_t>(before) || (low + (1U << 24)) >> 25 != 0;
    // What lies beside a small integer may be a float, or padding that holds anything.
    const bool is_small = (before ^ after) <= 1 || ((before ^ after) | low) >> 24 == 0;
    const bool real = is_one && !is_small && looksReal(after == 0 ? before : after);
    if (real || isNewAddress(before, after)) {
      if ((_may_be_freed && !real) || !wanted(reinterpret_cast<Variable::Id>(word))) return;
      variables.push_back(real ? variableAt<std::uint64_t, double>(word, before, Kind::Real, _may_be_freed)
                               : variableAt<std::uint64_t, std::int64_t>(word, before, Kind::Address, _may_be_freed));
      return;
    }
    auto *half = reinterpret_cast<volatile std::uint32_t *>(word);
    for (const std::uint32_t old : sameBitsAs<std::array<std::uint32_t, 2>>(before)) {
      if (*half != old && wanted(reinterpret_cast<Variable::Id>(half)))
        variables.push_back(variableAt<std::uint32_t, std::uint32_t>(half, old, Kind::Whole, _may_be_freed));
      half++;
    }
  });
}

std::uint64_t Snapshot::digest() const {
  return std::hash<std::string_view>()(
      {reinterpret_cast<const char *>(_words.data()), _words.size() * sizeof _words[0]});
}

} // namespace tsswept
