// Tests whether the right-hand side gives on boxes what it gives on the home block, for one state of the run.
#pragma once

#include "callback/callback.hpp"
#include "guard/comparison.hpp"

namespace tsswept {

/// None of this communicates. It must run within a session of the Rhs, and leaves its findings there and in the
/// comparison.
class BoxTests {
public:
  BoxTests(Workspace &workspace, Callback &callback, Rounding &rounding, Comparison &comparison)
      : _grid(workspace.grid), _engine(workspace.engine()), _replicas(workspace.replicas), _rhs(callback.rhs()),
        _footprint(callback.footprint), _rounding(rounding), _comparison(comparison) {}

  /// Tells whether a box agrees. After a failure of the callback, none does.
  bool agrees(const Specimen &specimen, const Box &box, Comparison &comparison);
  bool allAgree(const Specimen &specimen, const std::vector<Box> &boxes, Comparison &comparison);
  /// Tells whether the callback keeps to half of the block when it is asked to. That makes other boxes harmless.
  bool keepsToItsBox(const Specimen &specimen);
  /// Cuts the home block into the thinnest boxes that a plan can have, around a large one.
  bool cutsAgree(const Specimen &specimen, bool all_directions, Comparison &comparison);
  /// Evaluates the neighbours' points up to `up` away towards higher indices and `down` towards lower ones. The
  /// specimen must have been spread that far, and its input a stencil's reach further.
  bool lentPointsAgree(const Specimen &specimen, Index up, Index down);

  /// If the cuts disagree, looks for a footprint under which they agree, or else for the cause. That replaces the
  /// findings so far, and the footprint becomes `wish`.
  void diagnose(const Specimen &specimen);
  std::optional<Footprint> wish;

  /// Saves a local function the copy of its input, once a state has shown that this makes no difference.
  void tryInPlace(const Specimen &specimen);

private:
  Index rimWidth(int d, int side) const;
  Index thickestMargin() const;
  bool fits(const Specimen &specimen, const Footprint &candidate);
  bool differsOnlyAtSeams(const Specimen &specimen);
  Fault causeOfDifference(const Specimen &specimen);

  const Grid &_grid;
  const Engine &_engine;
  std::vector<Replica> &_replicas;
  Rhs &_rhs;
  Footprint &_footprint;
  Rounding &_rounding;
  Comparison &_comparison;
  bool _in_place_decided = false;
};

} // namespace tsswept
