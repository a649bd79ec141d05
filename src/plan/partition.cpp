#include "plan/partition.hpp"

namespace tsswept {

namespace {

void cutAt(std::vector<Box> &boxes, int d, Index cut, Index if_wider_than = 0) {
  for (std::size_t b = 0, count = boxes.size(); b < count; b++) {
    const Interval side = boxes[b][d];
    if (cut <= side.lo || cut >= side.hi || side.size() <= if_wider_than) continue;
    boxes[b][d].hi = cut;
    boxes.push_back(boxes[b].with(d, {cut, side.hi}));
  }
}

} // namespace

Index Axis::narrowest() const {
  Index width = size();
  for (int p = 0; p < blocks(); p++) width = std::min(width, block(p).size());
  return width;
}

Index Partition::largestBlock() const {
  Index volume = 1;
  for (const Axis &axis : axes) {
    Index width = 0;
    for (int p = 0; p < axis.blocks(); p++) width = std::max(width, axis.block(p).size());
    volume *= width;
  }
  return volume;
}

Box Partition::extended(Index width) const {
  Box box = home();
  for (int d = 0; d < directions; d++) {
    if (axes[d].hasNeighbour(-1)) box[d].lo -= width;
    if (axes[d].hasNeighbour(+1)) box[d].hi += width;
  }
  return box;
}

Box Partition::reachable(Index up, Index down) const {
  Box box;
  for (int d = 0; d < directions; d++) {
    const Axis &axis = axes[d];
    box[d] = {extended(down)[d].lo, extended(up)[d].hi};
    if (axis.periodic) continue;
    box[d].lo = std::min(axis.home().lo, std::max(box[d].lo, margin));
    box[d].hi = std::max(axis.home().hi, std::min(box[d].hi, axis.size() - margin));
  }
  return box;
}

int Partition::rankAt(const Extents &offset) const {
  int rank = 0;
  for (int d = directions - 1; d >= 0; d--) {
    const int blocks = axes[d].blocks();
    rank = rank * blocks + (axes[d].position + static_cast<int>(offset[d]) + blocks) % blocks;
  }
  return rank;
}

std::vector<Extents> Partition::neighbours(int sign) const {
  std::vector<Extents> offsets;
  forEachPoint(pointBox({}).grown({1, 1, 1}), [&](Extents offset) {
    bool exists = offset != Extents{};
    for (int d = 0; d < directions; d++) {
      offset[d] *= sign;
      exists = exists && (offset[d] == 0 || axes[d].hasNeighbour(static_cast<int>(offset[d])));
    }
    if (exists) offsets.push_back(offset);
  });
  return offsets;
}

Box Partition::rim(const Extents &offset, Index width, bool outside) const {
  Box box = home();
  for (int d = 0; d < directions; d++) {
    if (offset[d] == 0) continue;
    const Index cut = offset[d] < 0 ? box[d].lo : box[d].hi;
    box[d] = (offset[d] > 0) == outside ? Interval{cut, cut + width} : Interval{cut - width, cut};
  }
  return box;
}

Extents Partition::wrapShift(const Box &box) const {
  Extents shift{};
  for (int d = 0; d < directions; d++) {
    if (box[d].lo < 0) shift[d] = axes[d].size();
    if (box[d].lo >= axes[d].size()) shift[d] = -axes[d].size();
  }
  return shift;
}

std::vector<Box> Partition::cutAtSeams(const Box &box) const {
  std::vector<Box> boxes{box};
  for (int d = 0; d < directions; d++)
    for (const Index seam : {Index{0}, axes[d].size()}) cutAt(boxes, d, seam);
  return boxes;
}

std::vector<Box> Partition::pieces(const Box &box) const {
  if (box.empty()) return {};
  std::vector<Box> boxes{box};
  for (int d = 0; d < directions; d++) {
    const Axis &axis = axes[d];
    for (const Index seam : {Index{0}, axis.size()}) cutAt(boxes, d, seam);
    // Work arrays that a callback has sized for the home block must hold any box.
    for (const Index edge : {axis.home().lo, axis.home().hi}) cutAt(boxes, d, edge, axis.home().size());
    if (axis.split()) continue;
    for (Box &piece : boxes) piece[d] = piece[d].shifted(wrapShift(piece)[d]);
  }
  return boxes;
}

} // namespace tsswept
