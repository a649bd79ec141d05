// What a TS and its adaptor remember between steps, besides the clock, the events and the time span.
#pragma once

#include "petsc/compat.hpp"

#include <array>
#include <cstdint>

namespace tsswept {

/// A checkpoint saves it, so every number has 64 bits.
struct LoopState {
  double previous = 0, before_previous = 0; ///< The last step and the one before it began at these times.
  std::int64_t restarts = 0, rolled_back = 0, ended_by_event = 0;
  std::int64_t rejections = 0;
  std::int64_t steps_without_growth = 0; ///< The adaptor lets this many more pass before it lengthens dt.
  double target = 0, put_aside = 0;      ///< See nextTarget() and stepPutAside().
  std::array<double, 6> filter{};        ///< This is the history of TSADAPTDSP. Another adaptor leaves zeros.

  PetscErrorCode read(TS ts);
  /// This leaves out the reason and the target.
  PetscErrorCode restore(TS ts) const;
};

} // namespace tsswept
