// Takes an existing series back to a checkpoint. This is for one rank, and throws on failure.
#pragma once

#include "output/checkpoint.hpp"
#include "output/series_layout.hpp"

namespace tsswept {

class SeriesFile;

/// Describes the part of a series that lies before a checkpoint.
struct KeptFrames {
  std::vector<double> times;
  std::int64_t marks = 0;
  std::uint64_t fingerprint = 0; ///< This is the checkpoint's.
  bool has_coordinates = false;
  bool old_release = false; ///< The file has no /checkpoints.
  bool proven = true;       ///< The series is known to be that of the checkpoint's run.
  bool drops_some = false;
  bool backs_up = false; ///< The whole of it is to stay, under another name.
};

/// Changes nothing, and throws if the series belongs to another run. It keeps no frame if the checkpoint has come
/// before all.
KeptFrames findKeptFrames(const std::string &path, const SeriesLayout &layout, const Checkpoint &checkpoint);

/// Leaves out the last frames, as far as they lie beyond `moment` and no checkpoint relies on them.
KeptFrames framesNotBeyond(const SeriesFile &file, const Moment &moment);

/// Drops the other frames. Returns the name of the backup, if any.
std::string cutSeries(const std::string &path, const SeriesLayout &layout, const KeptFrames &kept);

} // namespace tsswept
