#include "equation/grid.hpp"

#include "petsc/masked_dm.hpp"

#include <numeric>

namespace tsswept {
namespace {

std::array<DMBoundaryType, directions> boundariesOf(const DMDALocalInfo &info) { return {info.bx, info.by, info.bz}; }

PetscErrorCode readAxes(DM dm, const DMDALocalInfo &info, std::array<Axis, directions> &axes) {
  std::array<PetscInt, directions> blocks{};
  std::array<const PetscInt *, directions> sizes{};
  PetscCall(DMDAGetInfo(dm, nullptr, nullptr, nullptr, nullptr, &blocks[0], &blocks[1], &blocks[2], nullptr, nullptr,
                        nullptr, nullptr, nullptr, nullptr));
  PetscCall(DMDAGetOwnershipRanges(dm, &sizes[0], &sizes[1], &sizes[2]));
  int rank = 0;
  PetscCallMPI(MPI_Comm_rank(commOf(dm), &rank));
  const auto boundaries = boundariesOf(info);
  for (int d = 0; d < info.dim; d++) {
    const auto count = static_cast<int>(blocks[d]);
    axes[d] = {std::vector<Index>(count + 1), rank % count, boundaries[d] == DM_BOUNDARY_PERIODIC,
               std::max<Index>(info.sw, 1)};
    std::partial_sum(sizes[d], sizes[d] + count, axes[d].cuts.begin() + 1);
    rank /= count;
  }
  return PETSC_SUCCESS;
}

/// Which point PETSc reflects about depends on the dimension, and its scatter may differ from its index mapping. So
/// scatter a Vec that is 1 on the first layer of each block, and look beyond the wall.
PetscErrorCode readMirror(const Grid &grid, int d, Ghosts &rule) {
  const Box home = grid.home(), ghosted = grid.ghosted(home);
  Owned<Vec> global, local;
  PetscScalar *array = nullptr;
  PetscCall(DMCreateGlobalVector(grid.dm, global.out()));
  PetscCall(DMCreateLocalVector(grid.dm, local.out()));
  PetscCall(VecGetArray(global, &array));
  fill(View::packed(array, home, grid.info.dof), 1, home.with(d, {home[d].lo, home[d].lo + 1}));
  PetscCall(VecRestoreArray(global, &array));
  PetscCall(DMGlobalToLocal(grid.dm, global, INSERT_VALUES, local));

  PetscCall(VecGetArray(local, &array));
  const Extents beyond = home.with(d, {-1, 0}).corner();
  int at_face =
      ghosted[d].lo < 0 && home[d].lo == 0 && *View::packed(array, ghosted, grid.info.dof).at(beyond) == PetscScalar(1);
  PetscCall(VecRestoreArray(local, &array));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &at_face, 1, MPI_INT, MPI_MAX, commOf(grid.dm.get())));
  rule = at_face ? Ghosts::MirrorAtFace : Ghosts::MirrorAtPoint;
  return PETSC_SUCCESS;
}

Box boundsOf(const Grid &grid) {
  const auto boundaries = boundariesOf(grid.info);
  Box bounds = grid.whole();
  for (int d = 0; d < grid.info.dim; d++)
    if (boundaries[d] != DM_BOUNDARY_NONE) bounds[d] = bounds[d].grown(bounds[d].size() + grid.info.sw);
  return bounds;
}

} // namespace

PetscErrorCode Grid::describe(DM dmda) {
  dm = Owned<DM>::share(dmda);
  PetscCall(DMDAGetLocalInfo(dm, &info));
  PetscCall(readAxes(dm, info, partition.axes));
  partition.corners = info.st == DMDA_STENCIL_BOX;
  partition.margin = partition.axes[0].reach;
  bounds = boundsOf(*this);
  const auto boundaries = boundariesOf(info);
  for (int d = 0; d < info.dim; d++) {
    const Axis &axis = partition.axes[d];
    ghosts.size[d] = axis.size();
    if (boundaries[d] == DM_BOUNDARY_MIRROR) PetscCall(readMirror(*this, d, ghosts.rules[d]));
    else if (!axis.periodic) ghosts.rules[d] = Ghosts::Zero;
    else if (!axis.split()) ghosts.rules[d] = Ghosts::Wrap;
  }
  return PETSC_SUCCESS;
}

PetscErrorCode Grid::describeBeside(const Grid &main, DM other, bool &compatible) {
  PetscBool is_dmda = PETSC_FALSE;
  PetscCall(PetscObjectTypeCompare(asObject(other), DMDA, &is_dmda));
  compatible = is_dmda && commOf(other) == commOf(main.dm.get()) && isPlain(other);
  if (!compatible) return PETSC_SUCCESS;
  PetscCall(DMDAGetLocalInfo(other, &info));
  PetscCall(readAxes(other, info, partition.axes));
  compatible = info.dim == main.info.dim;
  for (int d = 0; d < directions; d++) compatible = compatible && partition.axes[d].cuts == main.partition.axes[d].cuts;
  if (!compatible) return PETSC_SUCCESS;

  dm = Owned<DM>::share(other);
  bounds = boundsOf(*this);
  ghosts = main.ghosts;
  const auto boundaries = boundariesOf(info), mains = boundariesOf(main.info);
  for (int d = 0; d < info.dim; d++) {
    if (boundaries[d] == mains[d] || mains[d] == DM_BOUNDARY_PERIODIC) continue;
    // Where this guess is wrong and matters, the guard will find that the values differ.
    ghosts.rules[d] = boundaries[d] == DM_BOUNDARY_MIRROR ? Ghosts::MirrorAtFace : Ghosts::Zero;
  }
  return PETSC_SUCCESS;
}

Extents Grid::widths(Index stencil_width) const {
  return {stencil_width, info.dim > 1 ? stencil_width : 0, info.dim > 2 ? stencil_width : 0};
}

DMDALocalInfo Grid::infoFor(const Box &box, const Box &ghosted_box) const {
  DMDALocalInfo result = info;
  const auto set = [](PetscInt &start, PetscInt &size, Interval side) {
    start = static_cast<PetscInt>(side.lo);
    size = static_cast<PetscInt>(side.hi - side.lo);
  };
  set(result.xs, result.xm, box[0]);
  set(result.ys, result.ym, box[1]);
  set(result.zs, result.zm, box[2]);
  set(result.gxs, result.gxm, ghosted_box[0]);
  set(result.gys, result.gym, ghosted_box[1]);
  set(result.gzs, result.gzm, ghosted_box[2]);
  return result;
}

View Grid::viewOf(Vec vec, bool local) const { return View::packed(memoryOf(vec), shape(home(), local), info.dof); }

PetscErrorCode Grid::load(const View &to, Vec from) const {
  const PetscScalar *array = nullptr;
  PetscCall(VecGetArrayRead(from, &array));
  copy(to, View::packed(array, home(), info.dof), home());
  return VecRestoreArrayRead(from, &array);
}

PetscErrorCode Grid::store(Vec to, const View &from) const {
  PetscScalar *array = nullptr;
  PetscCall(VecGetArrayWrite(to, &array));
  copy(View::packed(array, home(), info.dof), from, home());
  return VecRestoreArrayWrite(to, &array);
}

Fault inspect(DM dm, Vec solution, const std::vector<Vec> &coefficients) {
  DMDALocalInfo info{};
  if (!isPlain(dm) || DMDAGetLocalInfo(dm, &info) != PETSC_SUCCESS) return Fault::UnusualDMDA;
  if (lengthOf(solution) != info.xm * info.ym * info.zm * info.dof) return Fault::NotDMDA;
  for (const DMBoundaryType boundary : boundariesOf(info))
    if (boundary == DM_BOUNDARY_TWIST) return Fault::Twist;
  const bool standard = isStandard(solution) && std::all_of(coefficients.begin(), coefficients.end(), isStandard);
  return standard ? Fault::None : Fault::VecType;
}

} // namespace tsswept
