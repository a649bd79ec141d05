// Takes an existing series back to a checkpoint. This is for one rank, and throws on failure.
#pragma once

#include "output/checkpoint.hpp"
#include "output/series_layout.hpp"

namespace tsswept {

/// Describes the part of a series that lies before a checkpoint.
struct KeptFrames {
  std::vector<double> times;
  std::int64_t marks = 0;
  std::uint64_t fingerprint = 0; ///< This is the checkpoint's.
  bool has_coordinates = false;
  bool old_release = false; ///< The file has no /checkpoints.
  bool proven = true;       ///< The series is known to be that of the checkpoint's run.
};

/// Changes nothing, and throws if the series belongs to another run. It keeps no frame if the checkpoint has come
/// before all.
KeptFrames findKeptFrames(const std::string &path, const SeriesLayout &layout, const Checkpoint &checkpoint);

/// Drops the other frames. Unless the series is proven to fit, the whole of it stays under a name that is returned.
std::string cutSeries(const std::string &path, const SeriesLayout &layout, const KeptFrames &kept);

} // namespace tsswept
