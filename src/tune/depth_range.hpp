// The depths that a solve may use. They follow from the grid and the settings alone, and decide the storage.
#pragma once

#include "method/scheme.hpp"
#include "plan/plan.hpp"

#include <petsctsswept.h>

#include <optional>

namespace tsswept {

struct Preferences {
  std::optional<TSSweptSchedule> schedule; ///< by default swept, but halo for single steps
  PetscInt depth = PETSC_DECIDE;
  bool guarded = false; ///< swept runs are sampled, and a halo is the exact one

  bool depthIsFixed() const { return depth != PETSC_DECIDE; }
  /// For single steps at least.
  bool allowsHalo() const {
    return !schedule || schedule == TS_SWEPT_SCHEDULE_HALO || schedule == TS_SWEPT_SCHEDULE_AUTO;
  }
};

int dimensionOf(const Partition &partition);
/// Two buffers of values, the registers, and the callback's input and output.
Index bytesPerPoint(const Scheme &scheme, Index width);

class DepthRange {
public:
  DepthRange(const Partition &partition, const Preferences &preferences, const Scheme &scheme, Index width);

  /// 0 if the schedule is not possible or not asked for.
  int most(Schedule schedule) const { return _most[static_cast<int>(schedule)]; }
  /// The deepest halo for a single step.
  int single() const { return _single; }
  /// How far beyond the home block any of these reads, in points.
  Index extension() const { return _extension; }

private:
  std::array<int, 3> _most{};
  int _single = 1;
  Index _extension = 0;
};

} // namespace tsswept
