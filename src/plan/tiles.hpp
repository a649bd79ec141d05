// Pieces of space-time in one direction, and their products.
#pragma once

#include "plan/plan.hpp"

#include <functional>

namespace tsswept {

/// An interval whose ends move by a fixed number of points per level.
struct Wedge {
  Interval base;
  Index lo_step = 0, hi_step = 0;

  Interval at(int level) const { return {base.lo + level * lo_step, base.hi + level * hi_step}; }
};

struct Tile {
  Wedge shape, clip;
  bool border = false; ///< It produces a panel, or waits for one.

  Tile(const Wedge &shape, const Wedge &clip, bool border) : shape(shape), clip(clip), border(border) {}
  explicit Tile(const Wedge &whole, bool border = false) : Tile(whole, whole, border) {}
  Interval at(int level) const { return shape.at(level) & clip.at(level); }
};

/// Tiles in an order in which each needs only those before it.
using Tiles = std::vector<Tile>;

struct TileCutter {
  int levels;
  Index reach, margin;
  Index size; ///< A size of 0 gives a single tile.

  /// Cuts a wedge into tiles that lean towards its low end. With `face`, the first is a border tile, just wide enough
  /// to hold the low face of a pyramid.
  Tiles cut(const Wedge &wedge, bool face) const;
  /// The tiles of a direction that one rank holds whole. If periodic, the last one closes the seam.
  Tiles unsplit(Interval whole, bool periodic) const;
};

/// For each product of one tile per direction, in order, calls `emit(any is a border tile, level, box)` on all levels.
void forEachProduct(const std::array<Tiles, directions> &tiles, int levels,
                    const std::function<void(bool, int, const Box &)> &emit);

} // namespace tsswept
