// The values beyond the edge of the grid, where no other rank supplies them.
#pragma once

#include "engine/field.hpp"
#include "plan/partition.hpp"

namespace tsswept {

enum class Ghosts {
  None,          ///< The direction is periodic and split, so panels bring them.
  Wrap,          ///< They come from the other end of this rank's block.
  Zero,          ///< They are zeros, as beyond a plain wall.
  MirrorAtPoint, ///< Point -1 is point 1.
  MirrorAtFace   ///< Point -1 is point 0.
};

struct GhostRules {
  std::array<Ghosts, directions> rules{};
  Extents size{};

  /// Sets the part of `box` that lies outside the grid, corners included, in the first `count` directions.
  void fill(const View &view, const Box &box, int count = directions) const {
    for (int d = 0; d < count; d++)
      if (areIn(box, d)) fillDirection(view, box, d);
  }
  /// Tells whether there is such a part.
  bool areIn(const Box &box) const { return areIn(box, 0) || areIn(box, 1) || areIn(box, 2); }

  /// What a scatter makes of the ghost points of an array that is known on `owned` alone. Those beyond a wall follow
  /// the rules. The others are a neighbour's, and get the nearest values, which are wrong but do a callback no harm.
  void extend(const View &view, const Box &owned, const Box &ghosted) const;
  /// The reverse: adds the ghost values to the points of `owned` that they stand for.
  void fold(const View &view, const Box &owned, const Box &ghosted) const;

private:
  bool areIn(const Box &box, int d) const { return rules[d] != Ghosts::None && (box[d].lo < 0 || box[d].hi > size[d]); }
  /// The layer that the ghost layer i beyond the grid is an image of.
  Index original(int d, Index i) const;
  void fillDirection(const View &view, const Box &box, int d) const;
};

} // namespace tsswept
