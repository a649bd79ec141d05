// How far to compute ahead of the program's monitors.
#pragma once

#include "petsc/compat.hpp"

#include <algorithm>
#include <utility>

namespace tsswept {

/// One solve's trust in its observers. It starts with one step, and looks far ahead once that has shown them passive.
class Lookahead {
public:
  explicit Lookahead(PetscInt step) : _last_interruption(step) {}

  /// The most steps that a run may have if observers see any but its last.
  PetscInt allowance() const { return _trust == Trust::Passive ? _allowance : 1; }
  bool onTrial() const { return _trust == Trust::Untried; }
  /// Tells whether they change the solution or the equation at nearly every step.
  bool distrusts() const { return _trust == Trust::Active; }
  bool wasInterrupted() const { return _interrupted; }

  /// They have seen a run to its end, and left it alone.
  void relax() {
    if (_allowance < PETSC_INT_MAX / 2) _allowance *= 2;
  }
  /// They have changed dt or the like.
  void noteInterruption(PetscInt step) {
    expectAgainAfter(step);
    _interrupted = true;
  }
  void concludeTrial(PetscInt step, bool changed, bool seen_each_step) {
    _trust = changed && seen_each_step ? Trust::Active : Trust::Passive;
    if (changed) expectAgainAfter(step);
  }
  /// They have changed the solution or the equation.
  void noteChange(PetscInt step, bool seen_each_step) {
    const PetscInt before = _allowance;
    expectAgainAfter(step);
    if (_allowance <= 2 && before <= 4 && seen_each_step) _trust = Trust::Active;
  }

private:
  enum class Trust { Untried, Passive, Active };

  void expectAgainAfter(PetscInt step) {
    _allowance = std::max<PetscInt>(step - std::exchange(_last_interruption, step), 1);
  }

  Trust _trust = Trust::Untried;
  PetscInt _allowance = PETSC_INT_MAX, _last_interruption;
  bool _interrupted = false;
};

} // namespace tsswept
