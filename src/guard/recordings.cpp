#include "guard/recordings.hpp"

namespace tsswept {

void Recordings::clear() {
  _count = 0;
  _by_level.clear();
  const Box frame = _workspace.engine().frame();
  if (!(std::exchange(_frame, frame) == frame)) _all.clear();
}

Recording &Recordings::add(Index level, const Instant &instant, int drift, bool crossed) {
  const Engine &engine = _workspace.engine();
  if (_count == _all.size()) _all.emplace_back();
  if (_count == 0) _first_level = level;
  _by_level.resize(level - _first_level + 1, -1);
  _by_level.back() = static_cast<int>(_count);
  Recording &recording = _all[_count++];
  for (Field *field : {&recording.input, &recording.slope})
    if (!*field) *field = engine.newField(engine.width());
  recording.level = level;
  recording.instant = instant;
  recording.drift = drift;
  recording.crossed = crossed;
  recording.boxes.clear();
  return recording;
}

void Recordings::record(const Task &task, const View &slope) {
  const Recording *const found = find(task.level);
  if (!found || task.share.empty()) return;
  Recording *const recording = &_all[found - _all.data()];
  const Partition &partition = _workspace.engine().partition();
  const Extents reach = partition.reach();
  const View &input = recording->input.view();
  const Box &box = task.share;
  // The corners of a star stencil may hold another level's values, which must not replace a neighbouring box's.
  copy(input, task.in, partition.corners ? box.grown(reach) : box.with(0, box[0].grown(reach[0])));
  for (int d = 1; d < directions && !partition.corners; d++) {
    copy(input, task.in, box.with(d, {box[d].lo - reach[d], box[d].lo}));
    copy(input, task.in, box.with(d, {box[d].hi, box[d].hi + reach[d]}));
  }
  copy(recording->slope.view(), slope, box);
  recording->boxes.push_back(box);
}

void Recordings::addParcels(std::vector<Engine::Parcel> &parcels) const {
  for (std::size_t r = 0; r < _count; r++) {
    parcels.push_back({_all[r].input.view(), {_all[r].drift, true}});
    parcels.push_back({_all[r].slope.view(), {_all[r].drift, false}});
  }
}

} // namespace tsswept
