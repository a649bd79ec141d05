// Compares values that should be equal, and lets the ranks agree on what they have found.
#pragma once

#include "guard/rounding.hpp"

namespace tsswept {

/// A state, with its ghost points, and what it should give.
struct Specimen {
  Instant instant;
  View input, result;
};

/// A difference counts only if it would show in the solution, and exceeds the callback's own rounding. Where a block is
/// at rest, the first can only be judged beside the values of the other ranks. Tiny values may grow, so a difference
/// that is as large as those around it counts too, unless the rounding of terms of the solution's size could explain
/// it.
class Comparison {
public:
  explicit Comparison(Rounding &rounding, bool may_call = true) : _rounding(rounding), _may_call(may_call) {}

  /// Both return whether there is a difference that this rank cannot put down to rounding. To tell, they `may_call` the
  /// callback, whose last result is then lost.
  bool slopesDiffer(const View &slope, const Specimen &specimen, const Box &box);
  bool valuesDiffer(const View &values, const Specimen &specimen, const Box &box);

  /// Takes the differences for rounding, as far as that can be believed.
  void excuse(const View &values, const Specimen &specimen, const Box &box, bool slopes);

  /// The first difference. Whoever knows more about its cause may say so here.
  Finding first;

  /// Collective. Merges `first` into `finding` unless all differences are lost in the rounding of `solution`, and gives
  /// all ranks the finding that counts. Leaves this object empty.
  PetscErrorCode conclude(Engine &engine, const View &solution, Finding &finding);

private:
  bool differ(const View &values, const Specimen &specimen, const Box &box, bool slopes);

  Rounding &_rounding;
  bool _may_call;
  std::vector<double> _largest; ///< Each component's largest difference counts as a change of the solution.
  double _least_glaring = INFINITY;
};

/// This is collective. Gives all ranks the finding that counts: by the kind of fault, then the earliest.
PetscErrorCode agreeOn(Finding &finding, Engine &engine);

} // namespace tsswept
