// Lays out the datasets of a series as docs/formats.md describes. This is for one rank, and throws on failure.
#pragma once

#include "output/hdf5_file.hpp"
#include "output/series_layout.hpp"

#if defined(TSSWEPT_HAVE_HDF5)
  #include <functional>

namespace tsswept {

/// This is a row of /checkpoints.
struct SeriesMark {
  std::uint64_t fingerprint;
  std::uint64_t frames; ///< The series had this many when the checkpoint was written.
};

class SeriesFile {
public:
  /// A new file is empty until its first commit. An old one must hold exactly the fields of `layout`, or no frame.
  SeriesFile(const std::string &path, Hdf5File::Mode mode, SeriesLayout layout);

  std::int64_t frames() const;
  std::vector<double> times() const;
  std::vector<std::int64_t> steps() const;
  std::vector<SeriesMark> marks() const;
  /// The first release wrote no /checkpoints.
  bool recordsCheckpoints() const;
  bool hasCoordinates() const;
  /// Returns the checksum that a checkpoint of this frame has.
  std::uint64_t checksumOf(std::int64_t frame) const;

  // These change the file at the next commit.
  /// Adds what a file of the first release lacks. A kill during that commit may damage the file.
  void upgrade();
  void writeCoordinates(const Slab &slab, const std::vector<PetscScalar> &values);
  void writeFields(std::int64_t frame, const Slab &slab, const std::vector<PetscScalar> &values);
  /// A frame counts once it has a time, so this comes last.
  void completeFrame(std::int64_t frame, std::int64_t step, double time);
  void addMark(const SeriesMark &mark);
  void cut(std::int64_t frames, std::int64_t marks);

  void commit() { _file.commit(); }
  const File &onDisk() const { return _file.onDisk(); }

  /// Runs `body`, which reads the file. A failure of the disk is thrown in place of whatever has been made of it.
  void reading(const std::function<void()> &body) const;

private:
  void createDatasets();
  void openDatasets();
  bool has(const std::string &name) const;

  Hdf5File _file;
  SeriesLayout _layout;
  Hdf5Id _time, _step, _marks;
  std::vector<Hdf5Id> _fields;
};

} // namespace tsswept
#endif
