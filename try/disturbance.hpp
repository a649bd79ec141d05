// Changes that are made to a run under the program's own stepper, to see which of its results follow them.
#pragma once

#include "stepper.hpp"

#include <random>

namespace tsswept_try {

/// Every clock of the program's should then show another time.
class Delay {
public:
  /// No delay at all is made for 0.
  explicit Delay(double seconds_per_step) : _per_step(seconds_per_step) {}
  void inSetUp();
  void inStep();

private:
  double _per_step;
  int _in_set_up = 0;
  bool _stepped = false;
};

/// Moves each value of the solution by its last bit, up or down, as rounding in another order might.
class Nudge {
public:
  PetscErrorCode apply(TS ts);

private:
  std::minstd_rand _random;
};

} // namespace tsswept_try
