// How far two evaluations of one state may differ for rounding alone.
//
// Vector code and its scalar remainder may round differently. What that does to F cannot be told from the size of F: a
// small wave on a large mean is the difference of large numbers. So it is measured, as the change in F when the last
// bits of the state change.
#pragma once

#include "tune/workspace.hpp"

namespace tsswept {

/// Differences count as changes of the solution, and there is one number for each component.
class Rounding {
public:
  explicit Rounding(Workspace &workspace) : _workspace(workspace) {}

  /// No rounding is believed that is greater than this, for a state of such a size.
  static double ceiling(double size) { return std::min(1e6 * PETSC_MACHINE_EPSILON, 1e-3) * size; }
  double allowance(Index c) const { return c < static_cast<Index>(_noise.size()) ? 4 * _noise[c] : 0; }

  /// Takes the differences below `most` for rounding.
  void note(const View &values, const View &other, const Box &box, PetscReal weight, double most);
  /// Calls the callback on the box with the last bits of `input` changed. This needs a session, and does nothing to
  /// lambdas and substeps, which are shown no states but the run's.
  void measure(const View &input, const Box &box, const Instant &instant, double most);

  const Grid &grid() const { return _workspace.grid; }

private:
  Workspace &_workspace;
  std::vector<double> _noise;
};

} // namespace tsswept
