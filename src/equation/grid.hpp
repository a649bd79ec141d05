// A DMDA and its Vecs in the terms of the plan and the engine.
#pragma once

#include "engine/engine.hpp"
#include "engine/ghosts.hpp"
#include "petsc/owned.hpp"

#include <petscdmda.h>

namespace tsswept {

struct Grid {
  Owned<DM> dm;
  DMDALocalInfo info{};
  Partition partition;
  GhostRules ghosts;
  Box bounds; ///< at which PETSc cuts off ghost points

  /// Collective.
  PetscErrorCode describe(DM dmda);

  Box home() const { return partition.home(); }
  Box whole() const { return {{{{0, info.mx}, {0, info.my}, {0, info.mz}}}}; }
  Extents widths(Index stencil_width) const;
  /// The box with the ghost points that a local Vec would have.
  Box ghosted(const Box &box, Index stencil_width) const { return box.grown(widths(stencil_width)) & bounds; }
  /// What DMDAGetLocalInfo() would say on a rank that owned this box.
  DMDALocalInfo infoFor(const Box &box, const Box &ghosted_box) const;

  /// Copy the home block from and to a global Vec.
  PetscErrorCode load(const View &to, Vec from) const;
  PetscErrorCode store(Vec to, const View &from) const;
};

/// A Vec that does not change during a run, held for all points that this rank may evaluate.
struct Replica {
  Owned<Vec> vec;
  Owned<DM> dm;
  PetscInt dof = 0, stencil_width = 0;
  bool local = false;
  Field field;

  /// Fails, saying why, unless the Vec belongs to a DMDA with the points and blocks of the grid.
  PetscErrorCode describe(const Grid &grid, Vec source, DM its_dm);
};

/// Collective. Reads the Vecs again, in one exchange.
PetscErrorCode refresh(const Grid &grid, Engine &engine, std::vector<Replica> &replicas);

} // namespace tsswept
