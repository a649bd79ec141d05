#include "petsc/pool_contents.hpp"

#include "petsc/stand_in.hpp"

#include <petsc/private/dmimpl.h>

namespace tsswept {
namespace {

template <class Visit> void forEachPooled(const std::vector<DM> &dms, const Visit &visit) {
  for (DM dm : dms)
    for (const bool local : {true, false})
      for (Vec vec : local ? dm->localin : dm->globalin)
        if (vec && isStandard(vec)) visit(vec);
}

} // namespace

void PoolContents::save(const std::vector<DM> &dms) {
  decltype(_values) present;
  forEachPooled(dms, [&](Vec vec) {
    std::vector<PetscScalar> &values = present[idOf(asObject(vec))] = std::move(_values[idOf(asObject(vec))]);
    values.assign(memoryOf(vec), memoryOf(vec) + lengthOf(vec));
  });
  _values = std::move(present);
}

void PoolContents::restore(const std::vector<DM> &dms) const {
  forEachPooled(dms, [&](Vec vec) {
    const auto saved = _values.find(idOf(asObject(vec)));
    if (saved == _values.end()) std::fill_n(memoryOf(vec), lengthOf(vec), 0);
    else std::copy(saved->second.begin(), saved->second.end(), memoryOf(vec));
    touch(vec);
  });
}

} // namespace tsswept
