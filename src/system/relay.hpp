// Stands in for C functions whose signatures it does not know.
//
// On 64-bit Linux, an integer or a pointer travels as one word whatever its type, the first real numbers travel in
// registers of their own, and a function ignores any beyond its arguments. So one kind of entry point serves all
// functions that return no more than a word.
#pragma once

#include "system/loader.hpp"

#include <array>
#include <cstdint>
#include <functional>
#include <type_traits>

namespace tsswept {

struct Call {
  using Word = std::intptr_t;

  void *function;
  const void *caller;
  std::array<Word, 20> words; ///< Those beyond the function's arguments mean nothing.
  std::array<double, 6> reals{};

  template <class Value> Value argument(int place) const {
    if constexpr (std::is_pointer_v<Value>) return reinterpret_cast<Value>(words[place]);
    else return static_cast<Value>(words[place]);
  }
  template <class Value> void setArgument(int place, Value value) {
    if constexpr (std::is_pointer_v<Value>) words[place] = reinterpret_cast<Word>(value);
    else words[place] = value;
  }
  /// If the function returns an int, only that part of the result counts.
  Word make() const;
};

/// Returns an entry point that hands calls of `function` to `handler`, or null if none is left. It lasts for good.
void *relay(void *function, std::function<Call::Word(Call &)> handler);

/// Adds a relay for the function of this name, if one is loaded. The first definition that is found stays, since the
/// calls that are redirected to it cannot be told from later ones.
void follow(Redirections &redirections, const char *name, std::function<Call::Word(Call &)> handler,
            bool own_calls = false);

} // namespace tsswept
