/* Times the solves of speed.c and weno.c. */
#pragma once

#include "../examples/compat.h"

#include <petscts.h>

/* Prints the best time per step of six solves, and the norm of the result. */
static inline PetscErrorCode TimeSixSolves(TS ts, Vec U, PetscInt steps) {
  PetscReal norm, best = PETSC_MAX_REAL;
  for (int round = 1; round <= 6; round++) {
    PetscCall(TSSetMaxSteps(ts, round * steps));
    PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
    const double start = MPI_Wtime();
    PetscCall(TSSolve(ts, U));
    double spent = MPI_Wtime() - start;
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &spent, 1, MPI_DOUBLE, MPI_MAX, PETSC_COMM_WORLD));
    best = PetscMin(best, spent);
  }
  PetscCall(VecNorm(U, NORM_2, &norm));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "us_per_step %.3f norm %.15e\n", 1e6 * best / steps, (double)norm));
  return PETSC_SUCCESS;
}
