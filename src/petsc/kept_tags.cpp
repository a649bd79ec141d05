#include "petsc/kept_tags.hpp"

#include <petsc/private/petscimpl.h>

namespace tsswept {

KeptTags::KeptTags(MPI_Comm comm) {
  PetscCommCounter *counter = nullptr;
  PetscMPIInt found = 0;
  if (MPI_Comm_get_attr(comm, Petsc_Counter_keyval, &counter, &found) != MPI_SUCCESS || !found) return;
  _tag = &counter->tag;
  _kept = *_tag;
}

KeptTags::~KeptTags() {
  if (_tag) *_tag = _kept;
}

} // namespace tsswept
