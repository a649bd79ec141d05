// A DMDA and its Vecs in the terms of the plan and the engine.
#pragma once

#include "engine/engine.hpp"
#include "engine/ghosts.hpp"
#include "equation/fault.hpp"
#include "petsc/owned.hpp"

#include <petscdmda.h>

namespace tsswept {

struct Grid {
  Owned<DM> dm;
  DMDALocalInfo info{};
  Partition partition;
  GhostRules ghosts; ///< They say what a scatter gives beyond the grid, as far as the solution's neighbours can tell.
  GhostRules walls;  ///< These are the same without the periodic directions.
  Box bounds;        ///< PETSc cuts off ghost points here.

  PetscErrorCode describe(DM dmda);
  /// Describes another DM. It is `compatible` if it is a DMDA with the blocks of `main`.
  PetscErrorCode describeBeside(const Grid &main, DM other, bool &compatible);

  Box home() const { return partition.home(); }
  Box whole() const { return {{{{0, info.mx}, {0, info.my}, {0, info.mz}}}}; }
  Extents widths(Index stencil_width) const {
    return {stencil_width, info.dim > 1 ? stencil_width : 0, info.dim > 2 ? stencil_width : 0};
  }
  /// The box with the ghost points that a local Vec would have.
  Box ghosted(const Box &box) const {
    Box cut = box.grown(widths(info.sw)) & bounds;
    for (int d = 0; d < directions; d++) cut[d] = {std::min(cut[d].lo, box[d].lo), std::max(cut[d].hi, box[d].hi)};
    return cut;
  }
  Box shape(const Box &box, bool local) const { return local ? ghosted(box) : box; }
  /// Tells whether the box reaches across a seam at which the solution's grid has a wall, so that no neighbour is
  /// known.
  bool crossesWall(const Box &box) const;
  /// The ghosted box without the points beyond a wall that only the program sets.
  Box writtenByScatter(const Box &box) const;
  /// Does what DMGlobalToLocal() would on a rank that owned `box`, from values that reach as far within the grid and
  /// across its seams. Points that cannot be known become NaN. A star's corners are set too if `whole`.
  void scatter(const View &to, const View &from, const Box &box, bool whole) const;
  /// What DMDAGetLocalInfo() would say on a rank that owned this box.
  DMDALocalInfo infoFor(const Box &box, const Box &ghosted_box) const;

  /// The array of a standard Vec, which hooks and locks do not see.
  View viewOf(Vec vec, bool local = false) const;
  /// These copy the home block from and to a global Vec.
  PetscErrorCode load(const View &to, Vec from) const;
  PetscErrorCode store(Vec to, const View &from) const;
};

/// What rules out boxes, of all that can be seen without calling the right-hand side.
Fault inspect(DM dm, Vec solution, const std::vector<Vec> &coefficients);

} // namespace tsswept
