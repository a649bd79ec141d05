// Sequential Vecs whose length follows the box, and the means to pass them off as the program's own.
#pragma once

#include "petsc/owned.hpp"

#include <petscvec.h>

#include <memory>

#include <algorithm>

namespace tsswept {

/// The operations through which a callback gets at a Vec.
struct VecHooks {
  PetscErrorCode (*open)(Vec, PetscScalar **);
  PetscErrorCode (*open_to_read)(Vec, const PetscScalar **);
  PetscErrorCode (*duplicate)(Vec, Vec *);
  /// This is told of any operation that is not known to work on each value by itself, which fails unless it agrees.
  bool (*allows)(const char *name, bool is_reduction);
  void (*has_reduced)(PetscReal &result);
};

/// The layout that all stand-ins of one shape share, so that one change resizes them all.
class SharedLayout {
public:
  SharedLayout() = default;
  SharedLayout(const SharedLayout &) = delete;
  ~SharedLayout() { (void)PetscLayoutDestroy(&_layout); }

  /// VecGetSize() will give `whole_size`, unless the Vecs are `local`.
  PetscErrorCode setUp(PetscInt block_size, PetscInt capacity, PetscInt whole_size, bool local);
  void resize(PetscInt size);
  PetscInt size() const;
  bool shapes(Vec vec) const;
  /// The values of the new Vec are not set.
  PetscErrorCode createVec(const VecHooks &hooks, Vec *vec) const;

private:
  friend class Disguise;
  PetscLayout _layout = nullptr;
  PetscInt _capacity = 0, _whole_size = 0;
  bool _local = false;
};

/// Makes a standard Vec look like a stand-in for as long as it exists. The Vec keeps its memory.
class Disguise {
public:
  /// A stand-in must have been created before. Without a layout, the Vec only gets the hooks that open it.
  Disguise(Vec vec, const SharedLayout *layout);
  Disguise(const Disguise &) = delete;
  ~Disguise();

private:
  struct Own;
  Owned<Vec> _vec;
  std::unique_ptr<Own> _own;
};

/// Duplicates a standard global Vec of a DMDA. Before 3.22, PETSc makes a new layout for it, with two collectives.
PetscErrorCode duplicateAlone(Vec model, DM dm, Vec *vec);
/// VecCopy() would object to values that a callback has set and not assembled.
PetscErrorCode copyValues(Vec source, Vec target);

/// Tells whether it is the communicator of the stand-ins.
bool isCommunicatorOfBoxes(MPI_Comm comm);

bool isStandard(Vec vec);
/// The array of a standard Vec, without locks, hooks or a change of state.
PetscScalar *&memoryOf(Vec vec);
PetscInt lengthOf(Vec vec);
/// Tells whether the array of a standard Vec is one that the program has supplied.
bool hasProgramsMemory(Vec vec);
/// PETSc caches norms by a Vec's state, and skips work on their strength. This makes it forget them.
void touch(Vec vec);
PetscObjectState stateOf(Vec vec);
/// The count of locks on a Vec, which a call that was cut short leaves wrong.
PetscInt locksOf(Vec vec);
void setLocks(Vec vec, PetscInt locks);
/// Swaps everything but the identities of two standard Vecs. A second call undoes it.
void trade(Vec a, Vec b);

/// It is null if the object has none.
const char *typeOf(PetscObject object);
/// Each step asks this several times, and a call of strcmp() costs more than so short a comparison.
template <class Object, std::size_t length> bool hasType(Object object, const char (&name)[length]) {
  const char *const type = object ? typeOf(asObject(object)) : nullptr;
  return type && std::mismatch(name, name + length, type).first == name + length;
}

/// Tells whether a block of memory begins as an object of PETSc's does.
bool isPetscObject(const char *first, const char *last);
PetscInt referencesTo(PetscObject object);
/// Counts the users of the communicator whose tags are counted at this place.
PetscInt &usersOfCommunicator(PetscMPIInt *tag_counter);
PetscObjectId idOf(PetscObject object);
/// The name is empty unless the program has given one.
const char *givenName(PetscObject object);

} // namespace tsswept
