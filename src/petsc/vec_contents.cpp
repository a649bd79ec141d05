#include "petsc/vec_contents.hpp"

#include "petsc/stand_in.hpp"

#include <petsc/private/dmimpl.h>

namespace tsswept {

void VecContents::save(const std::vector<Vec> &vecs) {
  decltype(_values) present;
  for (Vec vec : vecs) {
    std::vector<PetscScalar> &values = present[idOf(asObject(vec))] = std::move(_values[idOf(asObject(vec))]);
    values.assign(memoryOf(vec), memoryOf(vec) + lengthOf(vec));
  }
  _values = std::move(present);
}

const PetscScalar *VecContents::savedOf(Vec vec) const {
  const auto saved = _values.find(idOf(asObject(vec)));
  return saved == _values.end() ? nullptr : saved->second.data();
}

void VecContents::restore(const std::vector<Vec> &vecs) const {
  for (Vec vec : vecs) {
    if (const PetscScalar *const saved = savedOf(vec)) std::copy_n(saved, lengthOf(vec), memoryOf(vec));
    else std::fill_n(memoryOf(vec), lengthOf(vec), 0);
    touch(vec);
  }
}

std::vector<Vec> pooledVecs(const std::vector<DM> &dms) {
  std::vector<Vec> vecs;
  for (DM dm : dms)
    for (const bool local : {true, false})
      for (Vec vec : local ? dm->localin : dm->globalin)
        if (vec && isStandard(vec)) vecs.push_back(vec);
  return vecs;
}

} // namespace tsswept
