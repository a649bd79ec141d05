#include "solve/observers.hpp"

#include "petsc/time_loop.hpp"

namespace tsswept {

const char *Observers::needStages() const {
  const Hooks hooks = Hooks::of(_ts);
  if (hooks.sensitivities)
    return "adjoints, forward sensitivities and cost integrals need every stage as a Vec. Sweep the runs that compute "
           "none";
  if (hooks.on_stage_vecs)
    return "a post-stage hook, a domain-error check or a stage check needs every stage as a Vec. If it only looks, "
           "look in a monitor, which sees the steps alone. A limiter must stay where it is, since to apply it once per "
           "step is another scheme";
  if (hooks.pre_stage && !_settings.passive_hooks)
    return "a pre-stage hook may change the problem before every stage. If it does not, use -ts_swept_passive_hooks";
  if (hooks.trajectory && _settings.substeps.empty())
    return "a trajectory saves every stage. Use -ts_swept_series or a monitor instead";
  return nullptr;
}

const char *Observers::needEveryStep() const {
  const Hooks hooks = Hooks::of(_ts);
  if (hooks.events)
    return "events are looked for after every step. For an event at a known time, end the solve there instead";
  if (hooks.trajectory) return "a trajectory saves every step. Use -ts_swept_series instead";
  if (mayResize(_ts)) return "the grid may be resized after every step. Resize it between solves instead";
  if (hasHooks() && !_settings.passive_hooks)
    return "a pre- or post-step hook may change the problem at every step. If it does not, use -ts_swept_passive_hooks";
  return nullptr;
}

bool Observers::hasHooks() const {
  const Hooks hooks = Hooks::of(_ts);
  return hooks.step || hooks.pre_stage;
}

bool Observers::runProgram() const { return hasHooks() || monitors.anyOfTheProgram() || Hooks::of(_ts).jacobian_test; }

bool Observers::present() const { return monitors.any() || runProgram() || Hooks::of(_ts).adaptor_monitor; }

PetscInt Observers::nextVisit(PetscInt step) const {
  if (!present()) return PETSC_INT_MAX;
  const PetscInt interval = hasHooks() || Hooks::of(_ts).adaptor_monitor ? 1 : _settings.monitor_interval;
  return step + std::min(interval - step % interval, PETSC_INT_MAX - step);
}

PetscInt Observers::nextStop(PetscInt step) const { return std::min(nextVisit(step), _outputs.nextStop(step)); }

} // namespace tsswept
