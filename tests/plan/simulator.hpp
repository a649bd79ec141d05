// Plays the plans of all ranks without MPI. Each cell holds the name of what would be stored there, a grid point and a
// level, so any read of a missing, stale or misplaced value shows.
#pragma once

#include "plan/plan.hpp"

#include <deque>
#include <map>
#include <stdexcept>
#include <string>

namespace tsswept {

inline void require(bool holds, const char *what) {
  if (!holds) throw std::runtime_error(what);
}

class Simulator {
public:
  Simulator(const Partition &grid, Index frame_width) : _grid(grid) {
    forEachPoint({{{{0, grid.axes[0].blocks()}, {0, grid.axes[1].blocks()}, {0, grid.axes[2].blocks()}}}},
                 [&](const Extents &position) {
                   Rank rank{grid, {}, {}, {}, {}};
                   for (int d = 0; d < directions; d++) rank.partition.axes[d].position = static_cast<int>(position[d]);
                   rank.frame = rank.partition.extended(frame_width);
                   _ranks.push_back(rank);
                 });
  }

  /// Runs one plan per rank, checks it, and returns how often each point of each level was computed, at most.
  template <class MakePlan> int run(MakePlan &&makePlan) {
    for (Rank &rank : _ranks) {
      rank.plan = makePlan(rank.partition);
      rank.cells.assign(3, std::vector<Cell>(rank.frame.volume()));
      rank.history.assign(rank.plan.levels + 1, std::vector<Cell>(rank.frame.volume()));
      forEachPoint(rank.partition.home(), [&](const Extents &p) { produce(rank, p, 0); });
    }
    const Plan &first = _ranks[0].plan;
    _computed.assign(first.levels * points(), 0);
    for (std::size_t phase = 0; phase < first.phases.size(); phase++) {
      for (Rank &rank : _ranks) {
        require(rank.plan.phases.size() == first.phases.size(), "ranks differ in their number of phases");
        evaluate(rank, rank.plan.phases[phase].before);
        send(rank, rank.plan.phases[phase].exchange, false);
        evaluate(rank, rank.plan.phases[phase].during);
      }
      for (Rank &rank : _ranks) receive(rank, rank.plan.phases[phase].exchange, false);
      require(_wires.empty(), "a send has no receive");
      for (Rank &rank : _ranks) send(rank, rank.plan.phases[phase].spared, false);
      for (Rank &rank : _ranks) receive(rank, rank.plan.phases[phase].spared, false, true);
      require(_wires.empty(), "a spared panel has no twin");
    }
    for (Rank &rank : _ranks) {
      forEachPoint(rank.partition.home(), [&](const Extents &p) {
        require(at(rank, first.levels % 2, p) == cell(p, first.levels), "the result is not at home");
        require(at(rank, state, p) == cell(p, first.levels), "the step state is not at home");
      });
    }
    deliverHistory();
    require(*std::min_element(_computed.begin(), _computed.end()) >= 1, "a point was never computed");
    return *std::max_element(_computed.begin(), _computed.end());
  }

  /// How many evaluations of a point the plans have marked as repeated. run() does not count those.
  Index repeated() const { return _repeated; }
  int exchanges() const {
    int count = 0;
    for (const Phase &phase : _ranks[0].plan.phases)
      count += !(phase.exchange.sends.empty() && phase.exchange.receives.empty());
    return count;
  }

private:
  using Cell = Index; ///< 0 for nothing
  static constexpr int state = 2;

  struct Rank {
    Partition partition;
    Box frame;
    Plan plan;
    std::vector<std::vector<Cell>> cells;   ///< even levels, odd levels, step state
    std::vector<std::vector<Cell>> history; ///< by level
  };

  Index points() const { return _grid.axes[0].size() * _grid.axes[1].size() * _grid.axes[2].size(); }
  Index number(const Extents &p) const {
    Index n = 0;
    for (int d = 0; d < directions; d++)
      n = n * _grid.axes[d].size() + (p[d] + 4 * _grid.axes[d].size()) % _grid.axes[d].size();
    return n;
  }
  Cell cell(const Extents &p, int level) const { return 1 + level * points() + number(p); }

  static Index offset(const Rank &rank, const Extents &p) {
    Index n = 0;
    for (int d = 0; d < directions; d++) {
      require(p[d] >= rank.frame[d].lo && p[d] < rank.frame[d].hi, "a point lies outside the rank's storage");
      n = n * rank.frame[d].size() + p[d] - rank.frame[d].lo;
    }
    return n;
  }
  static Cell &at(Rank &rank, int array, const Extents &p) { return rank.cells[array][offset(rank, p)]; }

  void produce(Rank &rank, const Extents &p, int level) const {
    at(rank, level % 2, p) = at(rank, state, p) = rank.history[level][offset(rank, p)] = cell(p, level);
  }

  void checkShape(const Rank &rank, const Box &box) const {
    const Box wrapped = box.shifted(rank.partition.wrapShift(box));
    require(!box.empty(), "an empty box");
    for (int d = 0; d < directions; d++) {
      const Axis &axis = rank.partition.axes[d];
      require(wrapped[d].lo >= 0 && wrapped[d].hi <= axis.size(), "a box crosses a seam or a wall");
      require(box[d].size() <= axis.home().size(), "a box is wider than the home block");
      if (axis.periodic) continue;
      const Index low = std::min(_grid.margin, axis.block(0).hi);
      const Index high = std::max(axis.size() - _grid.margin, axis.block(axis.blocks() - 1).lo);
      for (const Index cut : {box[d].lo, box[d].hi})
        require(cut == 0 || cut == axis.size() || (cut >= low && cut <= high), "a box ends in a wall's margin");
    }
  }

  void checkInputs(Rank &rank, const Box &box, int level) const {
    forEachPoint(box.grown(_grid.reach()), [&](Extents p) {
      int outside = 0;
      for (int d = 0; d < directions; d++) {
        const Axis &axis = _grid.axes[d];
        outside += p[d] < box[d].lo || p[d] >= box[d].hi;
        if (!axis.periodic && (p[d] < 0 || p[d] >= axis.size())) return;
        if (!axis.split()) p[d] = (p[d] + 4 * axis.size()) % axis.size();
      }
      if (outside <= 1 || _grid.corners)
        require(at(rank, (level - 1) % 2, p) == cell(p, level - 1), "an input is missing");
    });
  }

  void evaluate(Rank &rank, const std::vector<Evaluation> &evaluations) {
    for (const Evaluation &evaluation : evaluations) {
      checkShape(rank, evaluation.box);
      checkInputs(rank, evaluation.box, evaluation.level);
      forEachPoint(evaluation.box, [&](const Extents &p) {
        require(at(rank, state, p) == cell(p, evaluation.level - 1), "the step state is missing");
        produce(rank, p, evaluation.level);
        if (evaluation.repeated) rank.history[evaluation.level][offset(rank, p)] = 0;
        if (evaluation.repeated) _repeated++;
        else _computed[cell(p, evaluation.level - 1) - 1]++;
      });
    }
  }

  static Cell &slot(Rank &rank, const Span &span, const Extents &p, bool history) {
    if (history) return rank.history[span.level][offset(rank, p)];
    return at(rank, span.content == Span::Content::State ? state : span.level % 2, p);
  }

  void send(Rank &rank, const Exchange &exchange, bool history) {
    for (const Panel &panel : exchange.sends)
      for (const Span &span : panel.spans) {
        auto &wire = _wires[{rank.partition.rankAt({}), rank.partition.rankAt(panel.offset)}];
        forEachPoint(span.box, [&](const Extents &p) { wire.push_back(slot(rank, span, p, history)); });
      }
  }

  void receive(Rank &rank, const Exchange &exchange, bool history, bool spared = false) {
    for (const Panel &panel : exchange.receives)
      for (const Span &span : panel.spans) {
        const auto wire = _wires.find({rank.partition.rankAt(panel.offset), rank.partition.rankAt({})});
        require(wire != _wires.end() && static_cast<Index>(wire->second.size()) >= span.box.volume(),
                "a receive has no send");
        forEachPoint(span.box, [&](const Extents &p) {
          require(wire->second.front() == cell(p, span.level), "a panel holds the wrong value");
          require((slot(rank, span, p, history) == cell(p, span.level)) == spared,
                  spared ? "a value was spared that the receiver lacks" : "a value was sent that the receiver had");
          slot(rank, span, p, history) = wire->second.front();
          wire->second.pop_front();
        });
        if (wire->second.empty()) _wires.erase(wire);
      }
  }

  void deliverHistory() {
    std::vector<Whereabouts> drifts;
    for (int level = 0; level <= _ranks[0].plan.levels; level++) drifts.push_back({_ranks[0].plan.drift(level), false});
    for (Rank &rank : _ranks) send(rank, delivery(rank.partition, drifts), true);
    for (Rank &rank : _ranks) {
      receive(rank, delivery(rank.partition, drifts), true);
      for (int level = 0; level <= rank.plan.levels; level++)
        forEachPoint(rank.partition.home(), [&](const Extents &p) {
          require(rank.history[level][offset(rank, p)] == cell(p, level), "a recorded level did not come home");
        });
    }
    require(_wires.empty(), "a delivery has no receive");
  }

  Partition _grid;
  std::vector<Rank> _ranks;
  std::vector<int> _computed;
  Index _repeated = 0;
  std::map<std::pair<int, int>, std::deque<Cell>> _wires;
};

} // namespace tsswept
