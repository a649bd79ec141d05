// What the library must know of a Python interpreter in its process. It is not linked with one.
#pragma once

#include "petsc/compat.hpp"

namespace tsswept {

bool pythonRuns();

/// A petsc4py callback that fails leaves its exception pending.
void clearPythonError();
void flushPythonOutput();
/// Overwrites the numbers that Python has freed lately. It leaks what it takes for that, and so is for a copy of the
/// process.
void wipeFreedNumbers();
/// Raises KeyboardInterrupt in the main thread soon, if that is `wanted` then. A signal handler may call it.
using Interrupter = void (*)(bool (*wanted)());
/// It is null unless Python runs.
Interrupter pythonInterrupter();

/// This is collective. Destroys the objects that a Python program has dropped, if any rank finds that `due`. Python is
/// slow to find them, since it cannot see their memory, and in parallel petsc4py only puts them aside.
PetscErrorCode collectDroppedObjects(MPI_Comm comm, bool &due);

} // namespace tsswept
