// The swept rule in any dimension.
//
// In a split direction a block [a, b) divides at level l into a shrinking part [a + l w, b - l w) and a growing part
// [b - l w, b + l w). A component takes the growing part in some directions and the shrinking part in the others: in
// two dimensions, none gives the upward pyramid, one a bridge, both the downward pyramid. The components that grow in
// e directions need panels from those that grow in e - 1, hence one exchange per split direction.
//
// The cone rule keeps only the first exchange, in which the faces of the pyramids go to all neighbours behind. What the
// later ones would bring, a rank computes itself: the components that take a third, far part [b + l w, b + (2k - l) w)
// in some directions. All the parts together are the cone of the block at its last level k.
#include "plan/tiles.hpp"

#include <bitset>

namespace tsswept {
namespace {

using Growing = std::bitset<directions>;

/// Plans one half cycle as a move towards higher indices. The way home is the same move on the reflected grid.
class HalfCycle {
public:
  HalfCycle(const Partition &partition, int depth, const Tiling &tiling, Rule rule, bool homeward)
      : _partition(partition), _depth(depth), _tiling(tiling),
        _cone(rule == Rule::Cone && partition.splitDirections() > 1), _sign(homeward ? -1 : 1),
        _block(partition.home()) {
    if (!homeward) return;
    for (int d = 0; d < directions; d++) {
      if (axis(d).hasNeighbour(-1)) _block[d].lo += depth * axis(d).reach;
      if (axis(d).hasNeighbour(+1)) _block[d].hi += depth * axis(d).reach;
    }
    _block = _block.reflected();
  }

  /// Adds the work to the plan, whose last phase has no exchange yet, and leaves it so.
  void appendTo(Plan &plan) const {
    const int split = _partition.splitDirections();
    for (int order = 0; order <= (_cone ? 0 : split); order++) {
      Phase &phase = plan.phases.back();
      for (const Growing growing : components(order)) addEvaluations(growing, order < split, phase);
      if (order == split) break;
      if (_cone) addFaces(phase.exchange);
      else
        for (const Growing growing : components(order + 1)) addPanels(growing, phase.exchange);
      plan.phases.emplace_back();
    }
    if (_cone) appendCone(plan);
  }

private:
  const Axis &axis(int d) const { return _partition.axes[d]; }
  bool ahead(int d) const { return axis(d).hasNeighbour(_sign); }
  bool behind(int d) const { return axis(d).hasNeighbour(-_sign); }
  Box trueBox(const Box &box) const { return _sign > 0 ? box : box.reflected(); }
  int trueLevel(int level) const { return _sign > 0 ? level : level + _depth; }

  Wedge shrinkingPart(int d) const { return {_block[d], behind(d) ? axis(d).reach : 0, ahead(d) ? -axis(d).reach : 0}; }
  Wedge growingPart(int d) const {
    const Index reach = ahead(d) ? axis(d).reach : 0;
    return {{_block[d].hi, _block[d].hi}, -reach, reach};
  }

  Wedge farPart(int d, Index cut) const {
    const Index reach = axis(d).reach;
    return {{cut, cut + 2 * _depth * reach}, reach, -reach};
  }

  std::vector<Growing> components(int order) const {
    Growing split;
    for (int d = 0; d < directions; d++) split[d] = axis(d).split();
    std::vector<Growing> found;
    for (unsigned bits = 0; bits < 1U << directions; bits++) {
      const Growing growing(bits);
      if ((growing & split) == growing && static_cast<int>(growing.count()) == order) found.push_back(growing);
    }
    return found;
  }

  void addEvaluations(Growing growing, bool exchange_follows, Phase &phase) const {
    const bool faces_first = _tiling.overlap && exchange_follows;
    std::array<Tiles, directions> tiles;
    for (int d = 0; d < directions; d++) {
      const TileCutter cutter{_depth, axis(d).reach, _partition.margin, _tiling.size[d]};
      if (!axis(d).split()) tiles[d] = cutter.unsplit(_block[d], axis(d).periodic);
      else if (growing[d]) tiles[d] = {Tile(growingPart(d))};
      else tiles[d] = cutter.cut(shrinkingPart(d), faces_first && behind(d));
    }
    forEachProduct(tiles, _depth, [&](bool face, int level, const Box &box) {
      add(level, box, false, face || !faces_first ? phase.before : phase.during);
    });
  }

  void add(int level, const Box &box, bool repeated, std::vector<Evaluation> &list) const {
    for (const Box &piece : _partition.pieces(trueBox(box))) list.push_back({trueLevel(level), piece, repeated});
  }

  /// The points of the cone whose last growing direction is `last`. In the directions before that, the shrinking and
  /// the growing part make one box, which has longer rows and saves a call.
  void addBridges(int last, int level, std::vector<Evaluation> &list) const {
    Box own;
    for (int d = 0; d < directions; d++) {
      own[d] = (d == last ? growingPart(d) : shrinkingPart(d)).at(level);
      if (d < last) own[d].hi = growingPart(d).at(level).hi;
    }
    add(level, own, false, list);
    for (const Extents &offset : offsets(+1)) {
      Box far = own;
      for (int d = 0; d < directions; d++)
        if (offset[d] != 0) far[d] = farPart(d, _block[d].hi).at(level);
      if (offset[last] == 0) add(level, far, true, list);
    }
  }

  /// Each level has a phase, because the next but one overwrites the values that it spares.
  void appendCone(Plan &plan) const {
    Exchange spared;
    for (int order = 2; order <= _partition.splitDirections(); order++)
      for (const Growing growing : components(order)) addPanels(growing, spared);
    for (int level = 0; level < _depth; level++) {
      Exchange &of_level = plan.phases.back().spared = spared;
      const auto ofAnother = [&](const Span &span) { return span.level != trueLevel(level); };
      for (std::vector<Panel> *panels : {&of_level.sends, &of_level.receives})
        for (Panel &panel : *panels)
          panel.spans.erase(std::remove_if(panel.spans.begin(), panel.spans.end(), ofAnother), panel.spans.end());
      std::vector<Evaluation> &list = plan.phases.emplace_back().before;
      for (int last = 0; last < directions; last++)
        if (axis(last).split()) addBridges(last, level + 1, list);
    }
  }

  /// The neighbours that lie only ahead (+1) or only behind (-1), in an order that is the same seen from either end.
  std::vector<Extents> offsets(int side) const {
    std::vector<Extents> found = _partition.neighbours(side * _sign);
    const auto elsewhere = [&](const Extents &offset) {
      return std::count(offset.begin(), offset.end(), -side * _sign) > 0;
    };
    found.erase(std::remove_if(found.begin(), found.end(), elsewhere), found.end());
    return found;
  }

  /// The faces of the pyramid that lie in the cone of the rank behind, which is at `offset` or is this one.
  Panel faces(const Extents &offset, bool received) const {
    Panel panel{offset, {}};
    for (int level = 0; level < _depth; level++) {
      Box held, inner, advanced, continued;
      for (int d = 0; d < directions; d++) {
        const bool across = offset[d] != 0;
        const Wedge part = across ? farPart(d, received ? _block[d].hi : _block[d].lo) : shrinkingPart(d);
        held[d] = inner[d] = advanced[d] = part.at(level);
        continued[d] = part.at(level + 1);
        if (across) {
          inner[d].lo += 2 * axis(d).reach;
          advanced[d].hi = continued[d].hi;
        } else {
          inner[d].hi += 2 * part.hi_step;
          advanced[d].lo = continued[d].lo;
        }
      }
      for (const Box &box : difference(held, inner)) addSpan(panel, Span::Content::Values, level, box);
      for (const Box &box : difference(advanced, continued)) addSpan(panel, Span::Content::State, level, box);
    }
    return panel;
  }

  void addFaces(Exchange &exchange) const {
    for (const Extents &offset : offsets(-1)) exchange.sends.push_back(faces(offset, false));
    for (const Extents &offset : offsets(+1)) exchange.receives.push_back(faces(offset, true));
  }

  /// What the component growing across the cut at `cut` in direction `across` needs from the far side of that cut.
  Panel panel(Growing growing, int across, Index cut, int side) const {
    Panel panel{};
    panel.offset[across] = side * _sign;
    const Index reach = axis(across).reach;
    for (int level = 1; level <= _depth; level++) {
      const Index edge = cut + (level - 1) * reach;
      Box values, state;
      for (int d = 0; d < directions; d++) {
        const Wedge part = growing[d] ? growingPart(d) : shrinkingPart(d);
        // A shrinking part's rims are included, for the later components here and at the neighbour that we pass them
        // on to. So a growing part's near rim is already here, and its far corner is needed from one side only.
        values[d] = state[d] = part.at(level - 1);
        if (!growing[d] || !ahead(d) || d < across) continue;
        values[d].hi += 2 * axis(d).reach;
        state[d].hi += axis(d).reach;
      }
      values[across] = {edge, edge + 2 * reach};
      state[across] = {edge, edge + reach};
      addSpan(panel, Span::Content::Values, level - 1, values);
      if (!_cone) addSpan(panel, Span::Content::State, level - 1, state);
    }
    return panel;
  }

  void addSpan(Panel &panel, Span::Content content, int level, const Box &box) const {
    Box grid; // the far rim may end at a wall
    for (int d = 0; d < directions; d++) grid[d] = axis(d).periodic ? trueBox(box)[d] : Interval{0, axis(d).size()};
    const Box clipped = trueBox(box) & grid;
    if (!clipped.empty()) panel.spans.push_back({content, trueLevel(level), clipped});
  }

  void addPanels(Growing growing, Exchange &exchange) const {
    for (int d = 0; d < directions; d++) {
      if (!growing[d]) continue;
      if (behind(d)) exchange.sends.push_back(panel(growing, d, _block[d].lo, -1));
      if (ahead(d)) exchange.receives.push_back(panel(growing, d, _block[d].hi, +1));
    }
  }

  const Partition &_partition;
  int _depth;
  Tiling _tiling;
  bool _cone;
  int _sign;
  Box _block;
};

} // namespace

Plan sweptCycle(const Partition &partition, int depth, const Tiling &tiling, Rule rule) {
  Plan plan{Schedule::Swept, 2 * depth, {Phase{}}};
  HalfCycle(partition, depth, tiling, rule, false).appendTo(plan);
  HalfCycle(partition, depth, tiling, rule, true).appendTo(plan);
  return plan;
}

} // namespace tsswept
