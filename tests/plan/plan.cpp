// Seeded random grids: every plan is played on all ranks by the simulator.
#include "plan/samples.hpp"
#include "simulator.hpp"

#include <cstdio>
#include <random>

using namespace tsswept;

namespace {

class Dice {
public:
  explicit Dice(unsigned seed) : _engine(seed) {}
  int roll(int lo, int hi) { return lo + static_cast<int>(_engine() % static_cast<unsigned>(hi - lo + 1)); }

private:
  std::mt19937 _engine;
};

struct Shape {
  int dimension;
  unsigned periodic; ///< a bit per direction
  int fewest_blocks, most_blocks, widest;
};

Partition randomGrid(Dice &dice, const Shape &shape) {
  Partition grid;
  const int reach = dice.roll(1, std::min(3, shape.widest / 4));
  const int narrowest = dice.roll(0, 4) ? dice.roll(2 * reach, shape.widest) : reach;
  grid.corners = dice.roll(0, 1);
  grid.margin = reach + dice.roll(0, 1) * dice.roll(0, 3);
  for (int d = 0; d < shape.dimension; d++) {
    Axis &axis = grid.axes[d];
    axis = {{0}, 0, (shape.periodic >> d & 1U) != 0, reach};
    for (int p = dice.roll(shape.fewest_blocks, shape.most_blocks); p > 0; p--)
      axis.cuts.push_back(axis.cuts.back() + dice.roll(narrowest, shape.widest));
  }
  return grid;
}

void checkStrips(const Partition &rank, const Plan &plan) {
  const std::vector<Box> slices = strips(rank, {&plan});
  const Box home = rank.home();
  for (const Phase &phase : plan.phases)
    for (const Evaluation &evaluation : phase.before)
      for (int d = 0; d < directions; d++) {
        const Index cut = evaluation.box[d].lo;
        const auto endsNear = [&](const Box &strip) {
          return strip[d].hi < home[d].hi && cut - rank.axes[d].reach < strip[d].hi && strip[d].hi <= cut;
        };
        if (cut >= home[d].lo + rank.axes[d].reach && cut > home[d].lo && cut < home[d].hi)
          require(std::any_of(slices.begin(), slices.end(), endsNear), "a cut has no strip");
      }
}

/// Returns the number of swept cycles that it played.
int playAllSchedules(Dice &dice, const Shape &shape) {
  const Partition grid = randomGrid(dice, shape);
  Tiling tiling{{}, dice.roll(0, 1) == 1};
  for (int d = 0; d < shape.dimension; d++) tiling.size[d] = dice.roll(0, 1) * dice.roll(1, shape.widest / 2);
  int cycles = 0;
  for (const auto &[schedule, rule] : {std::pair{Schedule::Swept, Rule::Paper},
                                       {Schedule::Swept, Rule::Cone},
                                       {Schedule::Halo, Rule::Paper},
                                       {Schedule::Classic, Rule::Paper}}) {
    const int limit = std::min(depthLimit(grid, schedule).depth, 12), split = grid.splitDirections();
    require(limit > 0 || schedule == Schedule::Swept, "only the swept rule needs wide blocks");
    if (limit == 0 || (rule == Rule::Cone && split < 2)) continue;
    const Choice choice{schedule, dice.roll(0, 1) ? limit : dice.roll(1, limit), tiling, rule};
    const bool swept = schedule == Schedule::Swept && rule == Rule::Paper;
    Simulator simulator(grid, choice.inputReach() * grid.axes[0].reach);
    const int most_often = simulator.run([&](const Partition &rank) { return makePlan(rank, choice); });
    if (schedule == Schedule::Swept) checkStrips(grid, makePlan(grid, choice));
    require(most_often == 1 || schedule == Schedule::Halo, "a point was computed twice, and not marked as repeated");
    require(simulator.repeated() == 0 || rule == Rule::Cone, "only the cone rule repeats points");
    const int waits = swept ? split : std::min(split, 1);
    require(simulator.exchanges() <= (schedule == Schedule::Swept ? 2 * waits : waits), "too many exchanges");
    cycles += swept;
  }
  return cycles;
}

void checkThePapersCounts() {
  Partition grid;
  grid.axes[0] = grid.axes[1] = {{0, 16, 32, 48}, 0, true, 1};
  require(depthLimit(grid, Schedule::Swept).depth == 8, "a block of n points gives n / 2 levels");
  Simulator simulator(grid, 9);
  simulator.run([](const Partition &rank) { return sweptCycle(rank, 8, {}, Rule::Paper); });
  require(simulator.exchanges() == 4, "a half cycle has two exchanges");

  // At its greatest depth the cone rule repeats (1 - 1 / k^2) / 3 of the work.
  Simulator cones(grid, 16);
  cones.run([](const Partition &rank) { return sweptCycle(rank, 8, {}, Rule::Cone); });
  require(cones.exchanges() == 2, "a half cycle of the cone rule has one exchange");
  require(3 * 64 * cones.repeated() == Index{63} * 16 * 48 * 48, "the cone rule repeats too much");
  require(sweptCycle(grid, 8, {}, Rule::Cone).phases[0].exchange.sends.size() == 3, "faces go to three neighbours");
}

/// Any window of the promised length holds a sample at which all points are lent, or that is crossed.
void checkSamples(Dice &dice) {
  const int depth = dice.roll(1, 70), dimension = dice.roll(1, 3);
  const Index levels = dice.roll(1, 700), span = dimension == 1 ? least_span : std::max<Index>(least_span, 2 * depth);
  Index last = 0;
  for (const SamplePoint &sample : planSamples(levels, depth, dimension, dice.roll(0, 1) == 1)) {
    require(sample.level > last && sample.level - last <= span, "a habit can pass between two samples");
    require(sample.crossed || Choice{Schedule::Swept, depth, {}}.drift(sample.level, levels) == depth,
            "a sample misses lent points");
    last = sample.level;
  }
  require(last == levels, "a run does not end with a sample");
}

/// An inner rank's plan is as large among a million ranks as among nine.
void checkPlanSize() {
  std::vector<std::size_t> sizes;
  for (const int blocks : {3, 1000}) {
    Partition grid;
    grid.axes[0] = {{0}, 1, false, 1};
    for (int p = 0; p < blocks; p++) grid.axes[0].cuts.push_back(grid.axes[0].cuts.back() + 20);
    grid.axes[1] = grid.axes[0];
    sizes.push_back(0);
    for (const Phase &phase : sweptCycle(grid, 6, {}, Rule::Cone).phases) {
      sizes.back() += phase.before.size() + phase.during.size();
      for (const Panel &panel : phase.exchange.sends) sizes.back() += panel.spans.size();
    }
  }
  require(sizes[0] == sizes[1], "a plan grows with the number of ranks");
}

} // namespace

int main() {
  unsigned seed = 0;
  try {
    checkThePapersCounts();
    checkPlanSize();
    for (Dice dice(0); seed < 2000; seed++) checkSamples(dice);
    seed = 0;
    int cycles = 0;
    for (int dimension = 1; dimension <= 3; dimension++) {
      const int trials[] = {600, 120, 15}, widest[] = {40, 22, 10}, thousands[] = {4000, 48, 11};
      for (unsigned periodic = 0; periodic < 1U << dimension; periodic++) {
        for (int trial = 0; trial < trials[dimension - 1]; trial++) {
          Dice dice(++seed);
          cycles += playAllSchedules(dice, {dimension, periodic, 1, dimension == 3 ? 3 : 4, widest[dimension - 1]});
        }
        Dice dice(++seed);
        const int blocks = thousands[dimension - 1];
        cycles += playAllSchedules(dice, {dimension, periodic, blocks, blocks, dimension == 3 ? 4 : 7});
      }
    }
    require(2 * cycles > static_cast<int>(seed), "most grids should be wide enough to sweep");
    std::printf("%u grids, %d of them swept\n", seed, cycles);
  } catch (const std::exception &error) {
    std::printf("seed %u: %s\n", seed, error.what());
    return 1;
  }
  return 0;
}
