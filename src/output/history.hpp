// Says where a solve stands among those of a program that calls TSSolve() again and again.
#pragma once

#include "petsc/compat.hpp"

#include <cstdint>
#include <vector>

namespace tsswept {

/// Gives a step and a time in words of 8 bytes, as a checkpoint holds them.
struct Moment {
  std::int64_t step = 0;
  double time = 0;

  static Moment presentOf(TS ts);
  /// Without a limit on the steps, `step` is INT64_MAX whatever the size of PetscInt.
  static Moment limitOf(TS ts);
  bool operator==(const Moment &other) const { return step == other.step && time == other.time; }
};

/// These are 0 where they are not known.
struct StepSizes {
  double first = 0; ///< The program has begun with this dt.
  double uncut = 0; ///< The present one has been cut from this, to land on the final time.
};

/// A restart finds its solve by this.
struct SolveRecord {
  std::int64_t number = 0;  ///< The first solve is number 1.
  std::int64_t rewound = 0; ///< This is 1 once time has started again, as it does for each member of an ensemble.
  Moment first_limit;       ///< This is where solve 1 was to end.
  Moment start, limit;

  /// Counts a solve that is about to begin. Its start is not yet known if a restart is pending.
  void count(TS ts);
  /// Notes that the present solve starts from where the TS is, after the one before it has reached `end`.
  void noteStart(TS ts, const Moment &end);
};

/// A program may go on to another solve because of the reason with which one has ended.
struct Endings {
  /// Each pair is the number of a solve and its reason, which those after it have had too.
  std::vector<std::uint64_t> words;

  void note(std::int64_t solve, TSConvergedReason reason);
  /// Gives TS_CONVERGED_ITERATING if that is not known.
  TSConvergedReason of(std::int64_t solve) const;
};

} // namespace tsswept
