// The means of the check: a state that hides nothing, evaluations that may fail, and their comparison.
#pragma once

#include "equation/rhs.hpp"
#include "equation/trial.hpp"

namespace tsswept {

/// Moves every value of the box a little, and by a different amount, since zeros and constants hide faults. Values stay
/// within the range that their component spans with zero, so that a density stays positive.
void perturb(const View &values, const Box &box);

/// Whether two results are equal up to `tolerance` times the largest value of each component on `scale_box`.
bool agree(const View &result, const View &reference, const Box &box, const Box &scale_box, PetscReal tolerance);

std::uint64_t hashOf(const PetscScalar *values, Index count);

/// Evaluates boxes of a state without harm. After the first fault, it keeps that fault and evaluates nothing more.
class Probe {
public:
  /// A value that F holds before each call, and that no callback is likely to compute.
  static constexpr PetscReal unwritten = 0.7310585786300049;

  Probe(Rhs &rhs, const Grid &grid, const View &state, Index &points)
      : _rhs(rhs), _grid(grid), _state(state), _points(points), _visit(rhs) {}

  /// F as the callback left it, or nothing after a fault. With `even_after_fault`, the call is made regardless.
  std::optional<View> raw(const Box &box, const Instant &instant, Fault if_it_crashes, bool even_after_fault = false);
  /// Turns unwritten values into the zeros that PETSc's work Vecs hold there, and calls `found(point)` for each.
  static void clearUnwritten(const View &result, const Box &box,
                             const std::function<void(const Extents &)> &found = {});
  /// Evaluates into `to`.
  void record(const Box &box, const Instant &instant, const View &to);
  void compare(const Box &box, const Instant &instant, const View &reference, Fault if_different);

  /// A hash of F on the home block, or 0 after a fault. It is one if F differs from `expected`, where that has data.
  std::uint64_t fingerprint(const Instant &instant, const View &expected = {});

  void report(Fault found) { fault = fault == Fault::None ? found : fault; }
  Fault fault = Fault::None;

  /// Vector code and its scalar remainder may round differently.
  static constexpr PetscReal tolerance = 1e4 * PETSC_MACHINE_EPSILON;

private:
  Rhs &_rhs;
  const Grid &_grid;
  View _state;
  Index &_points;
  Equation::Visit _visit;
  Trial _trial;
};

} // namespace tsswept
