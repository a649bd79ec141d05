// Reads the bits of one type as another.
#pragma once

#include <cstdint>
#include <cstring>

namespace tsswept {

template <class To, class From> To sameBitsAs(From from) {
  static_assert(sizeof(To) == sizeof(From));
  To to{};
  std::memcpy(&to, &from, sizeof to);
  return to;
}

inline std::uint64_t bitsOf(double value) { return sameBitsAs<std::uint64_t>(value); }
inline double doubleOf(std::uint64_t word) { return sameBitsAs<double>(word); }

} // namespace tsswept
