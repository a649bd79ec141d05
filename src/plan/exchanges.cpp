// The exchanges with all neighbours at once.
#include "plan/plan.hpp"

namespace tsswept {
namespace {

/// Calls `fill(panel, whether it is received)` for a panel to and from each neighbour.
template <class Fill> Exchange withNeighbours(const Partition &partition, Fill &&fill) {
  Exchange exchange;
  for (const bool receive : {false, true}) {
    for (const Extents &offset : partition.neighbours(receive ? -1 : 1)) {
      Panel panel{offset, {}};
      fill(panel, receive);
      if (!panel.spans.empty()) (receive ? exchange.receives : exchange.sends).push_back(panel);
    }
  }
  return exchange;
}

} // namespace

Exchange haloExchange(const Partition &partition, Index values_width, Index state_width, bool corners) {
  return withNeighbours(partition, [&](Panel &panel, bool receive) {
    if (!corners && std::count(panel.offset.begin(), panel.offset.end(), 0) < directions - 1) return;
    panel.spans.push_back({Span::Content::Values, 0, partition.rim(panel.offset, values_width, receive)});
    if (state_width > 0)
      panel.spans.push_back({Span::Content::State, 0, partition.rim(panel.offset, state_width, receive)});
  });
}

Exchange spread(const Partition &partition, Index width, Index beyond_walls) {
  return withNeighbours(partition, [&](Panel &panel, bool receive) {
    Box box = partition.rim(panel.offset, width, receive);
    for (int d = 0; d < directions; d++) {
      const Axis &axis = partition.axes[d];
      if (panel.offset[d] != 0 || axis.periodic || axis.reach == 0) continue;
      if (!axis.hasNeighbour(-1)) box[d].lo -= beyond_walls;
      if (!axis.hasNeighbour(+1)) box[d].hi += beyond_walls;
    }
    panel.spans.push_back({Span::Content::Values, 0, box});
  });
}

Exchange spreadUnevenly(const Partition &partition, Index up, Index down) {
  return withNeighbours(partition, [&](Panel &panel, bool receive) {
    Box box;
    for (int d = 0; d < directions; d++)
      box[d] = partition.rim(panel.offset, (panel.offset[d] > 0) == receive ? up : down, receive)[d];
    panel.spans.push_back({Span::Content::Values, 0, box});
  });
}

Exchange delivery(const Partition &partition, const std::vector<Whereabouts> &arrays) {
  const Index reach = partition.axes[0].reach;
  return withNeighbours(partition, [&](Panel &panel, bool receive) {
    if (std::count(panel.offset.begin(), panel.offset.end(), receive ? 1 : -1) > 0) return; // blocks only drift upwards
    for (std::size_t slot = 0; slot < arrays.size(); slot++) {
      const Index shift = arrays[slot].drift * reach, ghosts = arrays[slot].ghosted ? reach : 0;
      if (shift == 0) continue;
      Box box = partition.rim(panel.offset, shift, !receive);
      for (int d = 0; d < directions; d++) {
        const Axis &axis = partition.axes[d];
        if (panel.offset[d] != 0) box[d].lo -= ghosts;
        if (panel.offset[d] == 0 && axis.hasNeighbour(-1)) box[d].lo += shift;
        if (panel.offset[d] == 0 && axis.hasNeighbour(+1)) box[d].hi += ghosts;
      }
      if (!box.empty()) panel.spans.push_back({Span::Content::Values, static_cast<int>(slot), box});
    }
  });
}

Exchange restrictedTo(Exchange exchange, const Partition &partition, const std::vector<int> &ranks) {
  const auto elsewhere = [&](const Panel &panel) {
    return std::count(ranks.begin(), ranks.end(), partition.rankAt(panel.offset)) == 0;
  };
  for (std::vector<Panel> *panels : {&exchange.sends, &exchange.receives})
    panels->erase(std::remove_if(panels->begin(), panels->end(), elsewhere), panels->end());
  return exchange;
}

} // namespace tsswept
