#pragma once

#include <cfenv>

namespace tsswept {

/// Turns the traps of -fp_trap off for a scope, for arithmetic of ours that expects NaN or overflow.
class QuietFloats {
public:
  QuietFloats() { std::feholdexcept(&_environment); }
  QuietFloats(const QuietFloats &) = delete;
  ~QuietFloats() { std::fesetenv(&_environment); }

private:
  std::fenv_t _environment{};
};

} // namespace tsswept
