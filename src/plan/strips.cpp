#include "plan/plan.hpp"

namespace tsswept {

std::vector<Box> strips(const Partition &partition, const std::vector<const Plan *> &plans) {
  const Box home = partition.home();
  std::vector<Box> found;
  for (int d = 0; d < directions; d++) {
    std::vector<Index> cuts;
    Index depth = 0;
    for (const Plan *plan : plans) {
      if (plan->schedule != Schedule::Swept) continue;
      depth = std::max<Index>(depth, plan->levels / 2);
      for (const Phase &phase : plan->phases)
        for (const auto *evaluations : {&phase.before, &phase.during})
          for (const Evaluation &evaluation : *evaluations)
            for (const Index cut : {evaluation.box[d].lo, evaluation.box[d].hi})
              if (home[d].lo < cut && cut < home[d].hi) cuts.push_back(cut);
    }
    if (cuts.empty()) continue;
    std::sort(cuts.begin(), cuts.end());
    const Index thinnest = (depth + strips_per_depth - 1) / strips_per_depth * partition.axes[d].reach;
    Index from = home[d].lo;
    for (const Index cut : cuts) {
      if (cut - from < thinnest) continue;
      found.push_back(home.with(d, {from, cut}));
      from = cut;
    }
    found.push_back(home.with(d, {from, home[d].hi}));
  }
  return found;
}

} // namespace tsswept
