#include "method/array_plan.hpp"

#include <algorithm>
#include <iterator>
#include <set>

namespace tsswept {
namespace {

using detail::FieldSet;

bool has(FieldSet set, int field) { return (set >> field & 1U) != 0; }

} // namespace

ArrayPlan::ArrayPlan(std::vector<detail::Usage> substeps, int fields, int kept)
    : _substeps(std::move(substeps)), _fields(fields), _arrays(first_free + kept), _needed(_substeps.size()) {
  auto needed = static_cast<FieldSet>((std::uint64_t{1} << kept) - 1);
  for (std::size_t s = _substeps.size(); s-- > 0;) {
    const detail::Usage &usage = _substeps[s];
    _needed[s] = needed;
    needed = usage.around | usage.centre;
    for (int c = 0; c < fields; c++)
      if (has(_needed[s], c) && usage.sources[c] >= 0) needed |= FieldSet{1} << usage.sources[c];
  }
  std::vector<int> inputs(fields, zeros);
  for (int c = 0; c < kept; c++) inputs[c] = first_free + c;
  find(0, inputs);
}

int ArrayPlan::after(int stage) {
  Stage &before = _stages[stage];
  if (before.next < 0) before.next = find((before.substep + 1) % static_cast<int>(_substeps.size()), before.results);
  return before.next;
}

int ArrayPlan::find(int substep, const std::vector<int> &inputs) {
  const auto [known, is_new] = _known.emplace(std::pair{substep, inputs}, static_cast<int>(_stages.size()));
  if (!is_new) return known->second;
  const detail::Usage &usage = _substeps[substep];
  Stage &stage = _stages.emplace_back();
  stage.substep = substep;
  stage.inputs = inputs;
  stage.outputs.assign(_fields, waste);
  stage.results.assign(_fields, zeros);

  std::set<int> around, centre, busy;
  for (int c = 0; c < _fields; c++) {
    if (has(usage.around, c)) around.insert(inputs[c]);
    if (has(usage.centre, c)) centre.insert(inputs[c]);
    if (usage.sources[c] >= 0 || !has(_needed[substep], c)) stage.handed_on |= FieldSet{1} << c;
    if (usage.sources[c] >= 0 && has(_needed[substep], c)) busy.insert(stage.results[c] = inputs[usage.sources[c]]);
  }
  std::set<int> read = centre;
  read.insert(busy.begin(), busy.end());
  for (std::set<int> *arrays : {&around, &centre, &read}) arrays->erase(zeros);
  stage.around.assign(around.begin(), around.end());
  std::set_difference(read.begin(), read.end(), around.begin(), around.end(), std::back_inserter(stage.carried));

  // An array that the point has just read is in the cache, so it is the first choice for a result.
  busy.insert(around.begin(), around.end());
  for (int c = 0; c < _fields; c++) {
    if (has(stage.handed_on, c)) continue;
    const auto spent = std::find_if(centre.begin(), centre.end(), [&](int array) { return busy.count(array) == 0; });
    int array = spent == centre.end() ? int{first_free} : *spent;
    while (!busy.insert(array).second) array++;
    stage.outputs[c] = stage.results[c] = array;
    _arrays = std::max(_arrays, array + 1);
  }
  return known->second;
}

} // namespace tsswept
