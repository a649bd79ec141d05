// Who looks at the solution between steps, and at which.
#pragma once

#include "output/outputs.hpp"
#include "petsc/hooks.hpp"
#include "solve/settings.hpp"

namespace tsswept {

class Observers {
public:
  Observers(TS ts, const Settings &settings, const Outputs &outputs)
      : monitors(ts, &outputs), _ts(ts), _settings(settings), _outputs(outputs) {}

  /// Why the stages must exist as Vecs, which only PETSc's own stepper has; null if they need not.
  const char *needStages() const;
  /// Why the program may change anything after every step; null if it may not.
  const char *needEveryStep() const;
  /// Tells whether anyone but our own output looks between steps.
  bool present() const;
  /// Tells whether code of the program's is among them. It is taken to be passive until it shows otherwise.
  bool runProgram() const;
  bool hasHooks() const;
  /// The first step after `step` at which they look, or PETSC_INT_MAX.
  PetscInt nextVisit(PetscInt step) const;
  /// This counts our own output as well.
  PetscInt nextStop(PetscInt step) const;

  void applyInterval() { monitors.setInterval(_settings.monitor_interval); }
  void removeFilters() { monitors.setInterval(1); }

  Monitors monitors;

private:
  TS _ts;
  const Settings &_settings;
  const Outputs &_outputs;
};

} // namespace tsswept
