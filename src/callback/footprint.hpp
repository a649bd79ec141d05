// What has been learnt about the needs of a right-hand side. All ranks know the same.
#pragma once

#include "plan/partition.hpp"

namespace tsswept {

struct Footprint {
  /// The widest stencil through which it reads the state or a coefficient.
  Index stencil = 1;
  /// If it computes in several passes, the values along the edge of a box are wrong. So it is shown a box that is
  /// this much larger on every side.
  Index growth = 0;
  /// The larger box stays within the block that the points belong to. That suits a callback which changes its local
  /// copy at its own points and exchanges nothing, so that its result depends on where the blocks end.
  bool within_blocks = false;
  /// How thick a box must be that touches a wall.
  Index margin = 1;
  bool corners = false;          ///< It reads diagonal neighbours through a second DMDA.
  bool exchanges = false;        ///< An ordinary call needs more of the other ranks than the ghost values at hand.
  bool reduces = false;          ///< Every call makes reductions, which a box answers by itself.
  bool changes_its_copy = false; ///< A local function writes to its input array.
  bool walls_unwritten = false;  ///< F is not set on a wall, where PETSc's work Vecs then stay zero.

  bool operator==(const Footprint &other) const {
    return stencil == other.stencil && growth == other.growth && within_blocks == other.within_blocks &&
           margin == other.margin && corners == other.corners && changes_its_copy == other.changes_its_copy;
  }
  Index reach() const { return stencil + growth; }
  /// Tells whether the home block can be evaluated in one call, as under PETSc.
  bool homeInOneCall(const Partition &partition) const {
    return growth == 0 || within_blocks || partition.splitDirections() == 0;
  }

  Partition applyTo(Partition partition) const {
    for (Axis &axis : partition.axes) axis.reach = axis.reach > 0 ? reach() : 0;
    partition.corners = partition.corners || corners || growth > 0;
    partition.margin = std::max(margin, stencil) + growth;
    return partition;
  }
};

} // namespace tsswept
