// Prints the progress line of a long run.
#pragma once

#include "petsc/compat.hpp"

namespace tsswept {

class Progress {
public:
  static constexpr PetscReal default_seconds = 10;

  /// At least this much time lies between two lines. With 0, none is printed.
  PetscReal seconds() const { return _seconds; }
  PetscErrorCode setSeconds(TS ts, PetscReal seconds);

  PetscErrorCode begin(TS ts);
  /// This follows each run of steps, which ended at `step` and `time`. It is not collective.
  PetscErrorCode report(TS ts, PetscInt step, PetscReal time);

private:
  /// Rates are taken since the last line, so that they follow a run that speeds up or slows down.
  struct Mark {
    double clock = 0;
    PetscInt step = 0;
    PetscReal time = 0;
  };

  PetscReal _seconds = 0;
  Mark _last;
  bool _prints = false;
};

} // namespace tsswept
