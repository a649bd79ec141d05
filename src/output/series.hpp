// All ranks see the time series through this. Rank 0 writes its frames to one HDF5 file, and its index.
#pragma once

#include "output/checkpoint.hpp"
#include "output/natural.hpp"
#include "output/root.hpp"
#include "output/xdmf.hpp"

#include <memory>

namespace tsswept {

struct KeptFrames;
class SeriesFile;
class WriterLock;

/// All functions that return an error code are collective. It can be copied while it is closed.
class Series {
public:
  /// Fails on all ranks if a series could not be written.
  static PetscErrorCode checkPath(MPI_Comm comm, const std::string &path);

  /// Returns the file that has been begun, or an empty name.
  const std::string &path() const { return _path; }
  bool isOpen() const { return _open; }
  bool isEmpty() const { return _frames == 0; }
  double lastTime() const { return _last_time; }
  bool fits(const GridShape &shape) const { return shape == _layout.shape; }

  // Each of these three opens the file.
  /// Replaces any file at `path`. If it is `precious`, one from an earlier run gets another name, with a warning.
  PetscErrorCode begin(TS ts, const std::string &path, const OutputGrid &grid, bool precious = false);
  /// Keeps the frames up to the checkpoint, or refuses a file of another run and leaves it alone. If it drops
  /// frames that are `precious`, the whole file stays under another name, with a warning.
  PetscErrorCode resume(TS ts, const std::string &path, const OutputGrid &grid, const Checkpoint &checkpoint,
                        bool precious);
  /// Goes on with the file that has been begun.
  PetscErrorCode reopen(TS ts, const OutputGrid &grid);

  /// Adds a frame, unless the last one has the same time.
  PetscErrorCode write(const OutputGrid &grid, Vec values, PetscInt step, PetscReal time);
  /// Drops the frames that lie beyond `moment` and beyond the last checkpoint.
  PetscErrorCode goBack(MPI_Comm comm, const Moment &moment);
  /// Records a checkpoint that is about to be written, and flushes the frames that it will rely on to disk.
  PetscErrorCode mark(MPI_Comm comm, const Checkpoint &checkpoint);
  /// Closes the file, and fails unless the file system has taken all of it.
  PetscErrorCode finish(MPI_Comm comm);
  void close();

private:
  PetscErrorCode conclude(RootTask &task);
  PetscErrorCode cutTo(MPI_Comm comm, const std::string &path, const KeptFrames &kept, std::string &backup);

  std::string _path;
  SeriesLayout _layout;
  std::int64_t _frames = 0;
  double _last_time = 0;
  bool _open = false;
  // Only rank 0 uses these.
  XdmfIndex _index;
  std::shared_ptr<WriterLock> _lock;
  std::shared_ptr<SeriesFile> _file;
};

} // namespace tsswept
