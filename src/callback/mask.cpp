#include "callback/mask.hpp"

#include "callback/mask_operations.hpp"
#include "callback/mpi_calls.hpp"
#include "petsc/census.hpp"

#include <stdexcept>

namespace tsswept {

PetscErrorCode Mask::setUp() {
  PetscCall(findTagCounter(commOf(_grid.dm.get()), _tag_counter));
  PetscCall(cover(_grid.dm));
  Covered &main = _dms.front();
  for (StandIn **made : {&_state, &_slope}) {
    Owned<Vec> vec;
    PetscCall(createStandIn(main, false, vec.out()));
    PetscScalar *const memory = memoryOf(vec);
    *made = &_stand_ins.emplace_back(StandIn{std::move(vec), &main, false, memory});
  }
  for (Replica &replica : _replicas) {
    PetscCall(cover(replica.grid.dm));
    StandIn vec{Owned<Vec>::share(replica.vec), find(replica.grid.dm), replica.local, nullptr, &replica};
    PetscCall(createStandIn(*vec.dm, vec.local, vec.hidden.out()));
    vec.own_memory = memoryOf(vec.hidden);
    _stand_ins.push_back(std::move(vec));
  }
  return PETSC_SUCCESS;
}

/// Does nothing if the DM is not compatible.
PetscErrorCode Mask::cover(DM dm) {
  Grid grid;
  bool compatible = false;
  if (!find(dm)) PetscCall(grid.describeBeside(_grid, dm, compatible));
  if (!compatible) return PETSC_SUCCESS;
  census::add(dm);
  Covered &covered = _dms.emplace_back();
  const auto capacity = static_cast<PetscInt>(grid.home().grown(grid.widths(grid.info.sw)).volume() * grid.info.dof);
  const auto whole = static_cast<PetscInt>(grid.whole().volume() * grid.info.dof);
  PetscCall(covered.global.setUp(grid.info.dof, capacity, whole, false));
  PetscCall(covered.local.setUp(grid.info.dof, capacity, whole, true));
  covered.grid = std::move(grid);
  covered.masked = std::make_unique<MaskedDM>(dm, MaskOperations::of_dms);
  return PETSC_SUCCESS;
}

PetscErrorCode Mask::createStandIn(Covered &dm, bool local, Vec *vec) {
  PetscCall((local ? dm.local : dm.global).createVec(MaskOperations::of_vecs, vec));
  return VecSetDM(*vec, dm.grid.dm);
}

Mask::Covered *Mask::find(DM dm) {
  const auto found = std::find_if(_dms.begin(), _dms.end(), [&](const Covered &one) { return one.grid.dm == dm; });
  return found == _dms.end() ? nullptr : &*found;
}

bool Mask::shapes(const void *object) {
  for (Mask *mask = _worn; mask; mask = mask->_outer) {
    if (object == mask->_solution) mask->report(Fault::ReadsSolution);
    const auto isIt = [&](const auto &known) { return known.vec == object; };
    const auto watched = std::find_if(mask->_watched.begin(), mask->_watched.end(), isIt);
    if (mask->covers(static_cast<DM>(const_cast<void *>(object))) ||
        std::any_of(mask->_stand_ins.begin(), mask->_stand_ins.end(), isIt) ||
        (watched != mask->_watched.end() && mask->covers(watched->dm)))
      return true;
  }
  return false;
}

std::vector<DM> Mask::dms() const {
  std::vector<DM> list;
  for (const Covered &covered : _dms) list.push_back(covered.grid.dm);
  return list;
}

void Mask::watch(Vec vec, DM dm, bool local) {
  const Covered *const covered = find(dm);
  const SharedLayout *const layout = !covered ? nullptr : local ? &covered->local : &covered->global;
  _watched.push_back({vec, dm, local, std::make_unique<Disguise>(vec, layout)});
}

void Mask::putOn(Vec solution) {
  for (DM dm : std::vector<DM>(census::dms())) {
    if (idOf(asObject(dm)) <= _newest_dm) continue;
    _newest_dm = idOf(asObject(dm));
    if (cover(dm) != PETSC_SUCCESS) throw std::runtime_error("TSSWEPT cannot mask a DMDA");
  }
  _solution = solution;
  if (_tag_counter) _tag = *_tag_counter;
  touch(solution);
  watch(solution, _grid.dm, false);
  for (const auto &[vec, dm, local, ours] : census::vecs()) {
    const auto isIt = [vec = vec](const Replica &replica) { return replica.vec == vec; };
    if (vec == solution || ours || commOf(dm) != commOf(_grid.dm.get()) || !isStandard(vec) || isPooled(dm, vec))
      continue;
    if (std::none_of(_replicas.begin(), _replicas.end(), isIt)) watch(vec, dm, local);
  }
  for (Covered &dm : _dms) dm.masked->flip();
  for (StandIn &vec : _stand_ins) {
    vec.locks = locksOf(vec.vec);
    if (!vec.replica) continue;
    vec.replica->masked_memory = memoryOf(vec.vec);
    trade(vec.vec, vec.hidden);
  }
  _outer = std::exchange(_worn, this);
}

void Mask::takeOff() {
  _worn = _outer;
  for (StandIn &vec : _stand_ins) {
    if (!vec.replica) continue;
    vec.replica->masked_memory = nullptr;
    memoryOf(vec.vec) = vec.own_memory;
    trade(vec.vec, vec.hidden);
  }
  for (Covered &dm : _dms) dm.masked->flip();
  _watched.clear();
  if (_tag_counter) *_tag_counter = _tag;
}

void Mask::show(const ShownBox &showing) {
  _shown = showing;
  _finding.fault = Fault::None;
  _growth = 0;
  _changed_a_vec = false;
  _repeating = std::exchange(_repeat_needed, false);
  for (Covered &dm : _dms) {
    dm.local_shape = dm.grid.ghosted(showing.box);
    dm.masked->show(showing.box, dm.local_shape);
    dm.global.resize(static_cast<PetscInt>(showing.box.volume() * dm.grid.info.dof));
    dm.local.resize(static_cast<PetscInt>(dm.local_shape.volume() * dm.grid.info.dof));
  }
  for (StandIn &vec : _stand_ins) {
    if (vec.replica)
      vec.memory = memoryOf(vec.vec) = inPlace(vec.replica) ? vec.replica->masked_memory : vec.own_memory;
    vec.filled = vec.replica ? inPlace(vec.replica) : vec.is_new; // One that is new has been kept for the repeat.
    vec.opened = vec.written = vec.scattered_to = false;
    vec.growth = 0;
    touch(vec.vec);
  }
  _slope->filled = _slope->written = true;
}

View Mask::viewOf(const StandIn &vec) const {
  return View::packed(vec.memory, vec.local ? vec.dm->local_shape : _shown.box, vec.dm->grid.info.dof);
}

/// The values that the Vec has when the call begins, wherever they are known. No data means zeros.
View Mask::sourceOf(const StandIn &vec) const {
  if (&vec == _state) return _shown.values;
  return vec.replica ? vec.replica->field.view().shifted(_shown.shift) : View{};
}

void Mask::report(Fault fault, const char *subject) { _finding.merge(Finding(fault, 0, subject)); }

void Mask::noteChanges() {
  const auto differs = [&](const StandIn &vec) {
    return !sameBits(viewOf(vec), sourceOf(vec), vec.local ? vec.dm->local_shape : _shown.box);
  };
  if (_state->filled && differs(*_state)) report(Fault::ChangesState);
  if (_replicas.empty()) return;
  for (StandIn &vec : _stand_ins) {
    if (!vec.replica || inPlace(vec.replica)) continue;
    if (!vec.replica->work_space) {
      const bool changed = vec.written && differs(vec), before = std::exchange(vec.was_changed, changed && !_repeating);
      if (before && changed && _shown.ahead) report(Fault::BeginsToWrite);
      if (before && changed) (_shown.ahead ? vec.begins_to_be_written : vec.replica->work_space) = true;
      else if (before) report(Fault::SetsUpOnBox, givenName(asObject(vec.vec.get())));
      _repeat_needed = _repeat_needed || vec.was_changed;
      _changed_a_vec = _changed_a_vec || changed;
    }
    // If later calls read what this one has left, they then differ from ordinary calls, whose Vec lacks it.
    if (vec.replica->work_space && vec.written && !vec.scattered_to) copy(sourceOf(vec), viewOf(vec), _shown.box);
  }
}

/// Away from home a guest has been given a copy of its values, so what the call has written there is lost.
void Mask::noteChangedGuests() {
  std::vector<Vec> changed;
  for (const StandIn &guest : _guests) {
    const Grid &grid = guest.dm->grid;
    const Index length = grid.shape(grid.home(), guest.local).volume() * grid.info.dof;
    if (guest.written && !std::equal(guest.memory, guest.memory + length, memoryOf(guest.vec)))
      changed.push_back(guest.vec);
  }
  for (Vec vec : _changed_guests)
    if (_repeating && std::count(changed.begin(), changed.end(), vec) == 0)
      report(Fault::SetsUpOnBox, givenName(asObject(vec)));
  _changed_a_vec = !changed.empty();
  _repeat_needed = _changed_a_vec && !_repeating;
  _changed_guests = std::move(changed);
}

void Mask::dismissGuests(bool completed) {
  if (completed && !inPlace(nullptr)) noteChangedGuests();
  else _changed_guests.clear();
  for (const StandIn &guest : _guests) touch(guest.vec);
  _guests.clear();
  _guest_memory.clear();
}

void Mask::acceptWriting() {
  for (const StandIn &vec : _stand_ins)
    if (vec.begins_to_be_written) vec.replica->work_space = true;
}

void Mask::forgetChanges() {
  _repeat_needed = false;
  for (StandIn &vec : _stand_ins)
    if (vec.replica) vec.was_changed = false;
}

/// Sorts the Vecs that the call has created into those that it has destroyed, returned to the pool, or kept.
void Mask::settleNewVecs(bool completed) {
  const auto isKept = [&](const StandIn &vec) {
    return vec.is_new && referencesTo(asObject(vec.vec.get())) > 1 && !isPooled(vec.dm->grid.dm, vec.vec);
  };
  const auto keptJustNow = [&](const StandIn &vec) { return isKept(vec) && !vec.own_memory; };
  if (_repeating && completed && std::any_of(_stand_ins.begin(), _stand_ins.end(), keptJustNow)) _leaks = true;
  for (auto vec = _stand_ins.begin(); vec != _stand_ins.end();) {
    const bool kept = isKept(*vec) && !_leaks;
    if (kept && completed && !vec->own_memory && !_repeating) { // to be looked at again after the repeat
      vec->own_memory = vec->memory;
      vec->was_changed = vec->written;
      _repeat_needed = true;
      ++vec;
      continue;
    }
    const bool surely_kept = completed || vec->own_memory || isNamed(vec->dm->grid.dm, vec->vec);
    if (kept && surely_kept) {
      const bool set_up_once = vec->was_changed && !vec->written;
      report(set_up_once && !_shown.home ? Fault::SetsUpOnBox : Fault::KeepsVec, givenName(asObject(vec->vec.get())));
      _kept.push_back({Owned<Vec>::share(vec->vec), vec->dm->grid.dm, vec->local, _shown.home && vec->was_changed});
    }
    // A call that was cut short has not come to destroy its Vecs.
    if (isKept(*vec) && !surely_kept) (void)PetscObjectDereference(asObject(vec->vec.get()));
    if (vec->is_new && !isPooled(vec->dm->grid.dm, vec->vec)) vec = _stand_ins.erase(vec);
    else (vec++)->is_new = false;
  }
}

const Finding &Mask::tidy(bool completed) {
  MaskedDM::Leftovers leftovers;
  if (!completed)
    for (const StandIn &vec : _stand_ins) setLocks(vec.vec, vec.locks);
  for (Covered &dm : _dms)
    if (dm.masked->tidy(completed, leftovers) != PETSC_SUCCESS) report(Fault::FailsOnBox, "it loses a pooled Vec");
  if (leftovers.coordinates) report(Fault::NewCoordinates);
  if (leftovers.work_array && !_shown.home) report(Fault::SetsUpOnBox, "an array from DMDAGetArray()");
  if (_guests.empty()) _changed_guests.clear();
  else dismissGuests(completed);

  if (completed && !_finding) noteChanges();
  if (_stand_ins.size() > 2 + _replicas.size()) settleNewVecs(completed);
  if (!_kept.empty() && !_finding) report(Fault::KeepsVec);
  if (_shown.box == _grid.whole()) _growth = _slope->growth = 0; // no other rank or box has a part in it
  _growth = std::max(_growth, _slope->growth);
  _needs.growth = std::max(_needs.growth, _growth);
  if (_growth > (_footprint.within_blocks ? 0 : _footprint.growth)) report(Fault::Wider);
  return _finding;
}

PetscErrorCode Mask::releaseKeptVecs() {
  for (const Kept &kept : std::exchange(_kept, {})) {
    Owned<Vec> made;
    PetscCall((kept.local ? DMCreateLocalVector : DMCreateGlobalVector)(kept.dm, made.out()));
    if (kept.complete) std::copy_n(memoryOf(kept.vec), lengthOf(made), memoryOf(made));
    census::remove(made);
    trade(kept.vec, made);
    census::add(kept.vec, kept.dm, kept.local);
  }
  return PETSC_SUCCESS;
}

} // namespace tsswept
