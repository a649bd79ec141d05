// What a TS asks us to solve, and whether that can be done on boxes.
#pragma once

#include "equation/fault.hpp"
#include "method/stabilised.hpp"
#include "petsc/petsc_stepper.hpp"
#include "petsc/registration.hpp"
#include "solve/settings.hpp"

namespace tsswept {

/// A Workspace serves as long as none of this changes. The program can change it all without telling the TS type.
struct Problem {
  DM dm = nullptr; ///< This is the TS's DMDA, or else the solution's, or else null.
  PetscObjectId dm_id = 0;
  bool has_dm = false, multirate = false;
  std::optional<Stabilised> stabilised;
  const char *needs_stages = nullptr; ///< A stabilised method must take plain steps for this reason.
  Registration rhs;
  int settings_revision = -1, method_revision = -1;
  enum class Adaptor { Fixed, Basic, Filter, Other } adaptor = Adaptor::Fixed;

  /// Fails for what no explicit stepper can solve.
  PetscErrorCode read(TS ts, const Settings &settings, const PetscStepper &base);
  bool errorControl() const { return adaptor != Adaptor::Fixed; }
  /// Gives nothing if PETSc itself has no such method, which it will say when it steps.
  PetscErrorCode findScheme(TS ts, const PetscStepper &base, std::optional<Scheme> &scheme) const;
  /// What rules out boxes at first sight.
  Fault fault(const Settings &settings) const;
  /// Tells whether boxes are possible at first sight, but would save neither waits nor trips to the memory.
  bool isSmallAndAlone(TS ts) const;

  bool operator==(const Problem &other) const {
    return dm_id == other.dm_id && multirate == other.multirate && rhs == other.rhs &&
           settings_revision == other.settings_revision && method_revision == other.method_revision &&
           adaptor == other.adaptor && needs_stages == other.needs_stages;
  }
};

} // namespace tsswept
