// Holds back the MPI calls of a right-hand side on a box.
//
// Ranks evaluate different numbers of boxes, so a collective in the callback would wait for good, or meet the wrong
// one. During a Trial it is therefore noted and not made. At all other times the calls pass through unchanged.
#pragma once

#include "petsc/compat.hpp"

namespace tsswept {

/// Covers every function that the MPI library exports, in all that is loaded by now, and returns whether that was
/// possible. It costs little if nothing is new. A program that has noted a function's address earlier is not covered.
bool holdBackMpiCalls();
/// Finds where PETSc counts the message tags of an object's communicator, or gives null. This is collective.
PetscErrorCode findTagCounter(MPI_Comm comm, PetscMPIInt *&counter);

} // namespace tsswept
