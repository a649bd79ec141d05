#include "output/series.hpp"

#include "output/member.hpp"
#include "output/paths.hpp"
#include "output/series_file.hpp"
#include "output/series_restart.hpp"

#include <fcntl.h>

#include <filesystem>
#include <optional>

namespace tsswept {

constexpr const char *writing = "write the time series", *option = "-ts_swept_series";

void Series::close() {
  _file.reset();
  _lock.reset();
  _open = false;
}

#if !defined(TSSWEPT_HAVE_HDF5)

PetscErrorCode Series::checkPath(MPI_Comm comm, const std::string &path) {
  SETERRQ(comm, PETSC_ERR_SUP_SYS,
          "Cannot %s '%s': this build of TSSWEPT has no HDF5. Build it with a PETSc that was configured with "
          "--with-hdf5 or --download-hdf5, or use -ts_monitor_solution binary:<file>",
          writing, path.c_str());
}
PetscErrorCode Series::begin(TS ts, const std::string &path, const OutputGrid &, bool) {
  return checkPath(commOf(ts), path);
}
PetscErrorCode Series::resume(TS ts, const std::string &path, const OutputGrid &, const Checkpoint &, bool) {
  return checkPath(commOf(ts), path);
}
PetscErrorCode Series::reopen(TS ts, const OutputGrid &) { return checkPath(commOf(ts), _path); }
PetscErrorCode Series::write(const OutputGrid &grid, Vec, PetscInt, PetscReal) {
  return checkPath(commOf(grid.dm), _path);
}
PetscErrorCode Series::goBack(MPI_Comm comm, const Moment &) { return checkPath(comm, _path); }
PetscErrorCode Series::mark(MPI_Comm comm, const Checkpoint &) { return checkPath(comm, _path); }
PetscErrorCode Series::finish(MPI_Comm comm) { return checkPath(comm, _path); }

#else

using Mode = Hdf5File::Mode;

PetscErrorCode warnOfBackup(TS ts, const std::string &path, const std::string &backup) {
  return warn(ts, "finds no checkpoint to resume from, and starts over. It keeps the series that was in '" + path +
                      "' as '" + backup + "'. If the name of the checkpoint is mistyped, move that file back");
}

PetscErrorCode Series::checkPath(MPI_Comm comm, const std::string &path) {
  PetscFunctionBegin;
  for (const std::string &file : {path, XdmfIndex::pathFor(path)})
    PetscCall(onRoot(comm, PETSC_ERR_FILE_OPEN, writing, file, [&] { checkReplaceable(file); }));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/// The file is open after a task that has succeeded, and closed after one that has failed.
PetscErrorCode Series::conclude(RootTask &task) {
  const PetscErrorCode error = task.conclude();
  _open = true;
  if (error != PETSC_SUCCESS) close();
  return error;
}

PetscErrorCode Series::cutTo(MPI_Comm comm, const std::string &path, const KeptFrames &kept, std::string &backup) {
  RootTask index(comm, PETSC_ERR_FILE_WRITE, writing, XdmfIndex::pathFor(path));
  RootTask task(comm, PETSC_ERR_FILE_WRITE, writing, path);

  PetscFunctionBegin;
  _frames = static_cast<std::int64_t>(kept.times.size());
  if (_frames > 0) _last_time = kept.times.back();
  PetscCallMPI(MPI_Bcast(&_frames, 1, MPI_INT64_T, 0, comm));
  PetscCallMPI(MPI_Bcast(&_last_time, 1, MPI_DOUBLE, 0, comm));
  if (_frames == 0 && _path.empty()) PetscFunctionReturn(PETSC_SUCCESS); // It is yet to be begun.

  // The index goes first, so that it never names a frame that the file lacks.
  index.attempt([&] { _index.create(path, _layout, kept.times); });
  PetscCall(conclude(index));
  task.attempt([&] {
    _file.reset();
    backup = cutSeries(path, _layout, kept);
    _file = std::make_shared<SeriesFile>(path, Mode::Grow, _layout);
  });
  PetscCall(conclude(task));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Series::begin(TS ts, const std::string &path, const OutputGrid &grid, bool precious) {
  MPI_Comm comm = commOf(grid.dm);
  RootTask task(comm, PETSC_ERR_FILE_WRITE, writing, path);
  const QuietHdf5 quiet;
  std::optional<Replacement> replacement;
  std::string backup;

  PetscFunctionBegin;
  *this = {};
  PetscCall(_layout.read(grid));
  task.attempt([&] {
    _lock = std::make_shared<WriterLock>(path, option);
    const bool exists = std::filesystem::exists(path);
    if (exists) File(path, O_RDWR).lockAsReader();
    if (!claimFile(comm, path) && precious && exists) backup = backupName(followLinks(path));
    _file = std::make_shared<SeriesFile>(replacement.emplace(path).temporary(), Mode::Create, _layout);
  });
  if (_layout.has_coordinates) {
    DM dm;
    Vec coordinates;
    NaturalVec natural;
    PetscCall(DMGetCoordinateDM(grid.dm, &dm));
    PetscCall(DMGetCoordinates(grid.dm, &coordinates));
    PetscCall(natural.copyFrom(dm, coordinates));
    PetscCall(natural.gather(grid.shape, [&](const Slab &slab, const std::vector<PetscScalar> &values) {
      task.attempt([&] { _file->writeCoordinates(slab, values); });
    }));
  }
  task.attempt([&] {
    _file->commit();
    if (!backup.empty()) linkOrCopy(replacement->target(), backup);
    replacement->install();
  });
  replacement.reset();
  PetscCall(conclude(task));
  RootTask index(comm, PETSC_ERR_FILE_WRITE, writing, XdmfIndex::pathFor(path));
  index.attempt([&] { _index.create(path, _layout, {}); });
  PetscCall(conclude(index));
  _path = path;
  if (!backup.empty()) PetscCall(warnOfBackup(ts, path, backup));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Series::resume(TS ts, const std::string &path, const OutputGrid &grid, const Checkpoint &checkpoint,
                              bool precious) {
  MPI_Comm comm = commOf(ts);
  const QuietHdf5 quiet;
  KeptFrames kept;
  std::string backup;

  PetscFunctionBegin;
  *this = {};
  PetscCall(_layout.read(grid));
  RootTask search(comm, PETSC_ERR_FILE_UNEXPECTED, "continue the time series", path);
  search.attempt([&] {
    _lock = std::make_shared<WriterLock>(path, option);
    claimFile(comm, path);
    kept = findKeptFrames(path, _layout, checkpoint);
    kept.backs_up = !kept.proven || (precious && kept.drops_some);
    _layout.has_coordinates = kept.has_coordinates;
  });
  PetscCall(conclude(search));
  PetscCall(cutTo(comm, path, kept, backup));
  if (_frames == 0) PetscFunctionReturn(begin(ts, path, grid, precious));
  _path = path;
  if (kept.proven && !backup.empty()) PetscCall(warnOfBackup(ts, path, backup));
  if (!kept.proven)
    PetscCall(warn(ts, "cannot tell whether '" + path + "' belongs to the run of the checkpoint, because an earlier " +
                           "release wrote it and it has no frame at that step. It goes on with it, and keeps the old " +
                           "file as '" + backup + "'"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Series::reopen(TS ts, const OutputGrid &grid) {
  MPI_Comm comm = commOf(grid.dm);
  RootTask task(comm, PETSC_ERR_FILE_WRITE, writing, _path);
  const QuietHdf5 quiet;
  int exists = 0;

  PetscFunctionBegin;
  PetscCheck(fits(grid.shape), comm, PETSC_ERR_ARG_INCOMP,
             "Cannot %s '%s': it holds %s, and this solve has %s. Call TSSweptSetSeries() with another name", writing,
             _path.c_str(), _layout.shape.describe().c_str(), grid.shape.describe().c_str());
  task.attempt([&] {
    exists = std::filesystem::exists(_path);
    if (!exists) return;
    _lock = std::make_shared<WriterLock>(_path, option);
    _file = std::make_shared<SeriesFile>(_path, Mode::Grow, _layout);
    if (_file->frames() != _frames || !_file->recordsCheckpoints())
      throw std::runtime_error("it has been changed since the last solve. Give each run its own -ts_swept_series");
  });
  PetscCall(conclude(task));
  PetscCallMPI(MPI_Bcast(&exists, 1, MPI_INT, 0, comm));
  // The program may move the file away after each solve.
  if (!exists) PetscCall(begin(ts, std::string(_path), grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Series::write(const OutputGrid &grid, Vec values, PetscInt step, PetscReal time) {
  MPI_Comm comm = commOf(grid.dm);
  RootTask task(comm, PETSC_ERR_FILE_WRITE, writing, _path);
  RootTask index(comm, PETSC_ERR_FILE_WRITE, writing, XdmfIndex::pathFor(_path));
  const QuietHdf5 quiet;
  const auto stored_time = static_cast<double>(time);
  NaturalVec natural;

  PetscFunctionBegin;
  if (_frames > 0 && stored_time == _last_time) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(natural.copyFrom(grid.dm, values));
  PetscCall(natural.gather(_layout.shape, [&](const Slab &slab, const std::vector<PetscScalar> &part) {
    task.attempt([&] { _file->writeFields(_frames, slab, part); });
  }));
  task.attempt([&] {
    _file->completeFrame(_frames, step, stored_time);
    _file->commit();
  });
  PetscCall(conclude(task));
  ++_frames;
  _last_time = stored_time;
  index.attempt([&] { _index.append(stored_time); });
  PetscCall(conclude(index));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Series::goBack(MPI_Comm comm, const Moment &moment) {
  RootTask search(comm, PETSC_ERR_FILE_WRITE, writing, _path);
  const QuietHdf5 quiet;
  KeptFrames kept;
  std::string none;

  PetscFunctionBegin;
  search.attempt([&] { kept = framesNotBeyond(*_file, moment); });
  PetscCall(conclude(search));
  PetscCall(cutTo(comm, _path, kept, none));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Series::mark(MPI_Comm comm, const Checkpoint &checkpoint) {
  RootTask task(comm, PETSC_ERR_FILE_WRITE, writing, _path);
  const QuietHdf5 quiet;
  task.attempt([&] {
    _file->addMark({checkpoint.fingerprint(), static_cast<std::uint64_t>(_frames)});
    _file->commit();
    _file->onDisk().flushToDisk();
  });
  return conclude(task);
}

PetscErrorCode Series::finish(MPI_Comm comm) {
  const PetscErrorCode error =
      onRoot(comm, PETSC_ERR_FILE_WRITE, writing, _path, [&] { _file->onDisk().confirmWrites(); });
  close();
  return error;
}

#endif

} // namespace tsswept
