// What this rank knows against the callback since the last verdict, and the tests that add to it.
#pragma once

#include "guard/box_tests.hpp"

namespace tsswept {

class Evidence {
public:
  Evidence(Workspace &workspace, Callback &callback, Rounding &rounding)
      : workspace(workspace), callback(callback), rhs(callback.rhs()), rounding(rounding), comparison(rounding),
        tests(workspace, callback, rounding, comparison) {}

  /// Tells whether the last run may be wrong.
  bool doubtful() const {
    return rhs.finding || comparison.first || workspace.engine().horizon() == Engine::void_horizon;
  }
  /// The Vecs that calls on the home block have used without harm, and that boxes will need.
  Finding needs() const { return rhs.mask.needs().vecs.empty() ? Finding() : Finding(Fault::NewVec); }
  /// This rank's finding, for when the others cannot be asked.
  Finding own() const;
  /// This is collective. Gives the finding that counts, and forgets the rest.
  PetscErrorCode conclude(Finding &finding);

  /// Calls the callback on the home block under the mask, and returns whether that succeeded.
  bool callMasked(const Specimen &specimen, View &slope);
  /// Names the cause of the first difference, which is between such a call and an ordinary one.
  void blameTheMask();
  View solution() const;

  Workspace &workspace;
  Callback &callback;
  Rhs &rhs;
  Rounding &rounding;
  Comparison comparison;
  BoxTests tests;
  bool remembers = false;       ///< A call that was repeated gave another value.
  bool remembers_boxes = false; ///< So did a call on a box, which proves nothing if the cones differ.
};

} // namespace tsswept
