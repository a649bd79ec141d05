#include "callback/kept_vecs.hpp"

#include "petsc/census.hpp"
#include "petsc/masked_dm.hpp"
#include "petsc/stand_in.hpp"
#include "system/quiet_floats.hpp"
#include "system/variable.hpp"

namespace tsswept {
namespace {

bool sameBits(const PetscScalar &a, const PetscScalar &b) {
  return sameValue(PetscRealPart(a), PetscRealPart(b)) && sameValue(PetscImaginaryPart(a), PetscImaginaryPart(b));
}

View viewOf(const Replica &replica, const VecContents &contents) {
  const Grid &grid = replica.grid;
  return View::packed(contents.savedOf(replica.vec), grid.shape(grid.home(), replica.local), grid.info.dof);
}

/// An iteration that starts from the last call's result ends only near the same value.
bool differ(const View &a, const View &b, const Box &box) {
  const QuietFloats quiet;
  std::vector<PetscReal> size(a.width), difference(a.width);
  forEachValue(box, a.width, [&](const Extents &p, Index c) {
    size[c] = std::max(size[c], PetscAbsScalar(a.at(p)[c]));
    difference[c] = std::max(difference[c], PetscAbsScalar(a.at(p)[c] - b.at(p)[c]));
  });
  return !std::equal(difference.begin(), difference.end(), size.begin(),
                     [](PetscReal one, PetscReal of) { return one <= 1e4 * PETSC_MACHINE_EPSILON * of; });
}

} // namespace

PetscErrorCode KeptVecs::saveAfter(const std::function<PetscErrorCode()> &first_call) {
  std::map<PetscObjectId, PetscObjectState> before;
  for (const census::Member &member : census::vecs()) before[idOf(asObject(member.vec))] = stateOf(member.vec);
  PetscCall(first_call());
  std::vector<Vec> written;
  for (const auto &[vec, dm, local, ours] : census::vecs())
    if (!ours && isStandard(vec) && !isPooled(dm, vec) && stateOf(vec) != before[idOf(asObject(vec))])
      written.push_back(vec);
  _contents.save(written);
  return PETSC_SUCCESS;
}

void KeptVecs::save() {
  std::vector<Vec> vecs;
  vecs.reserve(_replicas.size());
  for (const Replica &replica : _replicas) vecs.push_back(replica.vec);
  _contents.save(vecs);
}

void KeptVecs::undo() const {
  for (const census::Member &member : census::vecs())
    if (_contents.savedOf(member.vec)) _contents.restore({member.vec});
}

std::vector<PetscScalar *> KeptVecs::changedOnlyOnBoxes(const Replica &replica) const {
  const View now = replica.contents(), before = viewOf(replica, _contents), on_boxes = replica.field.view();
  std::vector<PetscScalar *> values;
  forEachValue(replica.work_space ? replica.grid.home() : Box{}, now.width, [&](const Extents &p, Index c) {
    if (sameBits(now.at(p)[c], before.at(p)[c]) && !sameBits(now.at(p)[c], on_boxes.at(p)[c]))
      values.push_back(now.at(p) + c);
  });
  return values;
}

bool KeptVecs::hasChanged(const Replica &replica) const {
  return _contents.savedOf(replica.vec) &&
         (!sameBits(replica.contents(), viewOf(replica, _contents), replica.grid.home()) ||
          !changedOnlyOnBoxes(replica).empty());
}

bool KeptVecs::haveChanged(bool thorough) const {
  return std::any_of(_replicas.begin(), _replicas.end(), [&](const Replica &replica) {
    return (thorough || _passed.count(idOf(asObject(replica.vec.get()))) == 0) && hasChanged(replica);
  });
}

/// The Vecs are set back, and must come out as they are now. A value that only a box has changed is moved by its last
/// bit, and must be written again.
PetscErrorCode KeptVecs::search(const std::function<PetscErrorCode()> &last_call, bool in_order, Vec &found) {
  std::vector<const Replica *> changed;
  std::vector<Vec> vecs;
  for (const Replica &replica : _replicas)
    if (hasChanged(replica) || (in_order && replica.work_space)) vecs.push_back(changed.emplace_back(&replica)->vec);
  VecContents present;
  present.save(vecs);
  std::vector<std::tuple<Vec, PetscScalar *, PetscScalar>> moved;
  for (const Replica *replica : in_order ? decltype(changed){} : changed) {
    const QuietFloats quiet;
    const std::vector<PetscScalar *> unsure = changedOnlyOnBoxes(*replica);
    copy(replica->contents(), viewOf(*replica, _contents), replica->grid.home());
    for (PetscScalar *const value : unsure)
      if (!PetscIsInfOrNanScalar(*value))
        moved.emplace_back(replica->vec, value, *value = std::nextafter(PetscRealPart(*value), PETSC_MAX_REAL));
  }
  PetscCall(last_call());

  found = nullptr;
  for (const auto &[vec, value, as_moved] : moved)
    if (sameBits(*value, as_moved)) found = vec;
  for (const Replica *replica : changed) {
    if (differ(viewOf(*replica, present), replica->contents(), replica->grid.home())) found = replica->vec;
    _passed.insert(idOf(asObject(replica->vec.get())));
  }
  present.restore(vecs);
  return PETSC_SUCCESS;
}

} // namespace tsswept
