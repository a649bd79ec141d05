#pragma once

#include "petsc/compat.hpp"

namespace tsswept {

/// This is collective. Destroys the objects that a Python program has dropped, if any rank finds that `due`. Python is
/// slow to find them, since it cannot see their memory, and in parallel petsc4py only puts them aside.
PetscErrorCode collectDroppedObjects(MPI_Comm comm, bool &due);

} // namespace tsswept
