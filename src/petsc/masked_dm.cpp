#include "petsc/masked_dm.hpp"

#include <petsc/private/dmdaimpl.h>
#include <petscao.h>

namespace tsswept {
namespace {

DM_DA &gridOf(DM dm) { return *static_cast<DM_DA *>(dm->data); }

PetscErrorCode nothingLeftToDo(DM, Vec, InsertMode, Vec) { return PETSC_SUCCESS; }

using WorkArrays = void *[DMDA_MAX_WORK_ARRAYS];

void release(WorkArrays &arrays, WorkArrays &allocations, bool free) {
  for (int i = 0; i < DMDA_MAX_WORK_ARRAYS; i++) {
    if (free) (void)PetscFree(allocations[i]);
    arrays[i] = allocations[i] = nullptr;
  }
}

template <class Visit> void forEachNamed(DM dm, Visit &&visit) {
  for (DMNamedVecLink link : {dm->namedglobal, dm->namedlocal})
    for (; link; link = link->next) visit(*link);
}

} // namespace

bool isNamed(DM dm, Vec vec) {
  bool found = false;
  forEachNamed(dm, [&](const auto &link) { found = found || link.X == vec; });
  return found;
}

bool isPlain(DM dm) {
  const DM_DA &da = gridOf(dm);
  return da.Nlocal > 0 && da.gtol && !dm->localSection && !dm->gtolhook && !dm->ltoghook && !da.xo && !da.yo &&
         !da.zo && da.Mo < 0;
}

bool isPooled(DM dm, Vec vec) {
  const auto holds = [&](const auto &pool) { return std::count(std::begin(pool), std::end(pool), vec) > 0; };
  return holds(dm->localin) || holds(dm->globalin);
}

PetscErrorCode completeCoordinates(DM dm, bool &made) {
  DM coordinate_dm = nullptr;
  Vec coordinates = nullptr;
  if (!dm->coordinates[0].x && !dm->coordinates[0].xl) return PETSC_SUCCESS;
  made = made || !dm->coordinates[0].dm || !dm->coordinates[0].x || !dm->coordinates[0].xl;
  PetscCall(DMGetCoordinateDM(dm, &coordinate_dm));
  PetscCall(DMGetCoordinates(dm, &coordinates));
  return DMGetCoordinatesLocal(dm, &coordinates);
}

/// The DM's true members while the mask is on, and the stand-ins otherwise.
struct MaskedDM::Hidden {
  DM_DA grid{};
  _DMOps operations{};
  Vec local_in[DM_MAX_WORK_VECTORS]{}, local_out[DM_MAX_WORK_VECTORS]{};
  Vec global_in[DM_MAX_WORK_VECTORS]{}, global_out[DM_MAX_WORK_VECTORS]{};

  // The following are as they were when the mask was put on.
  Vec coordinates = nullptr, local_coordinates = nullptr;
  std::vector<Vec> named_out;
  bool has_ordering = false, has_natural_scatter = false, has_natural_vec = false;
};

MaskedDM::MaskedDM(DM dm, const Operations &operations)
    : _dm(Owned<DM>::share(dm)), _hidden(std::make_unique<Hidden>()) {
  _DMOps &table = _hidden->operations = *dm->ops;
  table.createglobalvector = operations.create_global;
  table.createlocalvector = operations.create_local;
  table.globaltolocalbegin = operations.global_to_local;
  table.localtoglobalbegin = operations.local_to_global;
  table.localtolocalbegin = operations.local_to_local;
  table.globaltolocalend = table.localtoglobalend = table.localtolocalend = nothingLeftToDo;
  table.createcoordinatedm = operations.create_coordinate_dm;
}

MaskedDM::~MaskedDM() {
  for (Vec &vec : _hidden->local_in) (void)VecDestroy(&vec);
  for (Vec &vec : _hidden->global_in) (void)VecDestroy(&vec);
}

void MaskedDM::flip() {
  DM_DA &grid = gridOf(_dm);
  Hidden &hidden = *_hidden;
  for (PetscInt DM_DA::*member : {&DM_DA::xs, &DM_DA::xe, &DM_DA::ys, &DM_DA::ye, &DM_DA::zs, &DM_DA::ze, &DM_DA::Xs,
                                  &DM_DA::Xe, &DM_DA::Ys, &DM_DA::Ye, &DM_DA::Zs, &DM_DA::Ze})
    std::swap(grid.*member, hidden.grid.*member);
  for (WorkArrays DM_DA::*member : {&DM_DA::arrayin, &DM_DA::arrayout, &DM_DA::arrayghostedin, &DM_DA::arrayghostedout,
                                    &DM_DA::startin, &DM_DA::startout, &DM_DA::startghostedin, &DM_DA::startghostedout})
    std::swap(grid.*member, hidden.grid.*member);
  std::swap(*_dm->ops, hidden.operations);
  std::swap(_dm->localin, hidden.local_in);
  std::swap(_dm->localout, hidden.local_out);
  std::swap(_dm->globalin, hidden.global_in);
  std::swap(_dm->globalout, hidden.global_out);
  hidden.coordinates = _dm->coordinates[0].x;
  hidden.local_coordinates = _dm->coordinates[0].xl;
  hidden.has_ordering = grid.ao;
  hidden.has_natural_scatter = grid.gton;
  hidden.has_natural_vec = grid.natural;
  hidden.named_out.clear();
  forEachNamed(_dm, [&](const auto &link) {
    if (link.status == DMVEC_STATUS_OUT) hidden.named_out.push_back(link.X);
  });
}

void MaskedDM::show(const Box &box, const Box &ghosted) {
  DM_DA &grid = gridOf(_dm);
  const auto set = [](PetscInt &start, PetscInt &end, Interval side, Index scale) {
    start = static_cast<PetscInt>(side.lo * scale);
    end = static_cast<PetscInt>(side.hi * scale);
  };
  set(grid.xs, grid.xe, box[0], grid.w);
  set(grid.ys, grid.ye, box[1], 1);
  set(grid.zs, grid.ze, box[2], 1);
  set(grid.Xs, grid.Xe, ghosted[0], grid.w);
  set(grid.Ys, grid.Ye, ghosted[1], 1);
  set(grid.Zs, grid.Ze, ghosted[2], 1);
}

PetscErrorCode MaskedDM::tidy(bool completed, Leftovers &leftovers) {
  DM_DA &grid = gridOf(_dm);
  const auto any = [](const WorkArrays &allocations) {
    bool found = false;
    for (const void *memory : allocations) found |= memory != nullptr;
    return found;
  };
  if (any(grid.startin) || any(grid.startghostedin) || any(grid.startout) || any(grid.startghostedout)) {
    leftovers.work_array = leftovers.work_array || (completed && (any(grid.startout) || any(grid.startghostedout)));
    release(grid.arrayin, grid.startin, true);
    release(grid.arrayghostedin, grid.startghostedin, true);
    release(grid.arrayout, grid.startout, !completed);
    release(grid.arrayghostedout, grid.startghostedout, !completed);
  }

  // PETSc makes one of the two coordinate Vecs of the other when it is first asked for it.
  for (const auto &[present, former] : {std::pair{&_dm->coordinates[0].x, _hidden->coordinates},
                                        std::pair{&_dm->coordinates[0].xl, _hidden->local_coordinates}}) {
    if (!*present || former) continue;
    leftovers.coordinates = true;
    PetscCall(VecDestroy(present));
  }
  // PETSc keeps the natural ordering once it is asked for, and has made it from the corners of the box.
  if (grid.ao && !_hidden->has_ordering) PetscCall(AODestroy(&grid.ao));
  if (grid.gton && !_hidden->has_natural_scatter) PetscCall(VecScatterDestroy(&grid.gton));
  if (grid.natural && !_hidden->has_natural_vec) PetscCall(VecDestroy(&grid.natural));
  if (completed) return PETSC_SUCCESS;
  forEachNamed(_dm, [&](auto &link) {
    const std::vector<Vec> &out = _hidden->named_out;
    if (link.status != DMVEC_STATUS_OUT || std::count(out.begin(), out.end(), link.X)) return;
    link.status = DMVEC_STATUS_IN;
    (void)VecSetDM(link.X, nullptr);
  });
  for (Vec vec : _dm->localout)
    if (vec) PetscCall(DMRestoreLocalVector(_dm, &vec));
  for (Vec vec : _dm->globalout)
    if (vec) PetscCall(DMRestoreGlobalVector(_dm, &vec));
  return PETSC_SUCCESS;
}

} // namespace tsswept
