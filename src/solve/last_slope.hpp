// The last slope of a step, for methods that begin the next step with it. As in TSRK, it outlives a solve.
#pragma once

#include "equation/ordinary_call.hpp"

#include <optional>

namespace tsswept {

class LastSlope {
public:
  void forget() {
    _valid = false;
    _due.reset();
  }

  PetscErrorCode keep(const Grid &grid, Vec model, const View &slope) {
    std::swap(_vec, _used);
    if (!_vec) PetscCall(VecDuplicate(model, _vec.out()));
    _valid = true;
    return slope.data ? grid.store(_vec, slope) : PETSC_SUCCESS;
  }

  /// The slope is not at hand. If it is needed, it must be computed as it was then, in the step before.
  void postpone(const Instant &then) {
    _valid = false;
    _due = then;
  }

  /// This is collective. Computes it if need be.
  PetscErrorCode get(TS ts, const Grid &grid, Vec &slope) {
    Vec solution = nullptr;
    PetscReal time = 0;
    Finding shows_again;
    PetscCall(TSGetSolution(ts, &solution));
    PetscCall(TSGetTime(ts, &time));
    if (!_valid && _due) {
      PetscCall(callOrdinarily(ts, grid, *_due, grid.viewOf(solution), _vec, shows_again));
    } else if (!_valid) {
      if (!_vec) PetscCall(VecDuplicate(solution, _vec.out()));
      PetscCall(TSComputeRHSFunction(ts, time, solution, _vec));
    }
    _valid = true;
    slope = _vec;
    return PETSC_SUCCESS;
  }

  /// The run goes on from a checkpoint, and should not differ from one that was never broken off.
  bool after_checkpoint = false;

  /// The one that the last step began with.
  Vec used() const { return _valid ? _used.get() : nullptr; }

private:
  Owned<Vec> _vec, _used;
  bool _valid = false;
  std::optional<Instant> _due;
};

} // namespace tsswept
