// The inputs and slopes of some levels of a run, as the ranks that computed them had them.
#pragma once

#include "guard/box_tests.hpp"
#include "guard/digest.hpp"
#include "method/stage_kernel.hpp"

namespace tsswept {

struct Recording {
  Index level = 0;
  Instant instant;
  int drift = 0;
  bool crossed = false;
  Field input, slope; ///< The slope is only there if it is wanted.
  std::vector<Box> boxes;
  Digest digest; ///< It stands for a call on the home block, once that has been made.

  Specimen specimen() const { return {instant, input.view(), slope.view()}; }
};

/// Keeps its memory from run to run.
class Recordings {
public:
  Recordings(const Engine &engine, bool with_slopes) : _engine(engine), _with_slopes(with_slopes) {}

  void clear() { _count = 0; }
  /// Levels must ascend.
  Recording &add(Index level, const Instant &instant, int drift, bool crossed);
  /// Returns null if the level is not among them.
  Recording *find(Index level);
  void record(const Task &task, const View &slope);
  /// Adds what must be delivered for all of them to be at home.
  void addParcels(std::vector<Engine::Parcel> &parcels) const;

  auto begin() { return _all.begin(); }
  auto end() { return _all.begin() + static_cast<std::ptrdiff_t>(_count); }
  std::size_t size() const { return _count; }
  Recording &back() { return _all[_count - 1]; }

private:
  const Engine &_engine;
  bool _with_slopes;
  std::vector<Recording> _all;
  std::size_t _count = 0;
};

} // namespace tsswept
