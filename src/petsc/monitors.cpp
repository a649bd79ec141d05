#include "petsc/monitors.hpp"

#include "petsc/attached.hpp"
#include "petsc/time_loop.hpp"

#include <petsc/private/tsimpl.h>

#include <algorithm>
#include <array>

namespace tsswept {

/// A monitor's context must stay as it is, so each slot has a function of its own.
struct Monitors::Filters {
  template <std::size_t slot> static PetscErrorCode filter(TS ts, PetscInt step, PetscReal time, Vec u, void *context) {
    const Monitors &self = *attachedTo<Monitors>(ts);
    const bool last = ts->reason != TS_CONVERGED_ITERATING;
    return last || step % self._interval == 0 ? self._filtered[slot](ts, step, time, u, context) : PETSC_SUCCESS;
  }
  template <std::size_t... slots> static std::array<Monitor, MAXTSMONITORS> all(std::index_sequence<slots...>) {
    return {filter<slots>...};
  }
  static std::array<Monitor, MAXTSMONITORS> all() { return all(std::make_index_sequence<MAXTSMONITORS>()); }
};

Monitors::Monitor Monitors::unfiltered(Monitor monitor) const {
  if (_interval == 1) return monitor;
  const auto filters = Filters::all();
  const auto *found = std::find(filters.begin(), filters.end(), monitor);
  return found == filters.end() ? monitor : _filtered[found - filters.begin()];
}

int Monitors::count(bool of_the_program) const {
  int found = 0;
  for (PetscInt m = 0; m < _ts->numbermonitors; m++) {
    if (_ts->monitorcontext[m] == _ours) continue;
    found += !of_the_program || !isPetscsMonitor(_ts, reinterpret_cast<void *>(unfiltered(_ts->monitor[m])));
  }
  return found;
}

void Monitors::setInterval(PetscInt interval) {
  // The monitors may have been reordered or cancelled since the filters were put there.
  for (PetscInt m = 0; m < _ts->numbermonitors; m++) _ts->monitor[m] = unfiltered(_ts->monitor[m]);
  _interval = interval;
  if (interval == 1) return;
  _filtered.resize(MAXTSMONITORS);
  for (PetscInt m = 0; m < _ts->numbermonitors; m++)
    if (_ts->monitorcontext[m] != _ours) _filtered[m] = std::exchange(_ts->monitor[m], Filters::all()[m]);
}

} // namespace tsswept
