// Chooses depth, tiling and schedule from measured costs. No choice changes the result.
#pragma once

#include "tune/depth_range.hpp"
#include "tune/measure.hpp"

namespace tsswept {

struct Tuning {
  Costs costs;
  Choice runs, single_step;
  Index single_levels = 0; ///< The second has been chosen for a step of this many.
  Choice exact_runs;       ///< This serves runs that must be proved right.
  std::string too_narrow;  ///< This says why, if narrow blocks have made a choice classic.
  /// The predicted seconds per level: of `runs`, of the classic schedule, and of the fastest halo.
  double seconds = 0, classic_seconds = 0, halo_seconds = 0;

  PetscErrorCode view(PetscViewer ascii) const;
};

/// Tells whether a block of this size has nothing to gain from tiles.
bool fitsCache(Index bytes);

/// This is collective. The engine's values must be a valid state, ghost points included. All ranks get the same depths.
/// `points` counts those that are evaluated.
PetscErrorCode tune(Engine &engine, StageKernel &kernel, Equation &equation, const Instant &now,
                    const Preferences &preferences, Tuning &tuning, Index &points);

} // namespace tsswept
