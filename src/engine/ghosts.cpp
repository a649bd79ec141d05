#include "engine/ghosts.hpp"

namespace tsswept {
namespace {

/// The view in which layer `to` shows the values of layer `from`.
View showing(const View &view, int d, Index to, Index from) {
  Extents shift{};
  shift[d] = to - from;
  return view.shifted(shift);
}

template <class Visit> void forEachLayerOutside(Interval inner, Interval outer, Visit &&visit) {
  for (const Interval outside : {Interval{outer.lo, inner.lo}, Interval{inner.hi, outer.hi}})
    for (Index i = outside.lo; i < outside.hi; i++) visit(i);
}

/// The common case of a box that spans a periodic direction, without the cost of a copy() for each layer.
void wrapAround(const View &view, const Box &box, int d, Index size) {
  const Index together = view.apart ? 1 : view.width, stride = std::array{together, view.row, view.plane}[d];
  const Index period = size * stride, below = -box[d].lo, above = box[d].hi - size;
  const Index rows = d == 1 ? 1 : box[1].size(), planes = d == 2 ? 1 : box[2].size(), row = view.row;
  for (Index n = 0; n < view.parts(); n++)
    for (Index k = 0; k < planes; k++) {
      PetscScalar *const first = view.at(box.with(d, {0, size}).corner()) + n * view.apart + k * view.plane;
      if (d == 0) {
        for (Index i = -below * stride; i < 0; i++)
          for (Index j = 0; j < rows; j++) first[j * row + i] = first[j * row + i + period];
        for (Index i = 0; i < above * stride; i++)
          for (Index j = 0; j < rows; j++) first[j * row + i + period] = first[j * row + i];
        continue;
      }
      forEachLayerOutside({0, size}, box[d], [&](Index i) {
        for (PetscScalar *to = first + i * stride, *const end = to + rows * row; to < end; to += row)
          std::copy_n(to + (i < 0 ? period : -period), box[0].size() * together, to);
      });
    }
}

} // namespace

Index GhostRules::original(int d, Index i) const {
  if (rules[d] == Ghosts::None || (i >= 0 && i < size[d])) return i;
  if (rules[d] == Ghosts::Wrap) return i < 0 ? i + size[d] : i - size[d];
  const Index face = rules[d] == Ghosts::MirrorAtFace ? 1 : 0;
  return i < 0 ? -i - face : 2 * (size[d] - 1) - i + face;
}

void GhostRules::fillDirection(const View &view, const Box &box, int d) const {
  if (rules[d] == Ghosts::Wrap && box[d].lo <= 0 && box[d].hi >= size[d]) return wrapAround(view, box, d, size[d]);
  forEachLayerOutside({0, size[d]}, box[d], [&](Index i) {
    const Box layer = box.with(d, {i, i + 1});
    if (rules[d] == Ghosts::Zero) return tsswept::fill(view, 0, layer);
    const Index source = original(d, i);
    // The corners of this layer are the ghost points of that one, which may lie outside the box.
    if (source < box[d].lo || source >= box[d].hi) fill(view, box.with(d, {source, source + 1}), d);
    copy(view, showing(view, d, i, source), layer);
  });
}

void GhostRules::extend(const View &view, const Box &owned, const Box &ghosted) const {
  Box known = owned;
  for (int d = 0; d < directions; d++) {
    const Interval wanted = rules[d] == Ghosts::Zero ? ghosted[d] & Interval{0, size[d]} : ghosted[d];
    forEachLayerOutside(owned[d], wanted, [&](Index i) {
      const Index source = std::clamp(original(d, i), owned[d].lo, owned[d].hi - 1);
      copy(view, showing(view, d, i, source), known.with(d, {i, i + 1}));
    });
    known[d] = wanted;
  }
}

void GhostRules::fold(const View &view, const Box &owned, const Box &ghosted) const {
  Box left = ghosted;
  for (int d = 0; d < directions; d++) {
    forEachLayerOutside(owned[d], ghosted[d], [&](Index i) {
      const Index target = original(d, i);
      if (rules[d] != Ghosts::Zero && target >= owned[d].lo && target < owned[d].hi)
        add(view, showing(view, d, target, i), left.with(d, {target, target + 1}));
    });
    left[d] = owned[d];
  }
}

} // namespace tsswept
