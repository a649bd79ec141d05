// A few numbers that stand for the values on a box, to compare them with values that are elsewhere or gone.
#pragma once

#include "engine/field.hpp"

#include <cstdint>
#include <vector>

namespace tsswept {

/// How many reals the digest of points of this width has.
constexpr Index digestSize(Index width) { return 2 * width * reals_per_scalar; }

/// For each component, a sum with irregular weights and the sum of the magnitudes. The weights go by the place within
/// the box, so equal values give equal bits on any rank.
void digest(const View &values, const Box &box, PetscReal *result);
/// Tells whether they differ by no more than rounding. Values that are not finite count as equal.
bool digestsAgree(const PetscReal *a, const PetscReal *b, Index width);

/// This changes with any bit.
std::uint64_t hashOf(const View &values, const Box &box);

class Digest {
public:
  Digest() = default;
  Digest(const View &values, const Box &box) : _width(values.width), _words(digestSize(_width)) {
    digest(values, box, _words.data());
  }
  bool agrees(const PetscReal *other) const { return digestsAgree(_words.data(), other, _width); }
  bool agrees(const Digest &other) const { return agrees(other._words.data()); }

private:
  Index _width = 0;
  std::vector<PetscReal> _words;
};

} // namespace tsswept
