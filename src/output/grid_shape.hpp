// A file describes the grid by global sizes only, so that nothing depends on the ranks.
#pragma once

#include "petsc/compat.hpp"

#include <petscdmda.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <string>
#include <vector>

namespace tsswept {

/// These sizes or indices have the slowest direction first.
using Dimensions = std::vector<std::int64_t>;

/// A slab is a range of layers across the slowest direction of a grid.
struct Slab {
  std::int64_t first, layers;
};

struct GridShape {
  std::int64_t dimension = 0;
  std::array<std::int64_t, 3> points{1, 1, 1}; ///< The order is x, y, z.
  std::int64_t dof = 0;

  bool operator==(const GridShape &other) const {
    return dimension == other.dimension && points == other.points && dof == other.dof;
  }

  Dimensions extents() const { return {points.rend() - dimension, points.rend()}; }
  std::int64_t layers() const { return points[dimension - 1]; }
  std::int64_t pointsPerLayer() const { return points[0] * points[1] * points[2] / layers(); }

  /// Cuts the grid into nearly equal slabs of about a million points at most.
  std::vector<Slab> slabs() const {
    const std::int64_t most = std::max<std::int64_t>((1 << 20) / pointsPerLayer(), 1);
    const std::int64_t count = (layers() + most - 1) / most, thickness = (layers() + count - 1) / count;
    std::vector<Slab> list;
    for (std::int64_t first = 0; first < layers(); first += thickness)
      list.push_back({first, std::min(thickness, layers() - first)});
    return list;
  }

  /// Returns words such as "64 x 32 points with dof 2".
  std::string describe() const {
    std::string text = std::to_string(points[0]);
    for (int d = 1; d < 3 && d < dimension; ++d) text += " x " + std::to_string(points[d]);
    return text + " points with dof " + std::to_string(dof);
  }
};

/// Finds the DMDA on which a solution lies.
struct OutputGrid {
  DM dm = nullptr;
  GridShape shape;

  PetscErrorCode find(TS ts, Vec solution) {
    PetscBool is_grid = PETSC_FALSE;
    DMDALocalInfo info;
    PetscInt length;

    PetscFunctionBegin;
    PetscCall(VecGetDM(solution, &dm));
    if (dm) PetscCall(PetscObjectTypeCompare(asObject(dm), DMDA, &is_grid));
    if (!is_grid) {
      PetscCall(TSGetDM(ts, &dm));
      PetscCall(PetscObjectTypeCompare(asObject(dm), DMDA, &is_grid));
    }
    PetscCheck(is_grid, commOf(ts), PETSC_ERR_SUP,
               "A series, checkpoint or restart needs a DMDA, and neither the solution nor the TS has one. Create the "
               "solution with DMCreateGlobalVector(), or call TSSetDM()");
    PetscCall(DMDAGetLocalInfo(dm, &info));
    PetscCall(VecGetLocalSize(solution, &length));
    PetscCheck(length == info.xm * info.ym * info.zm * info.dof, PETSC_COMM_SELF, PETSC_ERR_ARG_SIZ,
               "The solution is not a global Vec of the TS's DMDA. Create it with DMCreateGlobalVector()");
    shape = {info.dim, {info.mx, info.my, info.mz}, info.dof};
    PetscFunctionReturn(PETSC_SUCCESS);
  }
};

} // namespace tsswept
