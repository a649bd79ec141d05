// The last slope of a step, for methods that begin the next step with it. As in TSRK, it outlives a solve.
#pragma once

#include "callback/ordinary_call.hpp"
#include "petsc/hooks.hpp"
#include "solve/context.hpp"

#include <optional>

namespace tsswept {

class LastSlope {
public:
  void forget() {
    _valid = false;
    _due.reset();
    limit.reset();
  }
  /// Gives the Vec into which the caller must put it.
  PetscErrorCode keep(TS ts, Vec &vec) {
    std::swap(_vec, _used);
    PetscCall(provideWorkVec(ts, _vec));
    _valid = true;
    vec = _vec;
    return PETSC_SUCCESS;
  }
  /// The slope is not at hand. If it is needed, it must be computed as it was then, in the step before.
  void postpone(const Instant &then) {
    _valid = false;
    _due = then;
  }

  /// This is collective. Computes it if need be.
  PetscErrorCode get(TS ts, Vec &slope) {
    if (Finding shows_again; !_valid) {
      Owned<Vec> state;
      PetscCall(provideWorkVec(ts, _vec));
      PetscCall(provideWorkVec(ts, state));
      PetscCall(VecCopy(solutionOf(ts), state));
      const Instant instant = _due.value_or(presentOf(ts));
      if (shows_stage) PetscCall(showStage(ts, instant.time, state));
      PetscCall(callOrdinarily(ts, instant, state, _vec, shows_again));
      countEvaluations(ts, _due ? 0 : 1);
    }
    _valid = true;
    slope = _vec;
    return PETSC_SUCCESS;
  }

  struct Restored {
    Owned<Vec> values;           ///< Without these, it is computed again.
    std::optional<Instant> step; ///< It has come of this.
  };
  /// The run goes on from a checkpoint, and should not differ from one that was never broken off.
  std::optional<Restored> restored;
  bool shows_stage = false;       ///< The stage hooks come before a call.
  std::optional<PetscReal> limit; ///< This CFL limit has come with it, and the program has not run since.

  /// The one that the last step began with.
  Vec used() const { return _valid ? _used.get() : nullptr; }

private:
  Owned<Vec> _vec, _used;
  bool _valid = false;
  std::optional<Instant> _due;
};

} // namespace tsswept
