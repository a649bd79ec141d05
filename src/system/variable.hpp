// A variable of the program's that has changed, whatever its language.
#pragma once

#include "system/loader.hpp"

#include <cstdint>
#include <functional>
#include <vector>

namespace tsswept {

/// All kinds give their value as a double, which for what is no number only tells one value from another.
struct Variable {
  enum class Kind { Real, Whole, Address, Length };
  using Id = std::uintptr_t;

  Id id;
  Kind kind;
  double before, after;
  std::function<double()> get;
  std::function<void(double)> set; ///< It takes those two values, and any other if the variable is real.
  bool is_the_programs = true;     ///< Otherwise a stale pointer may have led to it.
};

using Wanted = std::function<bool(Variable::Id id)>;

/// To this, a NaN is the same as itself.
bool sameValue(double a, double b);
bool looksReal(std::uint64_t word);

/// Copies of some stretches of memory, which begin at whole words.
class Snapshot {
public:
  /// With `may_be_freed`, they are blocks on the heap, and need not be the program's.
  void take(std::vector<Memory> stretches, bool may_be_freed);

  using Visit = std::function<void(volatile std::uint64_t *word, std::uint64_t before)>;
  /// A block in which an address has changed has often been freed, and is now a library's. It `skips_reused` ones.
  void forEachChangedWord(bool skips_reused, const Visit &visit) const;
  /// A word that holds neither a real number nor an address is taken for two variables.
  void addChanged(const Wanted &wanted, std::vector<Variable> &variables) const;
  std::uint64_t digest() const;

private:
  std::vector<Memory> _stretches;
  std::vector<std::uint64_t> _words;
  bool _may_be_freed = false;
};

/// They are volatile, since a memory checker would object to a memcpy() that crosses from one variable to the next.
std::pair<volatile std::uint64_t *, std::size_t> wordsOf(const Memory &memory);

} // namespace tsswept
