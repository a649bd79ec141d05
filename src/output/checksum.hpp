// Computes the checksum that docs/output.md defines.
#pragma once

#include <cstdint>
#include <cstring>

namespace tsswept {

/// Terms add up in any order, so ranks can sum their own. Each operation can be undone, so a change to one word always
/// changes the sum.
inline std::uint64_t checksumTerm(std::uint64_t word, std::uint64_t position) {
  constexpr std::uint64_t odd = 0x9E3779B97F4A7C15;
  std::uint64_t mixed = word + (position + 1) * odd;
  for (int round = 0; round < 2; ++round) mixed = (mixed ^ (mixed >> 32)) * odd;
  return mixed ^ (mixed >> 32);
}

inline std::uint64_t bitsOf(double value) {
  std::uint64_t word = 0;
  std::memcpy(&word, &value, sizeof word);
  return word;
}

/// Sums the terms of `count` words of 8 bytes, which need not be aligned.
inline std::uint64_t checksumWords(const void *words, std::size_t count) {
  std::uint64_t sum = 0, word = 0;
  for (std::size_t i = 0; i < count; ++i) {
    std::memcpy(&word, static_cast<const char *>(words) + i * sizeof word, sizeof word);
    sum += checksumTerm(word, i);
  }
  return sum;
}

} // namespace tsswept
