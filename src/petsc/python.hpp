// What the library must know of a Python interpreter in its process. It is not linked with one.
#pragma once

#include "petsc/compat.hpp"

#include <cstdint>
#include <vector>

namespace tsswept {

bool pythonRuns();

/// A petsc4py callback that fails leaves its exception pending.
void clearPythonError();

/// Counts the references to None, to True and to False, and all references, that are a few steps away from this object.
std::vector<std::uint64_t> countPythonFlags(void *object);
/// This changes with any integer or real number among the same objects, and with their number.
std::uint64_t digestPythonNumbers(void *object);

/// This is collective. Destroys the objects that a Python program has dropped, if any rank finds that `due`. Python is
/// slow to find them, since it cannot see their memory, and in parallel petsc4py only puts them aside.
PetscErrorCode collectDroppedObjects(MPI_Comm comm, bool &due);

} // namespace tsswept
