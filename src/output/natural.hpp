// Holds the values of a grid in the order of the files, which is PETSc's natural ordering.
#pragma once

#include "output/grid_shape.hpp"
#include "petsc/owned.hpp"

#include <functional>
#include <vector>

namespace tsswept {

/// All functions that return an error code are collective.
class NaturalVec {
public:
  PetscErrorCode create(DM grid);
  PetscErrorCode copyFrom(DM grid, Vec global);
  PetscErrorCode copyTo(Vec global) const;
  Vec values() const { return _values; }

  /// The checksum is the same on any number of ranks.
  PetscErrorCode examine(std::uint64_t &checksum, bool &finite) const;

  using OnSlab = std::function<void(const Slab &, std::vector<PetscScalar> &)>;
  /// Brings one slab of `shape` after the other to rank 0, which so never holds a large grid whole.
  PetscErrorCode gather(const GridShape &shape, const OnSlab &receive) const { return bySlabs(shape, receive, true); }
  /// Goes the other way, with slabs that rank 0 fills.
  PetscErrorCode scatter(const GridShape &shape, const OnSlab &fill) const { return bySlabs(shape, fill, false); }

private:
  PetscErrorCode bySlabs(const GridShape &shape, const OnSlab &on_root, bool gathers) const;

  DM _grid = nullptr;
  Owned<Vec> _values;
};

} // namespace tsswept
