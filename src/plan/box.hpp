// Half-open index ranges. Every grid has three directions; those beyond its dimension hold one point.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <vector>

namespace tsswept {

using Index = std::ptrdiff_t;
constexpr int directions = 3;
using Extents = std::array<Index, directions>;

struct Interval {
  Index lo = 0, hi = 0;

  Index size() const { return std::max<Index>(hi - lo, 0); }
  bool empty() const { return hi <= lo; }
  Interval grown(Index by) const { return {lo - by, hi + by}; }
  Interval shifted(Index by) const { return {lo + by, hi + by}; }
  Interval reflected() const { return {-hi, -lo}; }
  Interval operator&(Interval other) const { return {std::max(lo, other.lo), std::min(hi, other.hi)}; }
  bool operator==(Interval other) const { return lo == other.lo && hi == other.hi; }
};

struct Box {
  std::array<Interval, directions> sides;

  Interval &operator[](int d) { return sides[d]; }
  const Interval &operator[](int d) const { return sides[d]; }
  Index volume() const { return sides[0].size() * sides[1].size() * sides[2].size(); }
  Index rows() const { return sides[1].size() * sides[2].size(); }
  bool empty() const { return sides[0].empty() || sides[1].empty() || sides[2].empty(); }
  Extents corner() const { return {sides[0].lo, sides[1].lo, sides[2].lo}; }

  Box with(int d, Interval side) const {
    Box box = *this;
    box[d] = side;
    return box;
  }
  Box grown(const Extents &by) const { return {{sides[0].grown(by[0]), sides[1].grown(by[1]), sides[2].grown(by[2])}}; }
  Box shifted(const Extents &by) const {
    return {{sides[0].shifted(by[0]), sides[1].shifted(by[1]), sides[2].shifted(by[2])}};
  }
  Box reflected() const { return {{sides[0].reflected(), sides[1].reflected(), sides[2].reflected()}}; }
  Box operator&(const Box &other) const { return {{sides[0] & other[0], sides[1] & other[1], sides[2] & other[2]}}; }
  bool operator==(const Box &other) const { return sides == other.sides; }
  bool holds(const Box &other) const { return (*this & other) == other; }
};

/// Calls `visit(point)` for every point of the box, x fastest.
template <class Visit> void forEachPoint(const Box &box, Visit &&visit) {
  for (Index k = box[2].lo; k < box[2].hi; k++)
    for (Index j = box[1].lo; j < box[1].hi; j++)
      for (Index i = box[0].lo; i < box[0].hi; i++) visit(Extents{i, j, k});
}

/// Calls `visit(first point)` for every row of the box.
template <class Visit> void forEachRow(const Box &box, Visit &&visit) {
  forEachPoint(box.with(0, {box[0].lo, std::min(box[0].lo + 1, box[0].hi)}), visit);
}

inline Box pointBox(const Extents &p) { return {{{{p[0], p[0] + 1}, {p[1], p[1] + 1}, {p[2], p[2] + 1}}}}; }

inline Extents nearestIn(const Box &box, Extents p) {
  for (int d = 0; d < directions; d++) p[d] = std::clamp(p[d], box[d].lo, box[d].hi - 1);
  return p;
}

/// The points of `whole` that lie outside `part`, as few boxes with long rows.
inline std::vector<Box> difference(Box whole, const Box &part) {
  if ((whole & part).empty()) return {whole};
  std::vector<Box> boxes;
  for (int d = directions - 1; d >= 0; d--) {
    for (const Interval side : {Interval{whole[d].lo, part[d].lo}, Interval{part[d].hi, whole[d].hi}})
      if (!side.empty()) boxes.push_back(whole.with(d, side));
    whole[d] = whole[d] & part[d];
  }
  return boxes;
}

/// The boxes into which the ends of `core` cut `whole`, other than `core` itself.
inline std::vector<Box> shell(const Box &whole, const Box &core) {
  std::vector<Box> boxes;
  forEachPoint(pointBox({}).grown({1, 1, 1}), [&](const Extents &side) {
    Box box = core;
    for (int d = 0; d < directions; d++)
      if (side[d] != 0) box[d] = side[d] < 0 ? Interval{whole[d].lo, core[d].lo} : Interval{core[d].hi, whole[d].hi};
    if (side != Extents{} && !box.empty()) boxes.push_back(box);
  });
  return boxes;
}

/// It leaves out the directions that the grid does not have.
inline Index shortestSide(const Box &box) {
  Index shortest = box[0].size();
  for (const Interval &side : box.sides)
    if (side.size() > 1) shortest = std::min(shortest, side.size());
  return shortest;
}

} // namespace tsswept
