#include "solve/observers.hpp"

#include "petsc/time_loop.hpp"
#include "ts/swept.hpp"

namespace tsswept {

const char *Observers::needStages() const {
  if (_ts->poststage || _ts->functiondomainerror || _ts->adapt->checkstage)
    return "a post-stage hook, a domain-error check or a stage check needs every stage as a Vec. Make the test in "
           "TSSetPostStep() instead";
  if (_ts->prestage && !_settings.passive_hooks)
    return "a pre-stage hook may change the problem before every stage. If it does not, use -ts_swept_passive_hooks";
  if (_ts->trajectory && _settings.substeps.empty())
    return "a trajectory saves every stage. Use -ts_swept_series or a monitor instead";
  return nullptr;
}

const char *Observers::needEveryStep() const {
  if (_ts->event) return "events are looked for after every step";
  if (_ts->trajectory) return "a trajectory saves every step";
  if (mayResize(_ts)) return "the grid may be resized after every step";
  if (hasHooks() && !_settings.passive_hooks)
    return "a pre- or post-step hook may change the problem at every step. If it does not, use -ts_swept_passive_hooks";
  return nullptr;
}

bool Observers::hasMonitors() const {
  return std::any_of(_ts->monitorcontext, _ts->monitorcontext + _ts->numbermonitors,
                     [&](const void *context) { return !_outputs.ownsMonitor(context); });
}

bool Observers::present() const {
  return hasHooks() || hasMonitors() || _ts->adapt->monitor || _ts->testjacobian || _ts->testjacobiantranspose;
}

PetscInt Observers::nextVisit(PetscInt step) const {
  if (!present()) return PETSC_INT_MAX;
  const PetscInt interval = hasHooks() || _ts->adapt->monitor ? 1 : _settings.monitor_interval;
  return step + std::min(interval - step % interval, PETSC_INT_MAX - step);
}

PetscInt Observers::nextStop(PetscInt step) const { return std::min(nextVisit(step), _outputs.nextStop(step)); }

template <std::size_t slot>
PetscErrorCode Observers::filter(TS ts, PetscInt step, PetscReal time, Vec u, void *context) {
  const Observers &self = findSwept(ts)->observers;
  const bool last = ts->reason != TS_CONVERGED_ITERATING;
  return last || step % self._settings.monitor_interval == 0 ? self._filtered[slot](ts, step, time, u, context)
                                                             : PETSC_SUCCESS;
}

void Observers::applyInterval() {
  removeFilters();
  _filtering = _settings.monitor_interval > 1;
  const auto all = filters(std::make_index_sequence<MAXTSMONITORS>());
  for (PetscInt m = 0; _filtering && m < _ts->numbermonitors; m++)
    if (!_outputs.ownsMonitor(_ts->monitorcontext[m])) _filtered[m] = std::exchange(_ts->monitor[m], all[m]);
}

void Observers::removeFilters() {
  if (!std::exchange(_filtering, false)) return;
  const auto all = filters(std::make_index_sequence<MAXTSMONITORS>());
  for (PetscInt m = 0; m < _ts->numbermonitors; m++) { // they may have been reordered or cancelled since
    const auto *found = std::find(all.begin(), all.end(), _ts->monitor[m]);
    if (found != all.end()) _ts->monitor[m] = _filtered[found - all.begin()];
  }
}

} // namespace tsswept
