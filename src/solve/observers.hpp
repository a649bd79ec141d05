// Who looks at the solution between steps, and at which.
#pragma once

#include "output/outputs.hpp"
#include "solve/settings.hpp"

#include <petsc/private/tsimpl.h>

#include <array>

namespace tsswept {

class Observers {
public:
  static constexpr const char *key = "TSSweptObservers";

  Observers(TS ts, const Settings &settings, const Outputs &outputs)
      : _ts(ts), _settings(settings), _outputs(outputs) {}

  /// Why the stages must exist as Vecs, which only PETSc's own stepper has; null if they need not.
  const char *needStages() const;
  /// Why the program may change anything after every step; null if it may not.
  const char *needEveryStep() const;
  /// Whether anyone but our own output looks between steps.
  bool present() const;
  /// Whether code of the program's is among them. It is taken to be passive until it shows otherwise.
  bool runProgram() const;
  bool hasHooks() const { return _ts->prestep || _ts->poststep || _ts->postevaluate || _ts->prestage; }
  /// The first step after `step` at which they look, or PETSC_INT_MAX.
  PetscInt nextVisit(PetscInt step) const;
  /// The same, counting our own output.
  PetscInt nextStop(PetscInt step) const;

  /// TSSolve() calls all monitors after each step that we hand it. This puts a filter before each of the program's.
  void applyInterval();
  void removeFilters();

private:
  using Monitor = PetscErrorCode (*)(TS, PetscInt, PetscReal, Vec, void *);
  template <std::size_t slot> static PetscErrorCode filter(TS ts, PetscInt step, PetscReal time, Vec u, void *context);
  template <std::size_t... slots> static std::array<Monitor, MAXTSMONITORS> filters(std::index_sequence<slots...>) {
    return {filter<slots>...};
  }
  bool hasMonitors(bool of_the_program) const;
  Monitor unfiltered(Monitor monitor) const;

  TS _ts;
  const Settings &_settings;
  const Outputs &_outputs;
  std::array<Monitor, MAXTSMONITORS> _filtered{};
  bool _filtering = false;
};

} // namespace tsswept
