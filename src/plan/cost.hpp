// The time that a plan takes, from a few measured costs.
#pragma once

#include "plan/plan.hpp"

namespace tsswept {

/// All costs are in seconds.
struct Costs {
  double latency = 0;     ///< It lasts from a send until the data can be used.
  double per_message = 0; ///< The processor takes this long to send and receive a message.
  double per_byte = 0;
  double per_point = 0; ///< This covers the right-hand side and the update.
  double per_row = 0;
  double per_call = 0;
};

/// What travels with a point, in bytes, and how many arrays that comes from. Each number is a mean over the levels of a
/// step.
struct PointSize {
  double values = 8, state = 0;
  double value_arrays = 1, state_arrays = 0;
};

// All times are in seconds, and hold if the neighbours keep the same pace as this rank.

double workTime(const Box &box, const Costs &costs);
double timeOf(const Plan &plan, const Partition &partition, const Costs &costs, const PointSize &size);
/// What the guard adds to a swept cycle: its samples, and the digests of spared panels.
double timeOfGuarding(const Plan &cycle, const Partition &partition, const Costs &costs, const PointSize &size);
/// Predicts `levels` levels of the guard's exact halo, which has a layer of `depth` stencil widths.
double timeOfExactBurst(int depth, int levels, const Partition &partition, const Costs &costs, const PointSize &size);

} // namespace tsswept
