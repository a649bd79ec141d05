// Sequential Vecs whose length follows the box, and the means to pass them off as the program's own.
#pragma once

#include "petsc/owned.hpp"

#include <petsc/private/vecimpl.h>

namespace tsswept {

/// The layout that all stand-ins of one shape share, so that one change resizes them all.
class SharedLayout {
public:
  SharedLayout() = default;
  SharedLayout(const SharedLayout &) = delete;
  ~SharedLayout() { (void)PetscLayoutDestroy(&_layout); }

  PetscErrorCode setUp(PetscInt block_size, PetscInt capacity) {
    _capacity = capacity;
    return PetscLayoutCreateFromSizes(PETSC_COMM_SELF, 0, 0, block_size, &_layout);
  }
  void resize(PetscInt size) {
    _layout->n = _layout->N = _layout->rend = _layout->range[1] = _layout->oldn = _layout->oldN = size;
  }
  bool shapes(Vec vec) const { return vec->map == _layout; }

  /// The new Vec is zero up to the present size.
  PetscErrorCode createVec(Vec *vec) const {
    PetscScalar *memory = nullptr;
    PetscCall(VecCreateSeqWithArray(PETSC_COMM_SELF, 1, 0, nullptr, vec));
    PetscCall(PetscMalloc1(_capacity, &memory));
    PetscCall(PetscArrayzero(memory, _layout->n));
    PetscCall(VecReplaceArray(*vec, memory));
    return PetscLayoutReference(_layout, &(*vec)->map);
  }

private:
  PetscLayout _layout = nullptr;
  PetscInt _capacity = 0;
};

/// The array of a standard Vec, without locks, hooks or a change of state.
inline PetscScalar *memoryOf(Vec vec) { return *static_cast<PetscScalar **>(vec->data); }

/// PETSc caches norms by a Vec's state, and skips work on their strength.
inline void touch(Vec vec) { vec->hdr.state++; }

/// Swaps everything but the identities of two standard Vecs. A second call undoes it.
inline void trade(Vec a, Vec b) {
  std::swap(*a->ops, *b->ops);
  std::swap(a->map, b->map);
  std::swap(a->data, b->data);
  std::swap(a->hdr.comm, b->hdr.comm);
  std::swap(a->hdr.type_name, b->hdr.type_name);
  touch(a);
}

} // namespace tsswept
