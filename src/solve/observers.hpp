// Who looks at the solution between steps, and at which.
#pragma once

#include "output/outputs.hpp"
#include "petsc/hooks.hpp"
#include "petsc/monitors.hpp"
#include "solve/settings.hpp"

namespace tsswept {

class Observers {
public:
  Observers(TS ts, const Settings &settings, const Outputs &outputs)
      : monitors(ts, &outputs), _ts(ts), _settings(settings), _outputs(outputs) {}

  /// The answers below describe the TS as it was at this call.
  void refresh();
  /// Why the stages must exist as Vecs, which only PETSc's own stepper has; null if they need not.
  const char *needStages() const;
  /// Why the program may change anything after every step; null if it may not.
  const char *needEveryStep() const;
  /// Tells whether anyone but our own output looks between steps.
  bool present() const { return _present; }
  /// Tells whether code of the program's is among them. It is taken to be passive until it shows otherwise.
  bool runProgram() const { return _run_program; }
  bool hasHooks() const { return _hooks.step || _hooks.pre_stage; }
  bool hasStageHook() const { return _hooks.pre_stage; }
  /// The first step after `step` at which they look, or PETSC_INT_MAX.
  PetscInt nextVisit(PetscInt step) const;
  /// This counts the intervals of our own output as well.
  PetscInt nextStop(PetscInt step) const;
  /// Tells whether our own output may ask for the step with this number, and for its slopes.
  bool mayKeep(PetscInt step, PetscReal start, PetscReal end) const;

  void applyInterval() { monitors.setInterval(_settings.monitor_interval); }
  void removeFilters() { monitors.setInterval(1); }

  Monitors monitors;

private:
  TS _ts;
  const Settings &_settings;
  const Outputs &_outputs;
  Hooks _hooks{};
  bool _present = false, _run_program = false;
};

} // namespace tsswept
