#pragma once

#include "stepper.hpp"

namespace tsswept_try {

/// The schedule and the depth of a swept TS in one run. The default leaves them to the program and the library.
struct Plan {
  PetscInt depth = 0; ///< the most that a TS gets which names none. It also stops the library from choosing by timings
  std::string schedule; ///< a schedule's name, or "exact" for a sweep in which every level is verified
  double end = 0;       ///< a time at which the solve is to end instead, unless it is 0

  PetscErrorCode apply(TS ts) const;
};

} // namespace tsswept_try
