// Gives the bits of a double, and the double that has given bits.
#pragma once

#include <cstdint>
#include <cstring>

namespace tsswept {

inline std::uint64_t bitsOf(double value) {
  std::uint64_t word = 0;
  std::memcpy(&word, &value, sizeof word);
  return word;
}

inline double doubleOf(std::uint64_t word) {
  double value = 0;
  std::memcpy(&value, &word, sizeof value);
  return value;
}

} // namespace tsswept
