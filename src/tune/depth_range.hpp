// The depths that a solve may use. They follow from the grid and the settings alone, and decide the storage.
#pragma once

#include "method/scheme.hpp"
#include "plan/plan.hpp"

#include <petsctsswept.h>

#include <optional>

namespace tsswept {

struct Preferences {
  std::optional<TSSweptSchedule> schedule; ///< The default is swept, but halo for single steps.
  TSSweptRule rule = TS_SWEPT_RULE_AUTO;
  PetscInt depth = PETSC_DECIDE;
  bool guarded = false;   ///< Swept runs are sampled, and a halo is the exact one.
  int waits_per_call = 1; ///< An ordinary call has this many exchanges.

  bool depthIsFixed() const { return depth != PETSC_DECIDE; }
  /// Tells whether single steps, at least, may use the halo.
  bool allowsHalo() const {
    return !schedule || schedule == TS_SWEPT_SCHEDULE_HALO || schedule == TS_SWEPT_SCHEDULE_AUTO;
  }
};

int dimensionOf(const Partition &partition);

class DepthRange {
public:
  DepthRange(const Partition &partition, const Preferences &preferences, const Scheme &scheme, Index width);

  /// Returns 0 if the schedule is not possible or not asked for.
  int most(Schedule schedule) const { return _most[static_cast<int>(schedule)]; }
  /// Does the same for a rule of the swept schedule.
  int most(Rule rule) const { return rule == Rule::Cone ? _cone : _paper; }
  /// The deepest halo that -ts_swept_schedule auto would try.
  int autoHalo() const { return _auto_halo; }
  /// The deepest halo for a single step.
  int single() const { return _single; }
  /// How far beyond the home block any of these reads, in points.
  Index extension() const { return _extension; }

private:
  std::array<int, 3> _most{};
  int _paper = 0, _cone = 0, _auto_halo = 0, _single = 1;
  Index _extension = 0;
};

} // namespace tsswept
