// Our data on a PETSc object, for the operations that PETSc calls without a context.
#pragma once

#include "petsc/owned.hpp"

namespace tsswept {

/// Null if there is none. `Data::key` names it.
template <class Data> Data *attachedTo(TS ts) {
  PetscObject container = nullptr;
  void *data = nullptr;
  if (PetscObjectQuery(asObject(ts), Data::key, &container) != PETSC_SUCCESS || !container) return nullptr;
  if (PetscContainerGetPointer(reinterpret_cast<PetscContainer>(container), &data) != PETSC_SUCCESS) return nullptr;
  return static_cast<Data *>(data);
}

/// The TS does not own it. Null removes it.
template <class Data> PetscErrorCode attach(TS ts, Data *data) {
  Owned<PetscContainer> container;
  if (data) {
    PetscCall(PetscContainerCreate(PETSC_COMM_SELF, container.out()));
    PetscCall(PetscContainerSetPointer(container, data));
  }
  return PetscObjectCompose(asObject(ts), Data::key, asObject(container.get()));
}

} // namespace tsswept
