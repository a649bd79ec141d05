// Compares values that should be equal, and lets the ranks agree on what they have found.
#pragma once

#include "equation/grid.hpp"
#include "method/box_function.hpp"

namespace tsswept {

/// Vector code and its scalar remainder may round differently, so a difference counts only if it would show in the
/// solution. Where a block is at rest, that can only be judged beside the values of the other ranks.
class Comparison {
public:
  explicit Comparison(const Grid &grid) : _grid(grid) {}

  /// Returns whether two slopes of the state `input` differ by more than this rank can put down to rounding.
  bool slopesDiffer(const View &slope, const View &reference, const View &input, const Box &box,
                    const Instant &instant);
  bool valuesDiffer(const View &values, const View &reference, const Box &box, PetscInt step);

  /// The first difference. Whoever knows more about its cause may say so here.
  Finding first;

  /// Collective. Merges `first` into `finding` unless all differences are lost in the rounding of `solution`, and gives
  /// all ranks the finding that counts. Leaves this object empty.
  PetscErrorCode conclude(Engine &engine, const View &solution, Finding &finding);

private:
  bool differ(const View &values, const View &reference, const View &state, const Box &box, PetscReal weight,
              PetscInt step);

  const Grid &_grid;
  std::vector<double> _largest; ///< Each component's largest difference counts as a change of the solution.
};

/// This is collective. Gives all ranks the finding that counts: by the kind of fault, then the earliest.
PetscErrorCode agreeOn(Finding &finding, Engine &engine);

} // namespace tsswept
