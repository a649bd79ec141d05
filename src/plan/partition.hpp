// A grid cut into blocks, as one rank sees it.
#pragma once

#include "plan/box.hpp"

#include <vector>

namespace tsswept {

/// One direction of the grid.
struct Axis {
  std::vector<Index> cuts{0, 1}; ///< Block p is [cuts[p], cuts[p + 1]).
  int position = 0;              ///< This rank has this block.
  bool periodic = false;
  Index reach = 0; ///< This is the stencil width, or 0 beyond the grid's dimension.

  int blocks() const { return static_cast<int>(cuts.size()) - 1; }
  Index size() const { return cuts.back(); }
  Interval block(int p) const { return {cuts[p], cuts[p + 1]}; }
  Interval home() const { return block(position); }
  bool split() const { return blocks() > 1; }
  /// Tells whether another rank lies on the low (-1) or high (+1) side.
  bool hasNeighbour(int side) const {
    return split() && (periodic || (position + side >= 0 && position + side < blocks()));
  }
  Index narrowest() const;
};

struct Partition {
  std::array<Axis, directions> axes;
  bool corners = true; ///< The stencil reads diagonal neighbours.
  /// Points this close to a wall are only evaluated together, in a box that touches the wall. Callbacks find a wall
  /// by the corners of their box, and one-sided stencils reach further than the declared width. At least the reach.
  Index margin = 1;

  Box home() const { return {{axes[0].home(), axes[1].home(), axes[2].home()}}; }
  Extents reach() const { return {axes[0].reach, axes[1].reach, axes[2].reach}; }
  int splitDirections() const { return int{axes[0].split()} + int{axes[1].split()} + int{axes[2].split()}; }
  Index largestBlock() const;

  /// The home block, extended by `width` wherever it has a neighbour. Coordinates run on across a periodic seam.
  Box extended(Index width) const;
  /// The same with one width for each side, less the margins at walls that the block does not touch.
  Box reachable(Index up, Index down) const;
  /// The rank, counted x fastest, whose block lies at this offset from ours.
  int rankAt(const Extents &offset) const;
  /// The offsets of the neighbouring blocks. A negative `sign` lists them in the order of their opposites.
  std::vector<Extents> neighbours(int sign = 1) const;
  /// The part of the home block within `width` of the block at `offset`, or, `outside`, the reverse.
  Box rim(const Extents &offset, Index width, bool outside) const;
  /// What to add to a box that lies on one side of every seam to give it true grid indices.
  Extents wrapShift(const Box &box) const;
  /// Cuts a box into pieces that a callback can take: none crosses a seam or is wider than the home block.
  std::vector<Box> pieces(const Box &box) const;
  /// This makes only the cuts at the seams, and shifts nothing.
  std::vector<Box> cutAtSeams(const Box &box) const;
};

} // namespace tsswept
