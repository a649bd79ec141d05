// What a TS asks us to solve, and whether that can be done on boxes.
#pragma once

#include "guard/check.hpp"
#include "solve/base_stepper.hpp"
#include "solve/settings.hpp"

namespace tsswept {

/// A Sweeper serves as long as none of this changes. The program can change it all without telling the TS type.
struct Problem {
  DM dm = nullptr;                    ///< the TS's DMDA, or else the solution's; null if there is none
  std::array<PetscObjectId, 2> ids{}; ///< of that DM and of its coordinates
  Registration rhs;
  int settings_revision = -1, method_revision = -1;
  enum class Adaptor { Fixed, Basic, Filter, Other } adaptor = Adaptor::Fixed;

  /// Fails for what no explicit stepper can solve.
  PetscErrorCode read(TS ts, const Settings &settings, const BaseStepper &base);
  bool errorControl() const { return adaptor != Adaptor::Fixed; }
  /// What rules out boxes at first sight.
  Fault fault(const Settings &settings) const;

  bool operator==(const Problem &other) const {
    return ids == other.ids && rhs == other.rhs && settings_revision == other.settings_revision &&
           method_revision == other.method_revision && adaptor == other.adaptor;
  }
};

/// The present, and three more instants spread over what is left of the solve.
Check::Instants instantsToCheck(TS ts, bool error_control);

PetscErrorCode refuseSensitivities(TS ts);

} // namespace tsswept
