// Writes and reads the checkpoint file, whose format is described in docs/output.md.
#pragma once

#include "control/hold.hpp"
#include "output/history.hpp"
#include "output/natural.hpp"

#include <string>

namespace tsswept {

/// A checkpoint holds this besides the solution.
struct Checkpoint {
  Moment moment;
  PetscReal dt = 0;           ///< This is the size of the next step.
  bool shortened = false;     ///< If so, dt may have been cut to land on the final time.
  SolveRecord solve;          ///< A file of version 1 gives only the final time, and counts as solve 1.
  std::uint64_t checksum = 0; ///< This covers the solution.
  StepMemory memory;

  /// Describes the present state of the TS, apart from the checksum and the memory.
  static PetscErrorCode describe(TS ts, const SolveRecord &solve, Checkpoint &checkpoint);
  /// A series knows the checkpoints of its run by this number.
  std::uint64_t fingerprint() const;
};

/// Fails on all ranks if writeCheckpoint() could not create its files.
PetscErrorCode checkCheckpointPath(MPI_Comm comm, const std::string &path);

/// Keeps `keep` files: `path` is the newest, `path.1` the one before it, and so on.
PetscErrorCode writeCheckpoint(const std::string &path, PetscInt keep, const GridShape &shape,
                               const Checkpoint &checkpoint, const NaturalVec &solution);

/// Fails on all ranks unless the whole file is sound and fits the grid.
PetscErrorCode readCheckpoint(const std::string &path, const OutputGrid &grid, Checkpoint &checkpoint,
                              NaturalVec &solution);

/// Tells whether `candidate` names one of the older files that are kept beside the checkpoint at `path`.
bool isKeptCheckpoint(const std::string &candidate, const std::string &path);

} // namespace tsswept
