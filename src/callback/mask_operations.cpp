#include "callback/mask_operations.hpp"

#include "callback/mask.hpp"
#include "callback/reductions.hpp"
#include "callback/trial.hpp"
#include "petsc/census.hpp"
#include "petsc/guarded.hpp"

namespace tsswept {

struct MaskOperations::Work {
  using Covered = Mask::Covered;
  using StandIn = Mask::StandIn;

  static PetscErrorCode refuse(Mask &mask, Fault fault, const char *subject) {
    mask.report(fault, subject);
    SETERRQ(PETSC_COMM_SELF, PETSC_ERR_SUP, "TSSWEPT cannot do this on a box");
  }

  static std::string nameOf(DM dm) {
    const std::string name = givenName(asObject(dm));
    return name.empty() ? "a second DMDA" : "the DMDA \"" + name + '"';
  }

  static void suspectWalls(Mask &mask, const Covered &dm) {
    if (!mask._needs.other_grid) mask._needs.other_grid = Finding(Fault::OtherWalls, 0, nameOf(dm.grid.dm).c_str());
  }

  /// With nested solvers, an object may belong to an outer mask.
  static Mask &maskOf(DM dm) {
    Mask *mask = Mask::_worn;
    while (!mask->covers(dm)) mask = mask->_outer;
    return *mask;
  }

  /// Lets the call finish with a Vec that was not expected. Away from home it gets a copy, of which it will use as
  /// much as the box has: wrong values, but such as it has seen before.
  static StandIn &admit(Mask &mask, Vec vec, Covered &dm, bool local) {
    PetscScalar *memory = memoryOf(vec);
    if (!mask.inPlace(nullptr)) {
      const Index capacity = dm.grid.home().grown(dm.grid.widths(dm.grid.info.sw)).volume() * dm.grid.info.dof;
      std::vector<PetscScalar> &copy = mask._guest_memory.emplace_back(
          memory, memory + dm.grid.shape(dm.grid.home(), local).volume() * dm.grid.info.dof);
      copy.resize(capacity, copy.back());
      memory = copy.data();
    }
    std::vector<Owned<Vec>> &needed = mask._needs.vecs;
    if (vec == mask._solution) {
      if (!mask._shown.home || !mask.solution_is_current) mask.report(Fault::ReadsSolution);
    } else {
      if (std::find(needed.begin(), needed.end(), vec) == needed.end()) needed.push_back(Owned<Vec>::share(vec));
      if (!mask.inPlace(nullptr)) mask.report(Fault::NewVec, givenName(asObject(vec)));
    }
    StandIn &guest = mask._guests.emplace_back(StandIn{Owned<Vec>::share(vec), &dm, local, memory});
    guest.filled = true;
    return guest;
  }

  static bool isGuest(const Mask &mask, const StandIn &vec) {
    return std::any_of(mask._guests.begin(), mask._guests.end(), [&](const StandIn &guest) { return &guest == &vec; });
  }

  static StandIn *find(Mask &mask, Vec vec) {
    for (std::list<StandIn> *list : {&mask._stand_ins, &mask._guests})
      for (StandIn &known : *list)
        if (known.vec == vec) return &known;
    for (const Mask::Watched &watched : mask._watched) {
      if (watched.vec != vec) continue;
      if (Covered *dm = mask.find(watched.dm)) return &admit(mask, vec, *dm, watched.local);
      mask._needs.other_grid = Finding(Fault::OtherGrid, 0, nameOf(watched.dm).c_str());
    }
    return nullptr;
  }

  /// Calls `use(mask, stand-in)` if some mask knows the Vec.
  template <class Use> static PetscErrorCode withVec(Vec vec, Use &&use) {
    return guarded([&]() -> PetscErrorCode {
      for (Mask *mask = Mask::_worn; mask; mask = mask->_outer)
        if (StandIn *known = find(*mask, vec)) return use(*mask, *known);
      return PETSC_SUCCESS;
    });
  }

  /// No value of an earlier call may show, since it would be the wrong point's.
  static void fill(const Mask &mask, StandIn &vec) {
    if (std::exchange(vec.filled, true)) return;
    const Box &shape = vec.local ? vec.dm->local_shape : mask._shown.box;
    const View source = mask.sourceOf(vec);
    if (!source.data) return static_cast<void>(std::fill_n(vec.memory, shape.volume() * vec.dm->grid.info.dof, 0));
    copy(mask.viewOf(vec), source, shape);
    // Beyond the solution's seam a replica holds the other end of the grid, even if its own DMDA has a wall there.
    GhostRules walls = vec.dm->grid.walls;
    for (int d = 0; d < directions; d++)
      if (!mask._grid.partition.axes[d].periodic) walls.rules[d] = Ghosts::None;
    walls.fill(mask.viewOf(vec), shape);
  }

  template <bool write> static PetscErrorCode open(Vec vec, PetscScalar **array) {
    *array = memoryOf(vec);
    return withVec(vec, [&](Mask &mask, StandIn &known) {
      fill(mask, known);
      if (known.replica && known.replica->loses_wall_values) suspectWalls(mask, *known.dm);
      known.opened = true;
      known.written = known.written || write;
      mask._growth = std::max(mask._growth, known.growth);
      *array = known.memory;
      return PETSC_SUCCESS;
    });
  }

  static PetscErrorCode openToRead(Vec vec, const PetscScalar **array) {
    return open<false>(vec, const_cast<PetscScalar **>(array));
  }

  static PetscErrorCode createIn(Mask &mask, Covered &dm, bool local, Vec *vec) {
    PetscCall(mask.createStandIn(dm, local, vec));
    mask._stand_ins.push_back({Owned<Vec>::share(*vec), &dm, local, memoryOf(*vec)});
    mask._stand_ins.back().is_new = true;
    return PETSC_SUCCESS;
  }

  template <bool local> static PetscErrorCode create(DM dm, Vec *vec) {
    return guarded([&] { return createIn(maskOf(dm), *maskOf(dm).find(dm), local, vec); });
  }

  static PetscErrorCode duplicate(Vec model, Vec *vec) {
    *vec = nullptr;
    PetscCall(withVec(model, [&](Mask &mask, StandIn &known) { return createIn(mask, *known.dm, known.local, vec); }));
    PetscCheck(*vec, PETSC_COMM_SELF, PETSC_ERR_SUP, "This Vec was made for a box of TSSWEPT, and has outlived it");
    return PETSC_SUCCESS;
  }

  static bool allows(const char *name, bool is_reduction) {
    Trial *const trial = Trial::underway();
    if (!trial || (is_reduction && trial->reductions && trial->reductions->admitsAnother())) return true;
    return trial->refuse(Finding(Fault::Unimitated, 0, name));
  }

  static void hasReduced(PetscReal &result) {
    Trial *const trial = Trial::underway();
    if (!trial || !trial->reductions) return;
    trial->reductions->noteResult(result);
    trial->forbidOutput();
  }

  static PetscErrorCode createCoordinateDm(DM dm, DM *) { return refuse(maskOf(dm), Fault::NewCoordinates, ""); }

  /// A scatter also tells us of Vecs that the census has missed.
  static StandIn *operand(Mask &mask, Covered &dm, Vec vec, bool local) {
    StandIn *known = find(mask, vec);
    const Index length = dm.grid.shape(dm.grid.home(), local).volume() * dm.grid.info.dof;
    if (!known && isStandard(vec) && lengthOf(vec) == length) {
      census::add(vec, dm.grid.dm, local);
      known = &admit(mask, vec, dm, local);
    }
    const bool fits =
        known && known->dm->grid.info.dof == dm.grid.info.dof &&
        (known->local ? known->dm->local_shape : mask._shown.box) == (local ? dm.local_shape : mask._shown.box);
    return fits ? known : nullptr;
  }

  template <class Scatter>
  static PetscErrorCode scatter(DM program_dm, Vec from, bool from_local, Vec to, bool to_local, Scatter &&body) {
    return guarded([&]() -> PetscErrorCode {
      Mask &mask = maskOf(program_dm);
      Covered &dm = *mask.find(program_dm);
      StandIn *const source = operand(mask, dm, from, from_local), *const target = operand(mask, dm, to, to_local);
      if (!source || !target) return refuse(mask, Fault::ForeignScatter, givenName(asObject(source ? to : from)));
      PetscCall(body(mask, dm, *source, *target));
      if (target->opened) mask._growth = std::max(mask._growth, target->growth); // it may be open still
      target->filled = target->written = target->scattered_to = true;
      touch(to);
      return PETSC_SUCCESS;
    });
  }

  /// The ghost values of the state and of coefficients are at hand. Those of a Vec that this call has computed are not,
  /// which is why the box must grow.
  static PetscErrorCode toLocal(Mask &mask, const Covered &dm, StandIn &source, StandIn &target) {
    const Index stencil = dm.grid.info.sw;
    if (dm.grid.walls.areIn(dm.local_shape)) fill(mask, target); // A scatter leaves the points beyond a wall alone.
    if (dm.grid.crossesWall(dm.local_shape)) suspectWalls(mask, dm);

    const bool is_state = &source == mask._state;
    if (is_state || (source.replica && !source.written && !source.replica->work_space)) {
      mask._needs.stencil = std::max(mask._needs.stencil, stencil);
      const bool lacks_corners = is_state && dm.grid.partition.corners && !mask._grid.partition.corners;
      mask._needs.corners = mask._needs.corners || lacks_corners;
      if (stencil > mask._footprint.stencil || (lacks_corners && !mask._footprint.corners))
        return refuse(mask, Fault::Wider, "");
      // One copy is quicker than three, but the program's own memory must keep the corners that a star leaves alone.
      const bool programs = mask.inPlace(target.replica) && (target.replica || isGuest(mask, target));
      dm.grid.scatter(mask.viewOf(target), mask.sourceOf(source), mask._shown.box, !programs);
      target.growth = 0;
      return PETSC_SUCCESS;
    }
    const bool unknown = isGuest(mask, source);
    if (unknown) mask.report(source.vec == mask._solution ? Fault::ReadsSolution : Fault::NewVec);
    fill(mask, source);
    if (&source != &target) copy(mask.viewOf(target), mask.viewOf(source), mask._shown.box);
    dm.grid.ghosts.extend(mask.viewOf(target), mask._shown.box, dm.local_shape);
    target.growth = unknown && !source.written ? 0 : std::max(mask._growth, source.growth) + stencil;
    return PETSC_SUCCESS;
  }

  template <bool from_local> static PetscErrorCode scatterToLocal(DM dm, Vec from, InsertMode mode, Vec to) {
    if (mode != INSERT_VALUES) return refuse(maskOf(dm), Fault::ForeignScatter, givenName(asObject(from)));
    return scatter(dm, from, from_local, to, true, toLocal);
  }

  static PetscErrorCode scatterToGlobal(DM program_dm, Vec from, InsertMode mode, Vec to) {
    return scatter(program_dm, from, true, to, false, [&](Mask &mask, Covered &dm, StandIn &source, StandIn &target) {
      const Box &box = mask._shown.box;
      fill(mask, source);
      const Index growth = std::max(mask._growth, source.growth);
      if (mode == INSERT_VALUES) {
        copy(mask.viewOf(target), mask.viewOf(source), box);
        target.growth = growth;
        return PETSC_SUCCESS;
      }
      mask._sums.assign(source.memory, source.memory + dm.local.size());
      const View sums = View::packed(mask._sums.data(), dm.local_shape, dm.grid.info.dof);
      dm.grid.ghosts.fold(sums, box, dm.local_shape);
      fill(mask, target);
      add(mask.viewOf(target), sums, box);
      target.growth = std::max(target.growth, growth + dm.grid.info.sw);
      return PETSC_SUCCESS;
    });
  }
};

const VecHooks MaskOperations::of_vecs{Work::open<true>, Work::openToRead, Work::duplicate, Work::allows,
                                       Work::hasReduced};

const MaskedDM::Operations MaskOperations::of_dms{Work::create<false>,         Work::create<true>,
                                                  Work::scatterToLocal<false>, Work::scatterToGlobal,
                                                  Work::scatterToLocal<true>,  Work::createCoordinateDm};

} // namespace tsswept
