#include "plan/cost.hpp"

#include "plan/samples.hpp"

#include <set>

namespace tsswept {
namespace {

/// A copy, a comparison or a digest touches each row of a box, however short.
constexpr double seconds_per_pass = 1e-8, seconds_per_passed_row = 1e-9, seconds_per_passed_byte = 2e-11;

double real(Index count) { return static_cast<double>(count); }

double totalWorkTime(const std::vector<Evaluation> &evaluations, const Costs &costs) {
  double time = 0;
  for (const Evaluation &evaluation : evaluations) time += workTime(evaluation.box, costs);
  return time;
}

double passTime(const Box &box, double bytes_per_point) {
  return seconds_per_pass + seconds_per_passed_row * real(box.rows()) +
         seconds_per_passed_byte * bytes_per_point * real(box.volume());
}

/// The latency is left out, since work can hide it.
double handlingTime(const Exchange &exchange, const Partition &partition, const Costs &costs, const PointSize &size) {
  std::set<int> peers;
  double bytes = 0, rows = 0;
  for (const Panel &panel : exchange.receives) {
    if (!panel.spans.empty()) peers.insert(partition.rankAt(panel.offset));
    for (const Span &span : panel.spans) {
      const bool values = span.content == Span::Content::Values;
      bytes += real(span.box.volume()) * (values ? size.values : size.state);
      rows += real(span.box.rows()) * (values ? size.value_arrays : size.state_arrays);
    }
  }
  return static_cast<double>(peers.size()) * costs.per_message + bytes * costs.per_byte + rows * seconds_per_passed_row;
}

} // namespace

double workTime(const Box &box, const Costs &costs) {
  return costs.per_call + costs.per_row * real(box.rows()) + costs.per_point * real(box.volume());
}

double timeOf(const Plan &plan, const Partition &partition, const Costs &costs, const PointSize &size) {
  double time = 0;
  for (const Phase &phase : plan.phases) {
    const double flight = phase.exchange.receives.empty() ? 0 : costs.latency;
    time += totalWorkTime(phase.before, costs) + handlingTime(phase.exchange, partition, costs, size) +
            std::max(flight, totalWorkTime(phase.during, costs));
  }
  return time;
}

/// A sample is copied, sent home, evaluated and compared.
double timeOfGuarding(const Plan &cycle, const Partition &partition, const Costs &costs, const PointSize &size) {
  const Box home = partition.home();
  const int depth = cycle.levels / 2;
  const double sample =
      workTime(home, costs) + 4 * passTime(home, size.values) +
      handlingTime(delivery(partition, {{depth, true}, {depth, false}}), partition, {0, 0, costs.per_byte}, size);
  double time = sample / real(std::max<Index>(least_span / cycle.levels, 1));
  for (const Phase &phase : cycle.phases)
    for (const Panel &panel : phase.spared.receives)
      for (const Span &span : panel.spans) time += 2 * passTime(span.box, size.values);
  return time;
}

double timeOfExactBurst(int depth, int levels, const Partition &partition, const Costs &costs, const PointSize &size) {
  const Index reach = partition.axes[0].reach;
  const Exchange exchange =
      haloExchange(partition, depth * reach, depth > 1 ? depth * reach : 0, partition.corners || depth > 1);
  double time = levels * workTime(partition.home(), costs) + handlingTime(exchange, partition, costs, size);
  if (exchange.receives.empty()) return time;
  if (depth > 1) time += 2 * passTime(partition.extended(levels * reach), size.values + size.state);
  for (const Extents &offset : partition.neighbours())
    for (int level = 1; level < levels; level++) {
      const Box wing = partition.rim(offset, (levels - level) * reach, true);
      time += workTime(wing, costs) + 4 * passTime(wing, size.values);
    }
  return time + costs.latency;
}

} // namespace tsswept
