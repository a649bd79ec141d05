// What the choice of dt and stages remembers from step to step. A checkpoint saves it, so every number has 64 bits.
#pragma once

#include "method/error_norm.hpp"

#include <cfloat>
#include <cstdint>

namespace tsswept {

struct Hold {
  std::int64_t length = 1, held = 0; ///< dt is to stay for so many steps, and has stayed for so many.
  std::int64_t credit = 0;           ///< It counts the useful steps that have not yet paid for a wasted one.
  double last_dt = 0;                ///< It is 0 until error control or a CFL limit has accepted a step.
  double last_error = 0;
  double ceiling = DBL_MAX; ///< It lies below a dt that turned out to be unstable.
  double relief = 0;        ///< The ceiling rises by this after the next good hold.

  /// The program has changed dt or the like.
  void interrupt() {
    length = 1;
    held = 0;
  }
};

/// This is for a stabilised method.
struct Stiffness {
  double measured = 0, radius = 0; ///< The second spectral radius allows for the growth of the first.
  std::int64_t age = 0, life = 0;  ///< It has served so many steps, and is renewed after so many.
  ByField alarms{};         ///< At a fixed dt, a step with a larger error is examined. They are 0 until one is taken.
  ByField largest_errors{}; ///< These are among the steps that the radius has served.
  std::int64_t stages = 0;  ///< The last step has had this many.
};

struct StepMemory {
  Hold hold;
  Stiffness stiffness;
};

} // namespace tsswept
