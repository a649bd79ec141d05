// Rank 0 does all work on files, and all ranks share its errors and its messages.
#pragma once

#include "petsc/compat.hpp"

#include <functional>
#include <string>

namespace tsswept {

inline bool isRoot(MPI_Comm comm) {
  PetscMPIInt rank = 0;
  MPI_Comm_rank(comm, &rank);
  return rank == 0;
}

/// Rank 0's work on one file. After a failure it leaves out the rest of that work, but still meets the other ranks.
class RootTask {
public:
  RootTask(MPI_Comm comm, PetscErrorCode failure, const char *verb, std::string path)
      : _comm(comm), _failure(failure), _verb(verb), _path(std::move(path)) {}

  /// Runs `action` on rank 0, unless an earlier one has thrown.
  void attempt(const std::function<void()> &action);
  /// If an action has thrown, every rank fails with "Cannot <verb> '<path>': <cause>".
  PetscErrorCode conclude();

private:
  MPI_Comm _comm;
  PetscErrorCode _failure;
  const char *_verb;
  std::string _path, _cause;
};

/// Gives all ranks the text of rank 0.
PetscErrorCode broadcast(MPI_Comm comm, std::string &text);

/// Runs a task that has only one action.
PetscErrorCode onRoot(MPI_Comm comm, PetscErrorCode failure, const char *verb, const std::string &path,
                      const std::function<void()> &action);

/// Prints a line at once, after the TS's options prefix and "TSSWEPT".
PetscErrorCode announce(TS ts, const std::string &text);
PetscErrorCode warn(TS ts, const std::string &text);
/// Spells a number as PETSc's monitors do.
std::string spell(PetscReal number);

} // namespace tsswept
