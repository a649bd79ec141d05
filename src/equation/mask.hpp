// Makes the program's own DMDAs and Vecs describe a box, so that an unchanged callback evaluates that box.
#pragma once

#include "equation/footprint.hpp"
#include "equation/replica.hpp"
#include "petsc/kept_tags.hpp"
#include "petsc/masked_dm.hpp"

#include <deque>
#include <optional>

namespace tsswept {

/// Every DMDA with the grid's points and blocks is masked. A Vec that has a replica, or that comes from such a DM while
/// the mask is on, is a stand-in: it has the shape of the box, and begins each call with the replica's values or with
/// zeros. On the home block, the program's Vecs keep their own memory. All its other Vecs take the shape of the box
/// too, and are watched.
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

  struct ShownBox {
    Box box;         ///< in true grid indices
    Extents shift{}; ///< from storage indices to true ones
    View values;     ///< in true indices
    bool home;
  };
  /// Before each call.
  void show(const ShownBox &showing);
  /// After each call. Returns what the callback did that a box cannot offer, or cannot offer yet.
  Finding tidy(bool completed);
  void report(Fault fault, const char *subject = "");
  /// Whether the call has written to a coefficient or kept a new Vec. The same call once more will tell whether it
  /// always does, as with work space, or has set something up for good.
  bool needsRepeat() const { return _repeat_needed; }

  /// Whether the call has changed a Vec of the program's on a box.
  bool changedAVec() const { return _changed_a_vec; }
  /// The next call is no repeat of the last.
  void forgetChanges();
  /// Whether the callback holds on to a Vec of each call, for the program to look at.
  bool callbackKeepsVecs() const {
    return _leaks || referencesTo(asObject(state())) > 1 || referencesTo(asObject(slope())) > 1;
  }

  Vec state() const { return _stand_ins[0].vec; }
  Vec slope() const { return _stand_ins[1].vec; }
  /// The memory of those two, which holds any ghosted box.
  PetscScalar *stateMemory() const { return _stand_ins[0].memory; }
  PetscScalar *slopeMemory() const { return _stand_ins[1].memory; }
  /// The box that the solution's local Vecs now span.
  const Box &localShape() const { return _dms[0].local_shape; }

  /// The TS's solution is that of the present step, so a call on the home block may read it.
  bool solution_is_current = false;

  /// What the calls so far have shown on this rank.
  struct Needs {
    Index stencil = 0, growth = 0;
    std::vector<Owned<Vec>> vecs; ///< that they used and that have no replica
    bool work_space = false;      ///< they used more than one local Vec for the state
    std::string other_grid;       ///< a DMDA that they used and that is not compatible
  };
  const Needs &needs() const { return _needs; }
  std::vector<DM> dms() const;

  /// How many global or local stand-ins the callback has kept.
  std::size_t keptVecs(bool local) const {
    return std::count_if(_kept.begin(), _kept.end(), [&](const Kept &kept) { return kept.local == local; });
  }
  /// With the mask off, and collective if some are global. Turns those into true Vecs.
  PetscErrorCode releaseKeptVecs();

private:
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
    Owned<Vec> hidden{}; ///< holds the insides of a replica's Vec while the mask is on
    PetscScalar *own_memory = nullptr;
    PetscInt locks = 0;
    bool is_new = false, was_changed = false;

    // During one call.
    bool filled = false, opened = false, written = false;
    Index growth = 0; ///< by which the box must be larger than the points at which the values are right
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

  // mask.cpp
  PetscErrorCode cover(DM dm);
  PetscErrorCode createStandIn(Covered &dm, bool local, Vec *vec);
  void watch(Vec vec, DM dm, bool local);
  Covered *find(DM dm);
  void noteChanges();
  void noteChangedGuests();
  void settleNewVecs(bool completed);

  // mask_operations.cpp
  struct Operations;
  static const VecHooks hooks;
  static const MaskedDM::Operations dm_operations;
  static void reportOperation(const char *name);
  View viewOf(const StandIn &vec) const;
  View sourceOf(const StandIn &vec) const;

  static inline Mask *_worn = nullptr; ///< PETSc's operations take no context
  Mask *_outer = nullptr;

  const Grid &_grid;
  const Footprint &_footprint;
  std::vector<Replica> &_replicas;
  std::deque<Covered> _dms;
  PetscObjectId _newest_dm = 0;
  std::optional<KeptTags> _tags;
  std::deque<StandIn> _stand_ins; ///< the state, the slope, the replicas, and those that the callback has asked for
  std::vector<Watched> _watched;
  Vec _solution = nullptr;
  std::vector<Kept> _kept;
  Needs _needs;
  bool _leaks = false; ///< the callback keeps a new Vec in every call, and so never looks at it again

  // During one call.
  ShownBox _shown{};
  Finding _finding;
  Index _growth = 0;           ///< the most of any Vec that has been opened
  std::deque<StandIn> _guests; ///< watched Vecs that it has used
  std::vector<std::vector<PetscScalar>> _guest_memory;
  std::vector<Vec> _changed_guests; ///< of the call before, if that is being repeated
  std::vector<PetscScalar> _sums;   ///< of ghost values and their owners
  bool _repeat_needed = false, _repeating = false, _changed_a_vec = false;
};

} // namespace tsswept
