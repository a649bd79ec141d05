#include "method/scheme.hpp"

#include <algorithm>

namespace tsswept {
namespace {

/// A stage value, the solution or the embedded solution: the step's start plus a weighted sum of slopes.
struct Sum {
  const PetscReal *weights;
  PetscInt last_stage;
  bool is_output;
  int holder = -1; ///< It gets a register with its first term.
};

class Registers {
public:
  int take() {
    const auto slot = static_cast<int>(std::find(_used.begin(), _used.end(), false) - _used.begin());
    if (slot == count()) _used.push_back(true);
    _used[slot] = true;
    return slot;
  }
  void keepOnly(const std::vector<int> &slots) {
    std::fill(_used.begin(), _used.end(), false);
    for (const int slot : slots) _used[slot] = true;
  }
  int count() const { return static_cast<int>(_used.size()); }

private:
  std::vector<bool> _used;
};

} // namespace

Scheme rungeKutta(const Tableau &tableau) {
  const PetscInt s = tableau.stages;
  const bool reuse = tableau.first_same_as_last && s > 1;
  std::vector<Sum> sums;
  for (PetscInt i = 1; i < s; i++) sums.push_back({tableau.A + i * s, i - 1, true});
  if (!reuse) sums.push_back({tableau.b, s - 1, true}); // otherwise the last stage value is the solution
  if (tableau.embedded) sums.push_back({tableau.embedded, s - 1, false});

  Scheme scheme;
  Registers registers;
  int start = level_input;
  for (PetscInt stage = 0; stage < s; stage++) {
    Level level{tableau.c[stage], {}, {}};
    bool start_needed = false;
    for (Sum &sum : sums) {
      if (stage > sum.last_stage) continue;
      const bool ends = stage == sum.last_stage;
      if (ends || sum.weights[stage] != 0) {
        const int source = sum.holder < 0 ? start : sum.holder;
        if (sum.holder < 0 && !(ends && sum.is_output)) sum.holder = registers.take();
        level.updates.push_back({ends && sum.is_output ? level_output : sum.holder, source, sum.weights[stage]});
      }
      if (ends) continue;
      if (sum.holder < 0) start_needed = true;
      else level.carried.push_back(sum.holder);
    }
    if (start_needed && stage == 0) {
      start = registers.take();
      level.updates.push_back({start, level_input, 0});
    }
    if (start_needed) level.carried.push_back(start);
    registers.keepOnly(level.carried);
    scheme.levels.push_back(level);
  }
  scheme.registers = registers.count();
  if (tableau.embedded) scheme.embedded = sums.back().holder;
  if (reuse) {
    scheme.opening = scheme.levels.front().updates;
    scheme.levels.back().carried = scheme.levels.front().carried;
    scheme.levels.erase(scheme.levels.begin());
  }
  return scheme;
}

Scheme forwardEuler() { return {{{0, {{level_output, level_input, 1}}, {}}}, {}, 0}; }

} // namespace tsswept
