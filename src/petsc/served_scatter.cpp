#include "petsc/served_scatter.hpp"

#include "petsc/stand_in.hpp"
#include "system/scoped.hpp"

#include <petsc/private/dmimpl.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <utility>

namespace tsswept {

ServedScatter::ServedScatter(DM dm, const Serve &serve)
    : _older(std::exchange(_newest, this)), _dm(dm), _serve(serve),
      _begin(std::exchange(dm->ops->globaltolocalbegin, begin)), _end(std::exchange(dm->ops->globaltolocalend, end)) {}

void ServedScatter::notePools() {
  static constexpr std::array<Vec, DM_MAX_WORK_VECTORS> none{};
  for (const auto &pool : {&_dm->localout, &_dm->globalout})
    if (std::memcmp(static_cast<void *>(pool), static_cast<const void *>(none.data()), sizeof none) != 0)
      std::copy_if(std::begin(*pool), std::end(*pool), std::back_inserter(_out), [](Vec vec) { return vec; });
}

ServedScatter::~ServedScatter() {
  _dm->ops->globaltolocalbegin = _begin;
  _dm->ops->globaltolocalend = _end;
  _newest = _older;
}

ServedScatter &ServedScatter::of(DM dm) {
  ServedScatter *served = _newest;
  while (served->_dm != dm || served->_passes_on) served = served->_older;
  return *served;
}

PetscErrorCode ServedScatter::begin(DM dm, Vec from, InsertMode mode, Vec to) {
  ServedScatter &self = of(dm);
  if (mode == INSERT_VALUES && self._serve(dm, from, to)) return PETSC_SUCCESS;
  self._unfinished.push_back(to);
  const Scoped passing(self._passes_on, true);
  return self._begin(dm, from, mode, to);
}

PetscErrorCode ServedScatter::end(DM dm, Vec from, InsertMode mode, Vec to) {
  ServedScatter &self = of(dm);
  const auto begun = std::find(self._unfinished.begin(), self._unfinished.end(), to);
  if (begun == self._unfinished.end()) return PETSC_SUCCESS;
  self._unfinished.erase(begun);
  const Scoped passing(self._passes_on, true);
  return self._end(dm, from, mode, to);
}

void ServedScatter::takeBackVecs() const {
  for (const bool local : {true, false})
    for (Vec vec : local ? _dm->localout : _dm->globalout) {
      if (!vec || std::count(_out.begin(), _out.end(), vec)) continue;
      setLocks(vec, 0);
      (void)(local ? DMRestoreLocalVector : DMRestoreGlobalVector)(_dm, &vec);
    }
}

} // namespace tsswept
