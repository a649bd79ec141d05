// What a kernel sees of the grid. Include petsctsswept.hpp rather than this.
#pragma once

#include <tsswept/compiled.hpp>

#include <algorithm>
#include <cstdlib>
#include <type_traits>
#include <utility>

namespace tsswept {
namespace detail {

template <class Values> constexpr PetscInt scalarsIn() {
  static_assert(std::is_trivially_copyable_v<Values> && sizeof(Values) % sizeof(PetscScalar) == 0 &&
                    alignof(Values) == alignof(PetscScalar),
                "The values at a point must be a PetscScalar or a plain struct of them");
  return sizeof(Values) / sizeof(PetscScalar);
}

/// Calls `body` with each number below `count` as a constant. Unlike a loop, the optimiser sees through this at once.
template <class Body, int... n> void unrolled(const Body &body, std::integer_sequence<int, n...>) {
  (body(std::integral_constant<int, n>{}), ...);
}
template <int count, class Body> void unrolled(const Body &body) {
  unrolled(body, std::make_integer_sequence<int, count>{});
}

/// Room for the points around one point, put together from their fields. A kernel is given references, which must last
/// as long as it runs. With constant offsets the compiler keeps the values in registers, and this takes no memory.
template <class Values> struct Gathered {
  static constexpr unsigned flat = 2 * widest_stencil + 1, deep = 2 * widest_stencil_in_3d + 1;
  static constexpr unsigned places = scalarsIn<Values>() == 1 ? 1 : flat * flat + deep * deep * deep;
  alignas(Values) unsigned char bytes[places * sizeof(Values)];

  PetscScalar *at(PetscInt di, PetscInt dj, PetscInt dk) {
    const auto place = static_cast<unsigned>(dk == 0 ? flat * flat / 2 + di + PetscInt{flat} * dj
                                                     : places - 1 - deep * deep * deep / 2 + di +
                                                           PetscInt{deep} * (dj + PetscInt{deep} * dk));
    return reinterpret_cast<PetscScalar *>(bytes) + place % places * scalarsIn<Values>();
  }
};

/// Where the values around one point lie. All that is not needed is a constant in the loops, and costs nothing.
template <class Values> struct Source {
  /// One array per field, or only the first if points are stored as structs. The point itself is read through a table
  /// of its own, so that usage.hpp can tell the two kinds of reads apart.
  const PetscScalar *const *around, *const *centre;
  std::ptrdiff_t offset, row, plane;
  Gathered<Values> *gathered; ///< It is null for structs.

  const Values &at(PetscInt di, PetscInt dj, PetscInt dk) const {
    constexpr int count = scalarsIn<Values>();
    const std::ptrdiff_t place = offset + std::ptrdiff_t{di} * (gathered ? 1 : count) + dj * row + dk * plane;
    const PetscScalar *const *const fields = (di | dj | dk) == 0 ? centre : around;
    if (!gathered || count == 1) return *reinterpret_cast<const Values *>(fields[0] + place);
    PetscScalar *const point = gathered->at(di, dj, dk);
    unrolled<count>([=](auto c) { point[c] = fields[c][place]; });
    return *reinterpret_cast<const Values *>(point);
  }
};

/// Notes a read beyond the stencil, which would give an answer that depends on the schedule.
struct Reach {
  PetscInt dim, width;
  bool exceeded = false;

  bool allows(PetscInt di, PetscInt dj, PetscInt dk) {
    exceeded |= std::max({std::abs(di), std::abs(dj), std::abs(dk)}) > width || (dj && dim < 2) || (dk && dim < 3);
    return !exceeded;
  }
};

} // namespace detail

/// A field as seen from one point: `p(0, 0)` is the point itself, and `p(-1, 1)` its north-western neighbour.
template <class Values> class Neighbourhood : public Site {
public:
  Neighbourhood(const Site &site, const detail::Source<Values> &source, detail::Reach *reach)
      : Site(site), _source(source), _reach(reach) {}

  /// The offsets go up to the DMDA's stencil width. The reference lasts until the kernel returns.
  const Values &operator()(PetscInt di = 0, PetscInt dj = 0, PetscInt dk = 0) const {
    if (_reach && !_reach->allows(di, dj, dk)) return _source.at(0, 0, 0);
    return _source.at(di, dj, dk);
  }

private:
  detail::Source<Values> _source;
  detail::Reach *_reach; // a constant null in the loops, where the test compiles to nothing
};

} // namespace tsswept
