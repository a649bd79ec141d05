// Writes and reads the bytes of a checkpoint, whose format is described in docs/formats.md.
#pragma once

#include "output/history.hpp"
#include "output/natural.hpp"

#include <map>
#include <string>

namespace tsswept {

/// The functions that return an error code are collective.
struct CheckpointFile {
  static constexpr std::int64_t newest_version = 5;
  /// The file has these numbers. The first three are the blocks that versions 2, 3 and 4 have added.
  enum Section : std::uint64_t {
    solve = 1,
    hold,
    stiffness,
    sizes,
    loop,
    last_step,
    span,
    search,
    counts,
    events,
    endings
  };
  using Words = std::vector<std::uint64_t>;

  Moment moment;
  double dt = 0, final_time = 0;
  bool shortened = false;
  std::uint64_t checksum = 0; ///< This covers the solution.
  std::map<std::uint64_t, Words> sections;
  std::vector<Owned<Vec>> arrays; ///< These are global Vecs, and the first is the solution.

  /// Keeps `keep` files: `path` is the newest, `path.1` the one before it, and so on.
  PetscErrorCode write(const std::string &path, PetscInt keep, const OutputGrid &grid) const;
  /// Fails on all ranks unless the whole file is sound and fits the grid. The arrays are made like `model`.
  PetscErrorCode read(const std::string &path, const OutputGrid &grid, Vec model);
};

/// Fails on all ranks if a checkpoint could not be written there.
PetscErrorCode checkCheckpointPath(MPI_Comm comm, const std::string &path);
/// This is for one rank. It gives 0 if the file is no checkpoint.
std::int64_t versionOfCheckpoint(const std::string &path);
/// Tells whether `candidate` names one of the older files that are kept beside the checkpoint at `path`.
bool isKeptCheckpoint(const std::string &candidate, const std::string &path);

} // namespace tsswept
