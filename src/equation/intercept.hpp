// Holds back the calls with which a right-hand side on a box could hang or end the job.
//
// Ranks evaluate different numbers of boxes, so a collective in the callback would wait for good, or meet the wrong
// one. During a Trial it is therefore noted and not made. At all other times the calls pass through unchanged.
#pragma once

#include "petsc/compat.hpp"

namespace tsswept {

/// Covers all that is loaded by now, and returns whether that was possible. It costs little if nothing is new.
/// The locks of the program, and of the library that holds `callback`, are followed too.
bool interceptCalls(const void *callback);
/// Finds where PETSc counts the message tags of an object's communicator, or gives null. This is collective.
PetscErrorCode findTagCounter(MPI_Comm comm, PetscMPIInt *&counter);

} // namespace tsswept
