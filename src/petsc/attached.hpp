// Our data on a PETSc object, for the operations that PETSc calls without a context.
#pragma once

#include "petsc/owned.hpp"

namespace tsswept {

/// Returns null if there is none. `Data::key` names it.
template <class Data, class Object> Data *attachedTo(Object object) {
  PetscObject container = nullptr;
  void *data = nullptr;
  if (PetscObjectQuery(asObject(object), Data::key, &container) != PETSC_SUCCESS || !container) return nullptr;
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

/// The object owns a copy of `data`, until it is destroyed or given another.
template <class Data, class Object> PetscErrorCode give(Object object, Data data) {
  Owned<PetscContainer> container;
  PetscCall(PetscContainerCreate(PETSC_COMM_SELF, container.out()));
  PetscCall(PetscContainerSetPointer(container, new Data(std::move(data))));
#if PETSC_VERSION_LT(3, 23, 0)
  PetscCall(PetscContainerSetUserDestroy(container, [](void *held) -> PetscErrorCode {
    delete static_cast<Data *>(held);
    return PETSC_SUCCESS;
  }));
#else
  PetscCall(PetscContainerSetCtxDestroy(container, [](auto place) -> PetscErrorCode {
    delete static_cast<Data *>(*static_cast<void **>(place));
    return PETSC_SUCCESS;
  }));
#endif
  return PetscObjectCompose(asObject(object), Data::key, asObject(container.get()));
}

} // namespace tsswept
