#include "solve/observers.hpp"

#include "petsc/attached.hpp"
#include "petsc/time_loop.hpp"

namespace tsswept {

const char *Observers::needStages() const {
  if (_ts->vecs_sensi || _ts->adjoint_solve || _ts->forward_solve || (_ts->quadraturets && _ts->costintegralfwd))
    return "adjoints, forward sensitivities and cost integrals need every stage as a Vec. Sweep the runs that compute "
           "none";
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
  if (_ts->event)
    return "events are looked for after every step. For an event at a known time, end the solve there instead";
  if (_ts->trajectory) return "a trajectory saves every step. Use -ts_swept_series instead";
  if (mayResize(_ts)) return "the grid may be resized after every step. Resize it between solves instead";
  if (hasHooks() && !_settings.passive_hooks)
    return "a pre- or post-step hook may change the problem at every step. If it does not, use -ts_swept_passive_hooks";
  return nullptr;
}

Observers::Monitor Observers::unfiltered(Monitor monitor) const {
  const auto all = filters(std::make_index_sequence<MAXTSMONITORS>());
  const auto *found = std::find(all.begin(), all.end(), monitor);
  return found == all.end() ? monitor : _filtered[found - all.begin()];
}

bool Observers::hasMonitors(bool of_the_program) const {
  for (PetscInt m = 0; m < _ts->numbermonitors; m++) {
    if (_outputs.ownsMonitor(_ts->monitorcontext[m])) continue;
    if (!of_the_program || !isPetscsMonitor(_ts, reinterpret_cast<void *>(unfiltered(_ts->monitor[m])))) return true;
  }
  return false;
}

bool Observers::runProgram() const {
  return hasHooks() || hasMonitors(true) || _ts->testjacobian || _ts->testjacobiantranspose;
}

bool Observers::present() const { return hasMonitors(false) || runProgram() || _ts->adapt->monitor; }

PetscInt Observers::nextVisit(PetscInt step) const {
  if (!present()) return PETSC_INT_MAX;
  const PetscInt interval = hasHooks() || _ts->adapt->monitor ? 1 : _settings.monitor_interval;
  return step + std::min(interval - step % interval, PETSC_INT_MAX - step);
}

PetscInt Observers::nextStop(PetscInt step) const { return std::min(nextVisit(step), _outputs.nextStop(step)); }

template <std::size_t slot>
PetscErrorCode Observers::filter(TS ts, PetscInt step, PetscReal time, Vec u, void *context) {
  const Observers &self = *attachedTo<Observers>(ts);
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
  for (PetscInt m = 0; m < _ts->numbermonitors; m++) // they may have been reordered or cancelled since
    _ts->monitor[m] = unfiltered(_ts->monitor[m]);
}

} // namespace tsswept
