// A run of equal steps, which are computed together.
#pragma once

#include "method/box_function.hpp"
#include "method/cfl.hpp"
#include "method/error_norm.hpp"
#include "method/scheme.hpp"

#include <optional>

namespace tsswept {

/// Steps are counted from the start of the run: step n leads from times[n - 1] to times[n].
struct Run {
  PetscInt first_step = 0; ///< The TS has this step number at the start.
  PetscReal dt = 0;
  PetscReal previous = 0; ///< The step before the run began at this time.
  std::vector<PetscReal> times;
  std::vector<PetscInt> kept; ///< These results are kept beside the last. They ascend, and 0 is the start.
  std::optional<Tolerance> tolerance;
  std::optional<CflRule> cfl{};
  PetscReal first_limit = no_limit; ///< It has come with the slope that the first step reuses, if it does.
  std::vector<PetscInt> sloped{};   ///< These steps keep their first slope and a late one. They ascend.

  /// Tells whether the tolerance is the TS's, and decides dt. Any other is only an alarm.
  bool errorControl() const { return tolerance && !tolerance->isAlarm(); }
  /// Tells whether any step may turn out to be the last good one.
  bool controlled() const { return tolerance || cfl; }
  PetscInt steps() const { return static_cast<PetscInt>(times.size()) - 1; }
  /// The first call of the step that follows this one.
  Instant after(PetscInt step) const {
    return {first_step + step, 0, times[step], dt, times[step], step > 0 ? times[step - 1] : previous};
  }
  /// A call on the result of this step, which is still under way.
  Instant atEndOf(PetscInt step) const {
    Instant instant = after(step - 1);
    instant.time = times[step];
    return instant;
  }
  bool keepsSlopesOf(PetscInt step) const { return std::binary_search(sloped.begin(), sloped.end(), step); }
  /// The levels that give those two slopes. 0 stands for one from before the run, or for none.
  std::array<Index, 2> slopeLevels(const Scheme &scheme, PetscInt step) const;
  /// When a level of the run is evaluated. Levels count from 1.
  Instant instant(const Scheme &scheme, Index level) const;
  /// Those of the levels up to this one.
  std::vector<Instant> instants(const Scheme &scheme, Index last) const;
};

} // namespace tsswept
