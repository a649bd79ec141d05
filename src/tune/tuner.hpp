// Chooses depth, tiling and schedule from measured costs. No choice changes the result.
#pragma once

#include "method/integrator.hpp"
#include "plan/cost.hpp"
#include "solve/settings.hpp"

namespace tsswept {

/// The depths that a solve may use. They follow from the grid and the settings alone, and decide the storage.
class DepthRange {
public:
  DepthRange(const Partition &partition, const Settings &settings, const Scheme &scheme, Index width);

  /// 0 if the schedule is not possible or not asked for.
  int most(Schedule schedule) const { return _most[static_cast<int>(schedule)]; }
  /// Of the halo for a single step.
  int single() const { return _single; }
  /// How far beyond the home block any of these reads, in points.
  Index extension() const { return _extension; }

private:
  std::array<int, 3> _most{};
  int _single = 1;
  Index _extension = 0;
};

struct Tuning {
  Costs costs;
  Choice runs, single_step;
  std::string too_narrow;                                      ///< if that is why one of those is classic
  double seconds_per_level = 0, classic_seconds_per_level = 0; ///< as predicted
};

/// Collective. The engine's values must be a valid state, ghost points included. All ranks get the same depths.
PetscErrorCode tune(Engine &engine, Integrator &integrator, Equation &equation, const Instant &now,
                    const Settings &settings, Tuning &tuning, Index &points);

} // namespace tsswept
