#include "petsc/garbage.hpp"

#include "system/python_api.hpp"

#include <petsc/private/garbagecollector.h>

namespace tsswept {

PetscErrorCode collectDroppedObjects(MPI_Comm comm, bool &due) {
  int anywhere = due;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &anywhere, 1, MPI_INT, MPI_MAX, comm));
  if (!(due = anywhere)) return PETSC_SUCCESS;
  python::call("PyGC_Collect");
  return PetscGarbageCleanup(comm);
}

} // namespace tsswept
