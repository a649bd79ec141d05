// A schedule as data: which boxes a rank evaluates, and what it sends in between.
//
// A level is one application of the stencil. Level l reads the values of level l - 1, which lie in the buffer of that
// parity, and overwrites those of level l - 2. Each point also has a step state, which only its own update touches.
// A plan starts from level 0 on the home block and ends there.
#pragma once

#include "plan/partition.hpp"

#include <string>

namespace tsswept {

struct Evaluation {
  int level;
  Box box;
  bool repeated = false; ///< Another rank computes these points too, and answers for them.
};

struct Span {
  enum class Content { Values, State };
  Content content;
  int level; ///< This level has produced it.
  Box box;
};

/// The spans that go to, or come from, the block at one offset. Both ends list them in the same order.
struct Panel {
  Extents offset;
  std::vector<Span> spans;
};

/// The n-th panel that a rank sends to some rank is the n-th that this rank receives from it.
struct Exchange {
  std::vector<Panel> sends, receives;
};

/// Evaluate `before`, send, evaluate `during`, wait.
struct Phase {
  std::vector<Evaluation> before;
  Exchange exchange;
  std::vector<Evaluation> during;
  /// The values that need not travel after `before`, because their receivers have computed them as well.
  Exchange spared;
};

enum class Schedule { Swept, Halo, Classic };

/// The variants of the swept schedule. They differ only if the grid is split in more than one direction.
enum class Rule {
  Paper, ///< A half cycle has one exchange per split direction, and no point is computed twice.
  Cone   ///< A half cycle has one exchange, and parts of the bridges are computed twice.
};

/// How a rank orders its work. This changes neither the messages nor the result.
struct Tiling {
  Extents size{};       ///< A tile of this size stays in the cache for all levels. 0 leaves a direction whole.
  bool overlap = false; ///< Work is left for the time in which panels travel.
};

/// How to run a number of levels.
struct Choice {
  Schedule schedule = Schedule::Classic;
  int depth = 1;
  Tiling tiling;
  Rule rule = Rule::Paper;

  /// Plan::drift() within a run: as many whole cycles as fit, one lower cycle, and a classic level if one is left.
  int drift(Index level, Index levels) const {
    if (schedule != Schedule::Swept) return 0;
    const Index cycle = 2 * Index{depth}, whole = levels - levels % cycle;
    const Index within = level % cycle, length = level < whole ? cycle : (levels - whole) / 2 * 2;
    return static_cast<int>(std::max<Index>(std::min(within, length - within), 0));
  }
  /// How far beyond the home block its plan reads, in stencil widths.
  int inputReach() const {
    if (schedule != Schedule::Swept) return depth;
    return rule == Rule::Cone ? 2 * depth : depth + 1;
  }
};

struct Plan {
  Schedule schedule = Schedule::Classic;
  int levels = 0;
  std::vector<Phase> phases;

  /// By how many stencil widths the rank's share of `level` has moved up in each split direction.
  int drift(int level) const { return schedule == Schedule::Swept ? std::min(level, levels - level) : 0; }
};

/// Two half cycles of `depth` levels each: out, and mirrored back home.
Plan sweptCycle(const Partition &partition, int depth, const Tiling &tiling, Rule rule);
/// One exchange of `depth` stencil widths, then `depth` levels on shrinking boxes. At depth 1 this is classic.
Plan haloBurst(const Partition &partition, int depth, const Tiling &tiling);

inline Plan makePlan(const Partition &partition, const Choice &choice) {
  return choice.schedule == Schedule::Swept ? sweptCycle(partition, choice.depth, choice.tiling, choice.rule)
                                            : haloBurst(partition, choice.depth, choice.tiling);
}

/// Slices the home block, in each direction, wherever the swept ones of these plans cut it. So any two points that they
/// part are in different strips, unless the points are closer than the depth over `strips_per_depth`.
std::vector<Box> strips(const Partition &partition, const std::vector<const Plan *> &plans);
constexpr Index strips_per_depth = 16;

/// Swaps layers of level-0 values and of state with all neighbours, or without `corners` with those that share a face.
Exchange haloExchange(const Partition &partition, Index values_width, Index state_width, bool corners);
/// Fills `partition.extended(width)` with its owners' values, and the ghost points along it beyond the walls.
Exchange spread(const Partition &partition, Index width, Index beyond_walls = 0);
/// Spreads by `up` points towards higher indices, where a swept rank borrows, and by `down` towards lower ones.
Exchange spreadUnevenly(const Partition &partition, Index up, Index down);

/// Where an array was written, and whether it should come home with a stencil width of ghost points.
struct Whereabouts {
  int drift;
  bool ghosted;
};
/// Brings home one array per entry. Spans name the array by their level.
Exchange delivery(const Partition &partition, const std::vector<Whereabouts> &arrays);

/// The part of an exchange that is with the given ranks.
Exchange restrictedTo(Exchange exchange, const Partition &partition, const std::vector<int> &ranks);

/// The greatest depth that the blocks allow (0 if none), and the direction that limits it (-1 if none does).
struct DepthLimit {
  int depth;
  int direction;
};
DepthLimit depthLimit(const Partition &partition, Schedule schedule);
/// Names the block that sets that limit.
std::string describeLimit(const Partition &partition, Schedule schedule);

} // namespace tsswept
