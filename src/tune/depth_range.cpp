#include "tune/depth_range.hpp"

namespace tsswept {

int dimensionOf(const Partition &partition) {
  return static_cast<int>(
      std::count_if(partition.axes.begin(), partition.axes.end(), [](const Axis &axis) { return axis.reach > 0; }));
}

DepthRange::DepthRange(const Partition &partition, const Preferences &preferences, const Scheme &scheme, Index width) {
  const bool fixed = preferences.depthIsFixed();
  const int dimension = dimensionOf(partition);
  const Index reach = partition.axes[0].reach;
  const Index bytes =
      partition.largestBlock() * (4 + scheme.registers) * width * static_cast<Index>(sizeof(PetscScalar));
  // Beyond these depths the storage grows, and no latency is left to hide.
  Index cap = std::array{512, 64, 16}[dimension - 1] / (bytes > 1 << 22 ? 2 : 1);
  // In one dimension a cycle holds a sample for every 32 levels.
  if (dimension == 1 && preferences.guarded) cap = std::clamp<Index>((Index{1} << 27) / bytes, 16, cap);
  if (fixed) cap = std::min<Index>(preferences.depth, 1 << 12);
  const auto limited = [&](Schedule schedule, Index most) {
    return static_cast<int>(std::min<Index>(depthLimit(partition, schedule).depth, most));
  };

  // Nor does a halo pay that is several times the size of the block.
  Index halo_cap = cap;
  for (const Axis &axis : partition.axes)
    if (axis.split() && !fixed)
      halo_cap =
          std::min(halo_cap, std::max<Index>(3 * axis.narrowest() / (2 * reach * partition.splitDirections()), 2));

  const TSSweptSchedule asked = preferences.schedule.value_or(TS_SWEPT_SCHEDULE_SWEPT);
  const bool any = asked == TS_SWEPT_SCHEDULE_AUTO;
  _auto_halo = limited(Schedule::Halo, halo_cap);
  _most = {any || asked == TS_SWEPT_SCHEDULE_SWEPT ? limited(Schedule::Swept, cap) : 0,
           any || asked == TS_SWEPT_SCHEDULE_HALO ? _auto_halo : 0, 1};
  // Large blocks have no latency to hide that would be worth the wider storage of the cone rule.
  const bool cones_may_pay = preferences.rule == TS_SWEPT_RULE_AUTO && !fixed && bytes <= 1 << 22;
  if (partition.splitDirections() > 1 && (preferences.rule == TS_SWEPT_RULE_CONE || cones_may_pay))
    _cone = most(Schedule::Swept);
  if (_cone == 0 || cones_may_pay) _paper = most(Schedule::Swept);
  if (preferences.allowsHalo()) _single = limited(Schedule::Halo, std::min(cap, scheme.levelsPerStep()));
  // After a monitor, a step of substeps is taken again to see whether it still holds.
  const int retaken = scheme.isSubsteps() ? limited(Schedule::Halo, scheme.levelsPerStep()) : 0;
  _extension = reach * std::max({Choice{Schedule::Swept, _paper, {}, Rule::Paper}.inputReach(),
                                 Choice{Schedule::Swept, _cone, {}, Rule::Cone}.inputReach(), most(Schedule::Halo),
                                 _single, retaken});
}

} // namespace tsswept
