// Chooses the levels of a swept run at which the guard takes its samples.
#pragma once

#include "plan/plan.hpp"

namespace tsswept {

struct SamplePoint {
  Index level;
  /// Not all points that are ever lent are lent at this level, so their borrowers evaluate them once more.
  bool crossed;
};

/// A habit that lasts this many levels, or a cycle in more than one dimension if that is longer, meets a sample.
constexpr Index least_span = 32;

/// The last level is among them. A turning level is preferred, because there all points are lent and nothing needs
/// crossing; but with `at_cycle_ends` a sample can be verified before the next is taken.
inline std::vector<SamplePoint> planSamples(Index levels, int depth, int dimension, bool at_cycle_ends) {
  const Index cycle = 2 * Index{depth}, whole = levels - levels % cycle;
  const Index span = dimension == 1 ? least_span : std::max(least_span, cycle);
  std::vector<SamplePoint> samples;
  for (Index last = 0; levels - last > span; last = samples.back().level) {
    const Index latest = last + span, bound = std::min(latest, whole);
    const Index turn = bound < depth ? 0 : bound - (bound - depth) % cycle, end = bound - bound % cycle;
    if (turn > last && !(at_cycle_ends && end > last) && (cycle <= span || turn == latest))
      samples.push_back({turn, false});
    else samples.push_back({end > last && cycle <= span ? end : latest, true});
  }
  samples.push_back({levels, true});
  return samples;
}

inline std::vector<SamplePoint> planEveryLevel(Index levels) {
  std::vector<SamplePoint> samples;
  for (Index level = 1; level <= levels; level++) samples.push_back({level, true});
  return samples;
}

} // namespace tsswept
