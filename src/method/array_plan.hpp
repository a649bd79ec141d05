// In which array each field of a point lies, level by level, when substeps store one array per field.
//
// A value stays where it was written for as long as substeps hand it on, under whatever name, and its array is used
// again once nobody will read it. Boxes of different levels lie side by side, so an array that neighbours read at one
// level may be written at the next at the earliest. One that only the point itself reads may be written at once.
#pragma once

#include <tsswept/compiled.hpp>

#include <deque>
#include <map>
#include <vector>

namespace tsswept {

class ArrayPlan {
public:
  /// Two arrays have fixed parts. The first is never written, and the second never read.
  enum : int { zeros, waste, first_free };

  /// One substep, for one arrangement of its input.
  struct Stage {
    int substep = 0;
    std::vector<int> inputs, outputs; ///< These give each field's array.
    detail::FieldSet handed_on = 0;
    std::vector<int> around;  ///< Neighbours read these arrays.
    std::vector<int> carried; ///< This or a later substep reads these as well.
    std::vector<int> results; ///< These are the inputs of the next stage.
    int next = -1;
  };

  /// A point has `fields` values, of which `kept` outlast a step. The others are zero when a step begins.
  ArrayPlan(std::vector<detail::Usage> substeps, int fields, int kept);

  /// Stage 0 begins a run, with field c in array first_free + c.
  const Stage &operator[](int stage) const { return _stages[stage]; }
  /// The stage that follows. Values may go round the arrays for several steps before an arrangement comes back.
  int after(int stage);
  int stages() const { return static_cast<int>(_stages.size()); }
  /// The number of arrays that the stages so far use, the fixed ones included.
  int arrays() const { return _arrays; }

private:
  int find(int substep, const std::vector<int> &inputs);

  std::vector<detail::Usage> _substeps;
  int _fields, _arrays;
  std::vector<detail::FieldSet> _needed; ///< Someone reads these results of each substep.
  std::deque<Stage> _stages;
  std::map<std::pair<int, std::vector<int>>, int> _known;
};

} // namespace tsswept
