// Makes the program's own DMDAs and Vecs describe a box, so that an unchanged callback evaluates that box.
#pragma once

#include "callback/footprint.hpp"
#include "equation/replica.hpp"
#include "petsc/masked_dm.hpp"

#include <list>

namespace tsswept {

/// Every DMDA with the grid's points and blocks is masked. A Vec that has a replica, or that comes from such a DM while
/// the mask is on, is a stand-in: it has the shape of the box, and begins each call with the replica's values or with
/// zeros. On the home block, the program's Vecs keep their own memory, as far as no monitor could see too soon what a
/// call writes there. All its other Vecs take the shape of the box too, and are watched.
class Mask {
public:
  Mask(const Grid &grid, const Footprint &footprint, std::vector<Replica> &replicas)
      : _grid(grid), _footprint(footprint), _replicas(replicas) {}
  Mask(const Mask &) = delete;

  PetscErrorCode setUp();
  /// Nothing but the callback may use the DMs between these two.
  void putOn(Vec solution);
  void takeOff();
  /// The mask that is on, or null.
  static Mask *worn() { return _worn; }
  bool covers(DM dm) { return find(dm) != nullptr; }
  /// Tells whether this is the address of a DM or a Vec that now has the shape of a box. It is about to be used.
  static bool shapes(const void *object);

  struct ShownBox {
    Box box;         ///< It has true grid indices.
    Extents shift{}; ///< This turns storage indices into true ones.
    View values;     ///< They take true indices.
    bool home;
    bool ahead; ///< A monitor has yet to see the Vecs as they are before this call.
  };
  /// This must come before each call.
  void show(const ShownBox &showing);
  /// This must follow each call. It returns what the callback did that a box cannot offer, or cannot offer yet.
  const Finding &tidy(bool completed);
  void report(Fault fault, const char *subject = "");
  /// Whether the call has written to a coefficient or kept a new Vec. The same call once more will tell whether it
  /// always does, as with work space, or has set something up for good.
  bool needsRepeat() const { return _repeat_needed; }

  /// Tells whether the call has changed a Vec of the program's on a box.
  bool changedAVec() const { return _changed_a_vec; }
  /// The Vecs that it has begun to write to while `ahead` are work space from now on.
  void acceptWriting();
  /// The next call is no repeat of the last.
  void forgetChanges();

  Vec state() const { return _state->vec; }
  Vec slope() const { return _slope->vec; }
  /// The memory of those two, which holds any ghosted box.
  PetscScalar *stateMemory() const { return _state->memory; }
  PetscScalar *slopeMemory() const { return _slope->memory; }
  /// The box that the solution's local Vecs now span.
  const Box &localShape() const { return _dms.front().local_shape; }

  /// What the call has last added from such a Vec to a global one, and to the neighbours of the box.
  View sums() const { return View::packed(_sums.data(), localShape(), _grid.info.dof); }

  /// The TS's solution is that of the present step, so a call on the home block may read it.
  bool solution_is_current = false;

  /// What the calls so far have shown on this rank.
  struct Needs {
    Index stencil = 0, growth = 0;
    std::vector<Owned<Vec>> vecs; ///< They used these, which have no replica.
    bool corners = false;
    Finding other_grid; ///< They used this DMDA, of which a box cannot offer all.
  };
  const Needs &needs() const { return _needs; }
  std::vector<DM> dms() const;

  PetscMPIInt *tagCounter() const { return _tag_counter; }
  /// PETSc's count of the users of the grid's communicator, or null if that is not known.
  PetscInt *communicatorUsers() const { return _tag_counter ? &usersOfCommunicator(_tag_counter) : nullptr; }
  /// How many global or local stand-ins the callback has kept.
  std::size_t keptVecs(bool local) const {
    return std::count_if(_kept.begin(), _kept.end(), [&](const Kept &kept) { return kept.local == local; });
  }
  /// Turns those into true Vecs. The mask must be off, and the call is collective if some are global.
  PetscErrorCode releaseKeptVecs();

private:
  friend class MaskOperations; // They do the work during a call.

  struct Covered {
    Grid grid;
    SharedLayout global, local;
    std::unique_ptr<MaskedDM> masked;
    Box local_shape;
  };

  struct StandIn {
    Owned<Vec> vec;
    Covered *dm;
    bool local;
    PetscScalar *memory;
    Replica *replica = nullptr;
    Owned<Vec> hidden{}; ///< It holds the insides of a replica's Vec while the mask is on.
    PetscScalar *own_memory = nullptr;
    PetscInt locks = 0;
    bool is_new = false, was_changed = false, begins_to_be_written = false;

    // The following hold during one call.
    bool filled = false, opened = false, written = false, scattered_to = false;
    Index growth = 0; ///< The values are wrong this far from the edge of the box.
  };

  /// A Vec of the program's that has no replica.
  struct Watched {
    Vec vec;
    DM dm;
    bool local;
    std::unique_ptr<Disguise> disguise;
  };

  struct Kept {
    Owned<Vec> vec;
    DM dm;
    bool local, complete;
  };

  PetscErrorCode cover(DM dm);
  PetscErrorCode createStandIn(Covered &dm, bool local, Vec *vec);
  void watch(Vec vec, DM dm, bool local);
  Covered *find(DM dm);
  bool inPlace(const Replica *replica) const {
    return _shown.home && (!_shown.ahead || (replica && replica->work_space));
  }
  void noteChanges();
  void noteChangedGuests();
  void dismissGuests(bool completed);
  void settleNewVecs(bool completed);
  View viewOf(const StandIn &vec) const;
  View sourceOf(const StandIn &vec) const;

  static inline Mask *_worn = nullptr; ///< PETSc's operations take no context.
  Mask *_outer = nullptr;

  const Grid &_grid;
  const Footprint &_footprint;
  std::vector<Replica> &_replicas;
  std::list<Covered> _dms;
  PetscObjectId _newest_dm = 0;
  /// PETSc's tags must be the same on all ranks, which make different numbers of calls. So those are taken back.
  PetscMPIInt *_tag_counter = nullptr, _tag = 0;
  std::list<StandIn> _stand_ins; ///< The state, the slope and the replicas come first, in this order.
  StandIn *_state = nullptr, *_slope = nullptr;
  std::vector<Watched> _watched;
  Vec _solution = nullptr;
  std::vector<Kept> _kept;
  Needs _needs;
  bool _leaks = false; ///< The callback keeps a new Vec in every call, and so never looks at it again.

  // The following hold during one call.
  ShownBox _shown{};
  Finding _finding;
  Index _growth = 0;          ///< This is the most of any Vec that has been opened.
  std::list<StandIn> _guests; ///< It has used these watched Vecs.
  std::vector<std::vector<PetscScalar>> _guest_memory;
  std::vector<Vec> _changed_guests; ///< The call before has changed these.
  std::vector<PetscScalar> _sums;   ///< Ghost values are added to their owners here.
  bool _repeat_needed = false, _repeating = false, _changed_a_vec = false;
};

} // namespace tsswept
