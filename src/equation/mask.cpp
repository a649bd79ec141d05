#include "equation/mask.hpp"

#include "petsc/guarded.hpp"
#include "petsc/stand_in.hpp"

#include <petsc/private/dmdaimpl.h>

#include <deque>

namespace tsswept {

PetscErrorCode inspect(DM dm, Vec solution, const std::vector<Vec> &coefficients, Fault &fault) {
  const auto *da = static_cast<const DM_DA *>(dm->data);
  fault = Fault::None;
  std::vector<Vec> vecs = coefficients;
  vecs.push_back(solution);
  for (Vec vec : vecs) {
    PetscBool standard = PETSC_FALSE;
    PetscCall(PetscObjectTypeCompareAny(asObject(vec), &standard, VECSEQ, VECMPI, ""));
    if (!standard) fault = Fault::VecType;
  }
  for (const DMBoundaryType boundary : {da->bx, da->by, da->bz})
    if (boundary == DM_BOUNDARY_TWIST) fault = Fault::Twist;
  if (dm->localSection || dm->gtolhook || dm->ltoghook || da->xo || da->yo || da->zo || da->Mo >= 0 || da->Nlocal == 0)
    fault = Fault::UnusualDMDA;
  if (solution->map->n != da->Nlocal) fault = Fault::NotDMDA;
  return PETSC_SUCCESS;
}

void findCoordinates(DM dm, DM &coordinate_dm, Vec &global, Vec &local) {
  coordinate_dm = dm->coordinates[0].dm;
  global = dm->coordinates[0].x;
  local = dm->coordinates[0].xl;
}

namespace {

/// One DM under the mask. The members hold its true values while the mask is on, and the stand-ins otherwise.
struct MaskedDM {
  Owned<DM> dm;
  SharedLayout global, local;
  Box box, local_shape;
  DM_DA corners{};
  _DMOps ops{};
  Vec local_in[DM_MAX_WORK_VECTORS]{}, local_out[DM_MAX_WORK_VECTORS]{};
  Vec global_in[DM_MAX_WORK_VECTORS]{}, global_out[DM_MAX_WORK_VECTORS]{};

  MaskedDM() = default;
  MaskedDM(const MaskedDM &) = delete;
  ~MaskedDM() {
    for (Vec &vec : local_in) (void)VecDestroy(&vec);
    for (Vec &vec : global_in) (void)VecDestroy(&vec);
  }

  DM_DA &da() const { return *static_cast<DM_DA *>(dm->data); }

  void flip() {
    for (PetscInt DM_DA::*member : {&DM_DA::xs, &DM_DA::xe, &DM_DA::ys, &DM_DA::ye, &DM_DA::zs, &DM_DA::ze, &DM_DA::Xs,
                                    &DM_DA::Xe, &DM_DA::Ys, &DM_DA::Ye, &DM_DA::Zs, &DM_DA::Ze})
      std::swap(da().*member, corners.*member);
    std::swap(*dm->ops, ops);
    std::swap(dm->localin, local_in);
    std::swap(dm->localout, local_out);
    std::swap(dm->globalin, global_in);
    std::swap(dm->globalout, global_out);
  }

  void show(const Grid &grid, const Mask::Scene &scene) {
    DM_DA &d = da();
    box = scene.box;
    local_shape = grid.ghosted(box, d.s);
    const auto set = [](PetscInt &start, PetscInt &end, Interval side, Index scale) {
      start = static_cast<PetscInt>(side.lo * scale);
      end = static_cast<PetscInt>(side.hi * scale);
    };
    set(d.xs, d.xe, box[0], d.w);
    set(d.ys, d.ye, box[1], 1);
    set(d.zs, d.ze, box[2], 1);
    set(d.Xs, d.Xe, local_shape[0], d.w);
    set(d.Ys, d.Ye, local_shape[1], 1);
    set(d.Zs, d.Ze, local_shape[2], 1);
    global.resize(static_cast<PetscInt>(box.volume() * d.w));
    local.resize(static_cast<PetscInt>(local_shape.volume() * d.w));
    for (int i = 0; i < DM_MAX_WORK_VECTORS && dm->globalin[i]; i++) touch(dm->globalin[i]);
    for (int i = 0; i < DM_MAX_WORK_VECTORS && dm->localin[i]; i++) {
      touch(dm->localin[i]);
      // A scatter leaves the ghost points beyond a wall alone, and in a new Vec they are zero.
      if (!(scattered(grid) == local_shape)) std::fill_n(memoryOf(dm->localin[i]), local_shape.volume() * d.w, 0);
    }
  }

  /// The part of a local Vec that DMGlobalToLocal() sets.
  Box scattered(const Grid &grid) const {
    Box part = local_shape;
    for (int d = 0; d < directions; d++)
      if (grid.ghosts.rules[d] == Ghosts::Zero) part[d] = part[d] & Interval{0, grid.ghosts.size[d]};
    return part;
  }

  View viewOf(Vec vec) const { return View::packed(memoryOf(vec), local.shapes(vec) ? local_shape : box, da().w); }
};

/// A Vec whose contents come from a field, copied only when the callback asks for them.
struct Served {
  Owned<Vec> vec, stand_in;
  MaskedDM *dm;
  View field;
  bool current = false;
};

} // namespace

struct Mask::Impl {
  Mask &mask;
  const Grid &grid;
  std::deque<MaskedDM> dms{};
  std::vector<Served> served{}; ///< the first is the state, which needs no trade
  Owned<Vec> slope{};
  Extents shift{};
  std::vector<std::pair<Owned<Vec>, Vec>> adopted{}; ///< local Vecs of the program, traded for one call
  std::vector<Owned<Vec>> created{};                 ///< during this call
  MPI_Comm sequential = MPI_COMM_NULL;
  Impl *outer = nullptr;

  /// PETSc's operations take no context.
  static inline thread_local Impl *active = nullptr;

  MaskedDM *find(DM dm) {
    const auto found = std::find_if(dms.begin(), dms.end(), [&](const MaskedDM &known) { return known.dm == dm; });
    return found == dms.end() ? nullptr : &*found;
  }
  Served *find(Vec vec) {
    const auto found =
        std::find_if(served.begin(), served.end(), [&](const Served &known) { return known.vec == vec; });
    return found == served.end() ? nullptr : &*found;
  }

  static PetscErrorCode refuse(Fault fault) {
    if (active && active->mask.fault == Fault::None) active->mask.fault = fault;
    SETERRQ(PETSC_COMM_SELF, PETSC_ERR_SUP, "TSSWEPT cannot sweep: %s", explain(fault));
  }
  template <Fault fault, class... Arguments> static PetscErrorCode refuseCall(Arguments...) { return refuse(fault); }
  template <class... Arguments> static PetscErrorCode nothingLeftToDo(Arguments...) { return PETSC_SUCCESS; }
  template <Fault fault, class... Operations> static void forbid(Operations &...operations) {
    ((operations = refuseCall<fault>), ...);
  }

  PetscErrorCode copyServed(const Served &source, const View &to, const Box &box) const {
    if (!source.field.data) return refuse(Fault::NeedsCoordinates);
    copy(to, &source == &served[0] ? source.field : source.field.shifted(shift), box);
    return PETSC_SUCCESS;
  }

  static PetscErrorCode getArray(Vec vec, PetscScalar **array) {
    *array = memoryOf(vec);
    Served *source = active ? active->find(vec) : nullptr;
    if (!source || std::exchange(source->current, true)) return PETSC_SUCCESS;
    const MaskedDM &dm = *source->dm;
    return active->copyServed(*source, dm.viewOf(vec), dm.local.shapes(vec) ? dm.local_shape : dm.box);
  }

  static PetscErrorCode createStandIn(const MaskedDM &dm, bool local, Vec *vec) {
    PetscCall((local ? dm.local : dm.global).createVec(vec));
    _VecOps &ops = *(*vec)->ops;
    ops.getarray = getArray;
    ops.duplicate = duplicate;
    forbid<Fault::Reduction>(ops.dot, ops.mdot, ops.tdot, ops.mtdot, ops.norm, ops.dotnorm2, ops.max, ops.min, ops.sum,
                             ops.dot_local, ops.tdot_local, ops.mdot_local, ops.mtdot_local, ops.norm_local,
                             ops.maxpointwisedivide, ops.setvalues, ops.setvaluesblocked, ops.view);
    return VecSetDM(*vec, dm.dm);
  }

  PetscErrorCode createForCallback(const MaskedDM &dm, bool local, Vec *vec) {
    PetscCall(createStandIn(dm, local, vec));
    return guarded([&] {
      created.push_back(Owned<Vec>::share(*vec));
      return PETSC_SUCCESS;
    });
  }
  template <bool local> static PetscErrorCode create(DM dm, Vec *vec) {
    return active->createForCallback(*active->find(dm), local, vec);
  }
  static PetscErrorCode duplicate(Vec model, Vec *vec) {
    if (active)
      for (const MaskedDM &dm : active->dms)
        if (dm.local.shapes(model) || dm.global.shapes(model))
          return active->createForCallback(dm, dm.local.shapes(model), vec);
    return refuse(Fault::FailsOnBox);
  }

  /// Lends a local Vec that the program keeps the insides of one from our pool, until the call ends.
  PetscErrorCode adopt(const MaskedDM &dm, Vec local) {
    PetscBool standard = PETSC_FALSE;
    PetscCall(PetscObjectTypeCompareAny(asObject(local), &standard, VECSEQ, VECMPI, ""));
    if (!standard || find(local)) return refuse(Fault::SecondExchange);
    Vec stand_in = nullptr;
    PetscCall(DMGetLocalVector(dm.dm, &stand_in));
    return guarded([&] {
      adopted.emplace_back(Owned<Vec>::share(local), stand_in);
      trade(local, stand_in);
      return PETSC_SUCCESS;
    });
  }

  static PetscErrorCode globalToLocal(DM program_dm, Vec global, InsertMode mode, Vec local) {
    const MaskedDM &dm = *active->find(program_dm);
    const Served *source = active->find(global);
    if (!source || source->dm->da().w != dm.da().w || mode != INSERT_VALUES) return refuse(Fault::SecondExchange);
    if (!dm.local.shapes(local)) PetscCall(active->adopt(dm, local));
    if (Served *target = active->find(local)) target->current = true;
    touch(local);
    return active->copyServed(*source, dm.viewOf(local), dm.scattered(active->grid));
  }

  static PetscErrorCode localToGlobal(DM program_dm, Vec local, InsertMode mode, Vec global) {
    const MaskedDM &dm = *active->find(program_dm);
    if (mode != INSERT_VALUES || active->find(global)) return refuse(Fault::SecondExchange);
    if (!dm.local.shapes(local) || !dm.global.shapes(global)) return refuse(Fault::FailsOnBox);
    PetscScalar *current = nullptr;
    PetscCall(getArray(local, &current));
    copy(dm.viewOf(global), dm.viewOf(local), dm.box);
    touch(global);
    return PETSC_SUCCESS;
  }

  PetscErrorCode cover(DM program_dm, MaskedDM *&dm) {
    if ((dm = find(program_dm))) return PETSC_SUCCESS;
    dm = &dms.emplace_back();
    dm->dm = Owned<DM>::share(program_dm);
    const PetscInt dof = dm->da().w;
    const auto capacity = static_cast<PetscInt>(grid.home().grown(grid.widths(dm->da().s)).volume() * dof);
    PetscCall(dm->global.setUp(dof, capacity));
    PetscCall(dm->local.setUp(dof, capacity));
    _DMOps &ops = dm->ops = *program_dm->ops;
    ops.createglobalvector = create<false>;
    ops.createlocalvector = create<true>;
    ops.globaltolocalbegin = globalToLocal;
    ops.localtoglobalbegin = localToGlobal;
    ops.globaltolocalend = ops.localtoglobalend = nothingLeftToDo;
    forbid<Fault::SecondExchange>(ops.localtolocalbegin, ops.localtolocalend);
    return PETSC_SUCCESS;
  }

  void flip() {
    for (MaskedDM &dm : dms) dm.flip();
    for (Served &vec : served)
      if (vec.stand_in) trade(vec.vec, vec.stand_in);
  }
};

Mask::Mask(const Grid &grid) : _impl(new Impl{*this, grid}) {}
Mask::~Mask() = default;

PetscErrorCode Mask::setUp() {
  MaskedDM *dm = nullptr;
  PetscCall(_impl->cover(_impl->grid.dm, dm));
  _impl->served.push_back({{}, {}, dm, {}});
  PetscCall(Impl::createStandIn(*dm, false, _impl->served[0].vec.out()));
  _impl->sequential = commOf(state());
  return Impl::createStandIn(*dm, false, _impl->slope.out());
}

PetscErrorCode Mask::serve(Vec vec, DM program_dm, bool local, const View &field) {
  if (!vec || _impl->find(vec)) return PETSC_SUCCESS;
  MaskedDM *dm = nullptr;
  PetscCall(_impl->cover(program_dm, dm));
  Owned<Vec> stand_in;
  PetscCall(Impl::createStandIn(*dm, local, stand_in.out()));
  _impl->served.push_back({Owned<Vec>::share(vec), std::move(stand_in), dm, field});
  return PETSC_SUCCESS;
}

void Mask::putOn() {
  _impl->outer = std::exchange(Impl::active, _impl.get());
  _impl->flip();
}

void Mask::takeOff() {
  _impl->flip();
  Impl::active = _impl->outer;
}

void Mask::show(const Scene &scene) {
  for (MaskedDM &dm : _impl->dms) dm.show(_impl->grid, scene);
  _impl->shift = scene.shift;
  _impl->served[0].field = scene.values;
  for (Served &vec : _impl->served) {
    vec.current = false;
    touch(vec.vec);
  }
  touch(_impl->slope);
}

PetscErrorCode Mask::tidy(bool completed) {
  for (auto &[local, stand_in] : _impl->adopted) {
    trade(local, stand_in);
    DM dm = nullptr;
    PetscCall(VecGetDM(stand_in, &dm));
    PetscCall(DMRestoreLocalVector(dm, &stand_in));
  }
  _impl->adopted.clear();
  if (!completed) {
    std::vector<Vec> pooled;
    for (const MaskedDM &masked : _impl->dms) {
      DM dm = masked.dm;
      for (Vec vec : dm->localout)
        if (vec) PetscCall(DMRestoreLocalVector(dm, &vec));
      for (Vec vec : dm->globalout)
        if (vec) PetscCall(DMRestoreGlobalVector(dm, &vec));
      pooled.insert(pooled.end(), std::begin(dm->localin), std::end(dm->localin));
      pooled.insert(pooled.end(), std::begin(dm->globalin), std::end(dm->globalin));
    }
    for (const Owned<Vec> &vec : _impl->created)
      if (vec->hdr.refct > 1 && !std::count(pooled.begin(), pooled.end(), vec.get()))
        PetscCall(PetscObjectDereference(asObject(vec.get())));
  }
  _impl->created.clear();
  return PETSC_SUCCESS;
}

Vec Mask::state() const { return _impl->served[0].vec; }
Vec Mask::slope() const { return _impl->slope; }
PetscScalar *Mask::stateMemory() const { return memoryOf(state()); }
PetscScalar *Mask::slopeMemory() const { return memoryOf(slope()); }
const Box &Mask::localShape() const { return _impl->served[0].dm->local_shape; }

void Mask::setParallel(bool parallel) {
  // A debug PETSc compares the arguments of even VecScale() over all ranks, which would look like a collective.
  if (PetscDefined(USE_DEBUG)) return;
  state()->hdr.comm = slope()->hdr.comm = parallel ? commOf(_impl->grid.dm.get()) : _impl->sequential;
}

} // namespace tsswept
