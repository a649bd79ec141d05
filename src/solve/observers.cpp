#include "solve/observers.hpp"

#include "petsc/time_loop.hpp"

namespace tsswept {

const char *Observers::needStages() const {
  if (_hooks.sensitivities)
    return "adjoints, forward sensitivities and cost integrals need every stage as a Vec. Sweep the runs that compute "
           "none";
  if (_hooks.on_stage_vecs)
    return "a post-stage hook, a domain-error check or a stage check needs every stage as a Vec. If it only looks, "
           "look in a monitor, which sees the steps alone. A limiter must stay where it is, since to apply it once per "
           "step is another scheme";
  if (_hooks.pre_stage && !_settings.passive_hooks)
    return "a pre-stage hook may change the problem before every stage. If it does not, use -ts_swept_passive_hooks";
  if (_hooks.trajectory && _settings.substeps.empty())
    return "a trajectory saves every stage. In the runs that compute no adjoint, leave it out, and use "
           "-ts_swept_series or a monitor, which see the steps alone";
  return nullptr;
}

const char *Observers::needEveryStep() const {
  if (_hooks.events)
    return "events are looked for after every step. For an event at a known time, end the solve there instead";
  if (_hooks.trajectory) return "a trajectory saves every step. Use -ts_swept_series instead";
  if (mayResize(_ts)) return "the grid may be resized after every step. Resize it between solves instead";
  if (hasHooks() && !_settings.passive_hooks)
    return "a pre- or post-step hook may change the problem at every step. If it does not, use "
           "-ts_swept_passive_hooks. If it sets dt from a wave speed, let -ts_swept_cfl do that";
  return nullptr;
}

void Observers::refresh() {
  applyInterval();
  _hooks = Hooks::of(_ts);
  _run_program = hasHooks() || monitors.anyOfTheProgram() || _hooks.jacobian_test;
  _present = _run_program || monitors.any() || _hooks.adaptor_monitor;
}

PetscInt Observers::nextVisit(PetscInt step) const {
  if (!present()) return PETSC_INT_MAX;
  const PetscInt interval = hasHooks() || _hooks.adaptor_monitor ? 1 : _settings.monitor_interval;
  return step + std::min(interval - step % interval, PETSC_INT_MAX - step);
}

PetscInt Observers::nextStop(PetscInt step) const {
  return std::min(nextVisit(step), _outputs.settings().nextStop(step));
}

/// An event or a hook may end the solve at any step.
bool Observers::mayKeep(PetscInt step, PetscReal start, PetscReal end) const {
  const OutputSettings &files = _outputs.settings();
  if (files.framePeriod().endsIn(step, start, end) || files.savesStep(step, start, end)) return true;
  return !files.checkpoint.empty() && (_hooks.events || _hooks.step || endsSolve(_ts, step, end));
}

} // namespace tsswept
