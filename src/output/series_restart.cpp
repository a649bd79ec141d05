#include "output/series_restart.hpp"

#include "output/paths.hpp"
#include "output/series_file.hpp"

#if defined(TSSWEPT_HAVE_HDF5)
  #include <filesystem>

namespace fs = std::filesystem;

namespace tsswept {
namespace {

using Mode = Hdf5File::Mode;

[[noreturn]] void refuse(const std::string &why) {
  throw std::runtime_error("it belongs to another run than the checkpoint: " + why +
                           ". Move it away, or give -ts_swept_series another name");
}

/// Returns how many frames lead up to one that is the checkpoint's solution, or 0 if there is none at its step.
std::size_t framesUpToEqual(const SeriesFile &file, const std::vector<double> &times, const Checkpoint &checkpoint) {
  const std::vector<std::int64_t> steps = file.steps();
  bool differs = false;
  for (std::size_t frame = 0; frame < times.size(); ++frame) {
    if (!(Moment{steps[frame], times[frame]} == checkpoint.moment)) continue;
    if (file.checksumOf(static_cast<std::int64_t>(frame)) == checkpoint.checksum) return frame + 1;
    differs = true;
  }
  if (differs) refuse("it has other values at step " + std::to_string(checkpoint.moment.step));
  return 0;
}

/// Returns how many frames come before `moment`, which must fall in line with their steps and times.
std::size_t framesBefore(const SeriesFile &file, const std::vector<double> &times, const Moment &moment) {
  const std::vector<std::int64_t> steps = file.steps();
  std::size_t count = 0;
  while (count < times.size() && times[count] < moment.time && steps[count] <= moment.step) ++count;
  for (std::size_t frame = count; frame < times.size(); ++frame)
    if (times[frame] <= moment.time || steps[frame] <= moment.step) refuse("its steps have other times");
  if (count == 0) refuse("it begins later");
  return count;
}

KeptFrames framesUpTo(const SeriesFile &file, const Checkpoint &checkpoint) {
  KeptFrames kept;
  kept.times = file.times();
  if (kept.times.empty()) return kept;
  kept.fingerprint = checkpoint.fingerprint();
  kept.has_coordinates = file.hasCoordinates();
  kept.old_release = !file.recordsCheckpoints();

  const std::vector<SeriesMark> marks = file.marks();
  const auto mark = std::find_if(marks.rbegin(), marks.rend(), [&](const SeriesMark &candidate) {
    return candidate.fingerprint == kept.fingerprint && candidate.frames <= kept.times.size();
  });
  const bool marked = mark != marks.rend();
  std::size_t frames = marked ? mark->frames : framesUpToEqual(file, kept.times, checkpoint);
  if (frames == 0 && !marked) {
    if (!kept.old_release) refuse("it has no record of that checkpoint");
    frames = framesBefore(file, kept.times, checkpoint.moment);
    kept.proven = false;
  }
  kept.drops_some = frames < kept.times.size();
  kept.times.resize(frames);
  kept.marks = marked ? marks.rend() - mark
                      : std::count_if(marks.begin(), marks.end(), [&](const auto &m) { return m.frames < frames; });
  return kept;
}

} // namespace

KeptFrames findKeptFrames(const std::string &path, const SeriesLayout &layout, const Checkpoint &checkpoint) {
  KeptFrames kept;
  if (!fs::exists(path) || fs::file_size(path) == 0) return kept;
  const SeriesFile file(path, Mode::Shrink, layout);
  file.reading([&] { kept = framesUpTo(file, checkpoint); });
  return kept;
}

KeptFrames framesNotBeyond(const SeriesFile &file, const Moment &moment) {
  const std::vector<std::int64_t> steps = file.steps();
  const std::vector<SeriesMark> marks = file.marks();
  KeptFrames kept{file.times(), static_cast<std::int64_t>(marks.size())};
  std::vector<double> &times = kept.times;
  while (times.size() > (marks.empty() ? 0 : marks.back().frames) && steps[times.size() - 1] > moment.step &&
         times.back() > moment.time)
    times.pop_back();
  return kept;
}

std::string cutSeries(const std::string &path, const SeriesLayout &layout, const KeptFrames &kept) {
  std::string backup;
  if (kept.old_release || kept.backs_up) {
    // The file is cut in place, and a group cannot be changed in a safe order. So a copy takes its place first.
    const Replacement copy(path);
    fs::copy_file(copy.target(), copy.temporary());
    SeriesFile file(copy.temporary(), Mode::Grow, layout);
    if (kept.old_release) {
      file.upgrade();
      file.addMark({kept.fingerprint, kept.times.size()});
    }
    file.commit();
    file.onDisk().flushToDisk();
    if (kept.backs_up) linkOrCopy(copy.target(), backup = backupName(copy.target()));
    copy.install();
  }
  SeriesFile file(path, Mode::Shrink, layout);
  file.cut(static_cast<std::int64_t>(kept.times.size()), kept.old_release ? 1 : kept.marks);
  file.commit();
  return backup;
}

} // namespace tsswept
#endif
