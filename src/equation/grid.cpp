#include "equation/grid.hpp"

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
/// scatter a Vec that is 1 on the first layer of each block, and look beyond the wall.
PetscErrorCode readMirror(const Grid &grid, int d, Ghosts &rule) {
  const Box home = grid.home(), ghosted = grid.ghosted(home, grid.info.sw);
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

PetscErrorCode loadFrom(const View &to, Vec from, const Box &shape, const Box &home) {
  const PetscScalar *array = nullptr;
  PetscInt size = 0;
  PetscCall(VecGetLocalSize(from, &size));
  PetscCall(VecGetArrayRead(from, &array));
  copy(to, View::packed(array, shape, size / shape.volume()), home);
  return VecRestoreArrayRead(from, &array);
}

} // namespace

PetscErrorCode Grid::describe(DM dmda) {
  dm = Owned<DM>::share(dmda);
  PetscCall(DMDAGetLocalInfo(dm, &info));
  PetscCall(readAxes(dm, info, partition.axes));
  partition.corners = info.st == DMDA_STENCIL_BOX;
  partition.margin = partition.axes[0].reach;
  bounds = whole().grown(partition.reach());
  const auto boundaries = boundariesOf(info);
  for (int d = 0; d < info.dim; d++)
    if (boundaries[d] == DM_BOUNDARY_NONE) bounds[d] = whole()[d];
  for (int d = 0; d < info.dim; d++) {
    const Axis &axis = partition.axes[d];
    ghosts.size[d] = axis.size();
    if (boundaries[d] == DM_BOUNDARY_MIRROR) PetscCall(readMirror(*this, d, ghosts.rules[d]));
    else if (!axis.periodic) ghosts.rules[d] = Ghosts::Zero;
    else if (!axis.split()) ghosts.rules[d] = Ghosts::Wrap;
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

PetscErrorCode Grid::load(const View &to, Vec from) const { return loadFrom(to, from, home(), home()); }

PetscErrorCode Grid::store(Vec to, const View &from) const {
  PetscScalar *array = nullptr;
  PetscCall(VecGetArrayWrite(to, &array));
  copy(View::packed(array, home(), info.dof), from, home());
  return VecRestoreArrayWrite(to, &array);
}

PetscErrorCode Replica::describe(const Grid &grid, Vec source, DM its_dm) {
  const MPI_Comm comm = commOf(grid.dm.get());
  PetscBool is_dmda = PETSC_FALSE;
  PetscCall(PetscObjectTypeCompare(asObject(its_dm), DMDA, &is_dmda));
  PetscCheck(is_dmda, comm, PETSC_ERR_ARG_WRONG,
             "A coefficient Vec has no DMDA. Create it with DMCreateGlobalVector() or DMCreateLocalVector()");
  DMDALocalInfo its{};
  std::array<Axis, directions> axes;
  PetscCall(DMDAGetLocalInfo(its_dm, &its));
  PetscCall(readAxes(its_dm, its, axes));
  bool same = its.dim == grid.info.dim && its.sw <= grid.info.sw;
  for (int d = 0; d < directions; d++) same = same && axes[d].cuts == grid.partition.axes[d].cuts;
  for (int d = 0; d < its.dim && its.sw > 0; d++) same = same && boundariesOf(its)[d] == boundariesOf(grid.info)[d];
  PetscCheck(
      same, comm, PETSC_ERR_ARG_INCOMP,
      "A coefficient's DMDA differs from the solution's in its points, ownership ranges or boundary types, or has "
      "a wider stencil. Create it with DMDACreateCompatibleDMDA()");
  PetscInt size = 0;
  PetscCall(VecGetLocalSize(source, &size));
  vec = Owned<Vec>::share(source);
  dm = Owned<DM>::share(its_dm);
  dof = its.dof;
  stencil_width = its.sw;
  local = size != grid.home().volume() * its.dof;
  return PETSC_SUCCESS;
}

PetscErrorCode refresh(const Grid &grid, Engine &engine, std::vector<Replica> &replicas) {
  if (replicas.empty()) return PETSC_SUCCESS;
  std::vector<View> views;
  for (Replica &replica : replicas) {
    if (!replica.field) replica.field = engine.newField(replica.dof);
    views.push_back(replica.field.view());
    PetscCall(loadFrom(views.back(), replica.vec, grid.ghosted(grid.home(), replica.local ? replica.stencil_width : 0),
                       grid.home()));
  }
  PetscCall(engine.spread(views, engine.extension()));
  for (const View &view : views)
    grid.ghosts.fill(view, engine.partition().extended(engine.extension()).grown(grid.widths(grid.info.sw)));
  return PETSC_SUCCESS;
}

} // namespace tsswept
