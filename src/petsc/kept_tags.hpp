#pragma once

#include "petsc/compat.hpp"

namespace tsswept {

/// Takes back the message tags that PETSc hands out during its life. They must be the same on all ranks, and ranks make
/// different numbers of calls on boxes.
class KeptTags {
public:
  /// `comm` is that of a PETSc object.
  explicit KeptTags(MPI_Comm comm);
  KeptTags(const KeptTags &) = delete;
  ~KeptTags();

private:
  PetscMPIInt *_tag = nullptr, _kept = 0;
};

} // namespace tsswept
