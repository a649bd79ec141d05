// The CFL limit that a lambda of petsctsswept.hpp gives for each point.
#pragma once

#include "equation/replica.hpp"
#include "method/box_function.hpp"

#include <tsswept/compiled.hpp>

namespace tsswept {

/// Takes the kernel over, for the TS's lambda or substeps.
PetscErrorCode registerPointLimit(TS ts, const detail::CompiledLimit &limit);

class PointLimit {
public:
  PointLimit(TS ts, const Grid &grid, const std::vector<Replica> &coefficients);

  /// Tells whether the TS had one.
  explicit operator bool() const { return _compiled != nullptr; }
  /// Fails unless its types fit a point of this many values, and the coefficients.
  PetscErrorCode check(Index width) const;
  /// Gives the least on a box to TSSetCFLTimeLocal(). The values of a point follow each other in `arrays`.
  PetscErrorCode give(const Box &box, const Instant &instant, const std::vector<View> &arrays);

private:
  TS _ts;
  const Grid &_grid;
  const std::vector<Replica> &_coefficients;
  std::shared_ptr<const detail::CompiledLimit> _compiled;
  std::vector<const PetscScalar *> _fields;
  std::vector<std::ptrdiff_t> _strides;
  std::vector<PetscReal> _limits;
};

} // namespace tsswept
