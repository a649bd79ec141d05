// Writes the XDMF index through which ParaView reads a time series. This is for one rank, and throws on failure.
#pragma once

#include "output/series_layout.hpp"

namespace tsswept {

class XdmfIndex {
public:
  static std::string pathFor(const std::string &series_path);

  /// Writes an index of the frames at `times`.
  void create(const std::string &series_path, const SeriesLayout &layout, const std::vector<double> &times);
  /// Adds a frame, at a cost that does not grow with the series. The index is complete afterwards.
  void append(double time);

private:
  struct Selection;

  double shownTime(double time);
  std::string nextFrame(double time);
  std::string mesh() const;
  std::string slab(const std::string &dataset, const Selection &selection, const Dimensions &result) const;

  std::string _path, _series_name;
  SeriesLayout _layout;
  std::int64_t _frames = 0;
  std::uint64_t _footer_offset = 0;
  double _shift = 0, _last_shown = 0, _last_gap = 1;
};

} // namespace tsswept
