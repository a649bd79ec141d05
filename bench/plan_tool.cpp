// Prints real plans, and what the cost model makes of them, for one rank of a periodic 2D grid. Needs no MPI.
//   plan_tool boxes N DEPTH     the boxes of a swept cycle on blocks of N x N points: phase level x0 x1 y0 y1
//   plan_tool time N PX PY DOF LATENCY MESSAGE BYTE POINT ROW CALL
//                               for RK4, with costs in seconds: schedule, best depth, seconds per level
#include "plan/cost.hpp"

#include <cstdio>
#include <cstdlib>
#include <string>

using namespace tsswept;

namespace {

Partition periodicGrid(Index block, Index ranks_x, Index ranks_y) {
  Partition grid;
  grid.corners = false;
  for (int d = 0; d < 2; d++) {
    const Index ranks = d == 0 ? ranks_x : ranks_y;
    grid.axes[d] = {{0}, static_cast<int>(ranks / 2), true, 1};
    for (Index p = 1; p <= ranks; p++) grid.axes[d].cuts.push_back(p * block);
  }
  return grid;
}

void printBoxes(Index block, int depth) {
  const Plan plan = sweptCycle(periodicGrid(block, 3, 3), depth, {}, Rule::Paper);
  for (std::size_t phase = 0; phase < plan.phases.size(); phase++)
    for (const auto &[level, box, repeated] : plan.phases[phase].before)
      std::printf("%zu %d %td %td %td %td\n", phase, level, box[0].lo, box[0].hi, box[1].lo, box[1].hi);
}

/// With the guard, under the faster rule, and with overlap if that pays. TSRK has the classic schedule's time.
double timePerLevel(const Partition &grid, Schedule schedule, int depth, const Costs &costs, const PointSize &size) {
  if (schedule != Schedule::Swept) return timeOfExactBurst(depth, depth, grid, costs, size) / depth;
  double best = 1e300;
  for (const Rule rule : {Rule::Paper, Rule::Cone})
    for (const bool overlap : {false, true}) {
      const Plan plan = sweptCycle(grid, depth, {{}, overlap}, rule);
      best = std::min(best, (timeOf(plan, grid, costs, size) + timeOfGuarding(plan, grid, costs, size)) / plan.levels);
    }
  return best;
}

void printTimes(const Partition &grid, double dof, const Costs &costs) {
  const PointSize rk4{8 * dof, 8 * dof * 5 / 4, 1, 1.25};
  for (const auto &[schedule, name] :
       {std::pair{Schedule::Swept, "swept"}, {Schedule::Halo, "halo"}, {Schedule::Classic, "classic"}}) {
    std::pair<double, int> best{1e300, 0};
    for (int depth = 1; depth <= std::min(depthLimit(grid, schedule).depth, 64); depth++)
      best = std::min(best, {timePerLevel(grid, schedule, depth, costs, rk4), depth});
    std::printf("%s %d %g\n", name, best.second, best.first);
  }
}

} // namespace

int main(int argc, char **argv) {
  const std::string command = argc > 1 ? argv[1] : "";
  const auto real = [&](int i) { return std::strtod(argv[i], nullptr); };
  const auto whole = [&](int i) { return std::max(static_cast<int>(real(i)), 1); };
  if (command == "boxes" && argc == 4) {
    printBoxes(whole(2), std::min(whole(3), whole(2) / 2));
  } else if (command == "time" && argc == 12) {
    printTimes(periodicGrid(whole(2), whole(3), whole(4)), real(5),
               {real(6), real(7), real(8), real(9), real(10), real(11)});
  } else {
    (void)std::fputs("usage: plan_tool boxes N DEPTH | time N PX PY DOF LATENCY MESSAGE BYTE POINT ROW CALL\n", stderr);
    return 2;
  }
  return 0;
}
