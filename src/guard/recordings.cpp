#include "guard/recordings.hpp"

namespace tsswept {

Recording &Recordings::add(Index level, const Instant &instant, int drift, bool crossed) {
  if (_count == _all.size()) _all.emplace_back();
  Recording &recording = _all[_count++];
  if (!recording.input) recording.input = _engine.newField(_engine.width());
  if (!recording.slope && _with_slopes) recording.slope = _engine.newField(_engine.width());
  recording.level = level;
  recording.instant = instant;
  recording.drift = drift;
  recording.crossed = crossed;
  recording.boxes.clear();
  return recording;
}

Recording *Recordings::find(Index level) {
  const auto found =
      std::lower_bound(begin(), end(), level, [](const Recording &one, Index wanted) { return one.level < wanted; });
  return found != end() && found->level == level ? &*found : nullptr;
}

void Recordings::record(const Task &task, const View &slope) {
  Recording *const recording = find(task.level);
  if (!recording || task.share.empty()) return;
  const Partition &partition = _engine.partition();
  const Extents reach = partition.reach();
  const View &input = recording->input.view();
  const Box &box = task.share;
  // The corners of a star stencil may hold another level's values, which must not replace a neighbouring box's.
  copy(input, task.in, partition.corners ? box.grown(reach) : box.with(0, box[0].grown(reach[0])));
  for (int d = 1; d < directions && !partition.corners; d++) {
    copy(input, task.in, box.with(d, {box[d].lo - reach[d], box[d].lo}));
    copy(input, task.in, box.with(d, {box[d].hi, box[d].hi + reach[d]}));
  }
  if (_with_slopes) copy(recording->slope.view(), slope, box);
  recording->boxes.push_back(box);
}

void Recordings::addParcels(std::vector<Engine::Parcel> &parcels) const {
  for (std::size_t r = 0; r < _count; r++) {
    parcels.push_back({_all[r].input.view(), {_all[r].drift, true}});
    if (_with_slopes) parcels.push_back({_all[r].slope.view(), {_all[r].drift, false}});
  }
}

} // namespace tsswept
