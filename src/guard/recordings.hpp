// The inputs and slopes of some levels of a run, as the ranks that computed them had them.
#pragma once

#include "guard/comparison.hpp"

namespace tsswept {

struct Recording {
  Index level = 0;
  Instant instant;
  int drift = 0;
  bool crossed = false; ///< See SamplePoint.
  Field input, slope;
  std::vector<Box> boxes;

  Specimen specimen() const { return {instant, input.view(), slope.view()}; }
};

/// Keeps its memory from run to run.
class Recordings final : public Recorder {
public:
  explicit Recordings(Workspace &workspace) : _workspace(workspace) {}

  void clear();
  /// Levels must ascend.
  Recording &add(Index level, const Instant &instant, int drift, bool crossed);
  /// Returns null if the level is not among them.
  const Recording *find(Index level) const {
    const auto place = static_cast<std::size_t>(level - _first_level);
    return place < _by_level.size() && _by_level[place] >= 0 ? &_all[_by_level[place]] : nullptr;
  }
  Wish wish(Index level) const override { return find(level) ? Wish::Record : Wish::Nothing; }
  void record(const Task &task, const View &slope) override;
  /// Adds what must be delivered for all of them to be at home.
  void addParcels(std::vector<Engine::Parcel> &parcels) const;

  auto begin() { return _all.begin(); }
  auto end() { return _all.begin() + static_cast<std::ptrdiff_t>(_count); }
  std::size_t size() const { return _count; }
  Recording &back() { return _all[_count - 1]; }

private:
  Workspace &_workspace;
  Box _frame; ///< The fields have been made for this.
  std::vector<Recording> _all;
  std::size_t _count = 0;
  Index _first_level = 0;
  std::vector<int> _by_level; ///< From that level on, this has each one's place in the list, or -1.
};

} // namespace tsswept
