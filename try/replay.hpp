#pragma once

#include "record.hpp"

namespace tsswept_try {

/// Makes PETSc's stepper take the steps that error control has chosen in the swept run. The two runs then see the same
/// times, and can be compared line by line.
class Replay {
public:
  Replay() = default;
  explicit Replay(std::vector<Step> steps) : _steps(std::move(steps)) {}

  /// `index` is the number of steps that the TS has taken under error control.
  PetscErrorCode beginStep(TS ts, std::size_t index);
  PetscErrorCode endStep(TS ts);

private:
  std::vector<Step> _steps;
  const Step *_present = nullptr;
};

} // namespace tsswept_try
