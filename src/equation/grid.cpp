#include "equation/grid.hpp"

#include "petsc/masked_dm.hpp"

#include <limits>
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
/// scatter a Vec that is 1 on the first layer of a small grid of this rank's own, and look beyond the wall.
PetscErrorCode readMirror(PetscInt dimension, int d, Ghosts &rule) {
  static std::array<std::array<Ghosts, directions>, directions> known{};
  if ((rule = known[dimension - 1][d]) != Ghosts::None) return PETSC_SUCCESS;
  const auto boundary = [&](int direction) { return direction == d ? DM_BOUNDARY_MIRROR : DM_BOUNDARY_NONE; };
  const Box whole{{{{0, 3}, {0, dimension > 1 ? 3 : 1}, {0, dimension > 2 ? 3 : 1}}}};
  Owned<DM> dm;
  Owned<Vec> global, local;
  PetscCall(DMDACreate(PETSC_COMM_SELF, dm.out()));
  PetscCall(DMSetDimension(dm, dimension));
  PetscCall(DMDASetSizes(dm, 3, static_cast<PetscInt>(whole[1].hi), static_cast<PetscInt>(whole[2].hi)));
  PetscCall(DMDASetBoundaryType(dm, boundary(0), boundary(1), boundary(2)));
  PetscCall(DMDASetDof(dm, 1));
  PetscCall(DMDASetStencilType(dm, DMDA_STENCIL_STAR));
  PetscCall(DMDASetStencilWidth(dm, 1));
  PetscCall(DMSetUp(dm));
  PetscCall(DMCreateGlobalVector(dm, global.out()));
  PetscCall(DMCreateLocalVector(dm, local.out()));
  fill(View::packed(memoryOf(global), whole, 1), 1, whole.with(d, {0, 1}));
  PetscCall(DMGlobalToLocal(dm, global, INSERT_VALUES, local));
  rule = known[dimension - 1][d] = *memoryOf(local) == PetscScalar(1) ? Ghosts::MirrorAtFace : Ghosts::MirrorAtPoint;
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
    ghosts.size[d] = walls.size[d] = axis.size();
    if (boundaries[d] == DM_BOUNDARY_MIRROR) PetscCall(readMirror(info.dim, d, walls.rules[d]));
    else if (!axis.periodic) walls.rules[d] = Ghosts::Zero;
    ghosts.rules[d] = axis.periodic && !axis.split() ? Ghosts::Wrap : walls.rules[d];
  }
  return PETSC_SUCCESS;
}

PetscErrorCode Grid::describeBeside(const Grid &main, DM other, bool &compatible) {
  PetscBool is_dmda = PETSC_FALSE;
  PetscCall(PetscObjectTypeCompare(asObject(other), DMDA, &is_dmda));
  compatible = is_dmda && commOf(other) == commOf(main.dm.get()) && isPlain(other);
  if (!compatible) return PETSC_SUCCESS;
  PetscCall(describe(other));
  compatible = info.dim == main.info.dim;
  for (int d = 0; d < directions; d++) {
    compatible = compatible && partition.axes[d].cuts == main.partition.axes[d].cuts;
    if (partition.axes[d].periodic && !main.partition.axes[d].periodic) ghosts.rules[d] = Ghosts::Zero;
  }
  return PETSC_SUCCESS;
}

bool Grid::crossesWall(const Box &box) const {
  for (int d = 0; d < directions; d++)
    if (partition.axes[d].periodic && ghosts.rules[d] == Ghosts::Zero && (box[d].lo < 0 || box[d].hi > ghosts.size[d]))
      return true;
  return false;
}

Box Grid::writtenByScatter(const Box &box) const {
  Box written = ghosted(box);
  for (int d = 0; d < directions; d++)
    if (walls.rules[d] == Ghosts::Zero) written[d] = written[d] & Interval{0, walls.size[d]};
  return written;
}

void Grid::scatter(const View &to, const View &from, const Box &box, bool whole) const {
  const Box written = writtenByScatter(box);
  Box known = written;
  for (int d = 0; d < directions; d++)
    if (ghosts.rules[d] != Ghosts::None && ghosts.rules[d] != Ghosts::Wrap)
      known[d] = known[d] & Interval{0, walls.size[d]};
  const auto write = [&](const Box &part) {
    if (crossesWall(part)) fill(to, std::numeric_limits<PetscReal>::quiet_NaN(), part);
    copy(to, from, part & known);
    walls.fill(to, part);
  };
  if (whole || partition.corners) return write(written);
  write(box.with(0, written[0]));
  for (int d = 1; d < info.dim; d++) {
    if (walls.areIn(box.with(d, written[d]))) write(box.with(d, written[d]));
    else
      for (const Interval side : {Interval{written[d].lo, box[d].lo}, Interval{box[d].hi, written[d].hi}})
        write(box.with(d, side));
  }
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
