// How far to compute ahead of the program's monitors, and the watch on whether they only look.
#pragma once

#include "solve/observers.hpp"
#include "solve/sweeper.hpp"

#include <deque>

namespace tsswept {

/// One solve's trust in its observers. It starts with one step, and looks far ahead once that has shown them passive.
/// Steps count from the start of the present run.
class Lookahead {
public:
  explicit Lookahead(PetscInt first_step = 0) : _last_interruption(first_step) {}

  /// The most steps that a run may have if observers see any but its last.
  PetscInt allowance(PetscInt most) const { return _trust == Trust::Passive ? std::min(_allowance, most) : 1; }
  /// Why no run may; null if one may.
  const char *distrust() const;
  bool wasInterrupted() const { return _interrupted; }

  /// Before a run that observers will first see at `first_visit`.
  PetscErrorCode beforeRun(Sweeper &sweeper, const Run &run, PetscInt first_visit);

  struct Visit {
    PetscInt step, next_visit;
    PetscInt last_stop; ///< 0 if the run is used up
    bool interrupted;   ///< the observers have changed dt or the like
  };
  PetscErrorCode afterVisit(TS ts, Sweeper &sweeper, const Visit &visit);
  /// A step has been copied to the solution Vec.
  PetscErrorCode handedOut(Vec solution) { return PetscObjectStateGet(asObject(solution), &_solution_state); }

private:
  /// The equation as it was when a step was computed.
  struct Sample {
    PetscInt step;
    Instant instant;
    std::uint64_t fingerprint;
  };

  PetscErrorCode solutionChanged(TS ts, Sweeper &sweeper, PetscInt step, bool &changed) const;
  PetscErrorCode equationChanged(Sweeper &sweeper, PetscInt up_to_step, bool &changed);

  enum class Trust { Untried, Passive, Active } _trust = Trust::Untried;
  PetscInt _allowance = PETSC_INT_MAX, _last_interruption;
  bool _interrupted = false;
  std::deque<Sample> _samples;
  bool _unverified = false; ///< steps have been handed out since a visit that no sample has cleared
  PetscObjectState _solution_state = 0;
};

} // namespace tsswept
