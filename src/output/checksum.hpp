// Turns numbers into the words of 8 bytes that the files hold, and computes the checksum that docs/formats.md defines.
#pragma once

#include "system/bits.hpp"

#include <algorithm>
#include <vector>

namespace tsswept {

/// Terms add up in any order, so ranks can sum their own. Each operation can be undone, so a change to one word always
/// changes the sum.
inline std::uint64_t checksumTerm(std::uint64_t word, std::uint64_t position) {
  constexpr std::uint64_t odd = 0x9E3779B97F4A7C15;
  std::uint64_t mixed = word + (position + 1) * odd;
  for (int round = 0; round < 2; ++round) mixed = (mixed ^ (mixed >> 32)) * odd;
  return mixed ^ (mixed >> 32);
}

/// Every member of the struct is one word.
template <class Struct> std::vector<std::uint64_t> wordsOf(const Struct &content) {
  std::vector<std::uint64_t> words(sizeof content / sizeof(std::uint64_t));
  std::memcpy(words.data(), &content, sizeof content);
  return words;
}

/// The members for which there are no words stay as they are in `content`.
template <class Struct> Struct fromWords(const std::vector<std::uint64_t> &words, Struct content = {}) {
  const std::size_t bytes = std::min(sizeof content, words.size() * sizeof(std::uint64_t));
  if (bytes > 0) std::memcpy(static_cast<void *>(&content), words.data(), bytes);
  return content;
}

inline std::vector<std::uint64_t> wordsOf(const std::vector<double> &numbers) {
  std::vector<std::uint64_t> words(numbers.size());
  std::transform(numbers.begin(), numbers.end(), words.begin(), bitsOf);
  return words;
}

inline std::vector<double> doublesOf(const std::vector<std::uint64_t> &words) {
  std::vector<double> numbers(words.size());
  std::transform(words.begin(), words.end(), numbers.begin(), doubleOf);
  return numbers;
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
