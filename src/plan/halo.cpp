// The deep halo and, at depth 1, the classic schedule.
#include "plan/tiles.hpp"

namespace tsswept {
namespace {

/// The tiles of a split direction. With overlap, a pyramid that needs no message comes first, then the wings.
Tiles splitTiles(const Axis &axis, const TileCutter &cutter, bool overlap) {
  const Interval home = axis.home();
  const Index low = axis.hasNeighbour(-1) ? axis.reach : 0, high = axis.hasNeighbour(+1) ? axis.reach : 0;
  const Interval wide{home.lo - cutter.levels * low, home.hi + cutter.levels * high};
  if (!overlap) return cutter.cut({wide, low, -high}, false);
  Tiles tiles = cutter.cut({home, low, -high}, false);
  if (low) tiles.emplace_back(Wedge{{wide.lo, home.lo}, low, low}, true);
  if (high) tiles.emplace_back(Wedge{{home.hi, wide.hi}, -high, -high}, true);
  return tiles;
}

} // namespace

Plan haloBurst(const Partition &partition, int depth, const Tiling &tiling) {
  const Index reach = partition.axes[0].reach;
  bool overlap = tiling.overlap;
  for (const Axis &axis : partition.axes) {
    const Index needed = depth * reach + std::max(depth * reach, axis.periodic ? 0 : partition.margin);
    if (axis.split() && axis.home().size() < needed) overlap = false;
  }
  std::array<Tiles, directions> tiles;
  for (int d = 0; d < directions; d++) {
    const Axis &axis = partition.axes[d];
    const TileCutter cutter{depth, axis.reach, partition.margin, tiling.size[d]};
    tiles[d] = axis.split() ? splitTiles(axis, cutter, overlap) : cutter.unsplit(axis.home(), axis.periodic);
  }

  Plan plan{depth == 1 ? Schedule::Classic : Schedule::Halo, depth, {Phase{}, Phase{}}};
  plan.phases[0].exchange = haloExchange(partition, depth * reach, (depth - 1) * reach, partition.corners || depth > 1);
  forEachProduct(tiles, depth, [&](bool wing, int level, const Box &box) {
    auto &list = overlap && !wing ? plan.phases[0].during : plan.phases[1].before;
    for (const Box &piece : partition.pieces(box)) list.push_back({level, piece});
  });
  return plan;
}

} // namespace tsswept
