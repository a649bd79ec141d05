/* Diffusion as an ordinary PETSc program, for any explicit or implicit TS type. stiff.h has the problems.
 *
 * -pde <forced,phases,porous> -n <points per direction>
 * It prints the steps, the calls on the first rank, the error (of `forced` only), two norms and the time in TSSolve().
 * -view_last binary:<file> saves the solution, and -compare <file> gives the error against one that was saved. */
#include "stiff.h"

#include <petscts.h>

static PetscErrorCode Fill(DM da, const Model *m, PetscReal t, Vec U) {
  DMDALocalInfo g;
  PetscScalar **u;
  PetscCall(DMDAGetLocalInfo(da, &g));
  PetscCall(DMDAVecGetArray(da, U, &u));
  for (PetscInt j = g.ys; j < g.ys + g.ym; j++)
    for (PetscInt i = g.xs; i < g.xs + g.xm; i++) u[j][i] = Value(m, i, j, t);
  return DMDAVecRestoreArray(da, U, &u);
}

static PetscErrorCode FindError(DM da, const Model *m, PetscReal t, Vec U, PetscReal *error) {
  Vec right;
  PetscBool saved;
  PetscCall(VecDuplicate(U, &right));
  PetscCall(LoadComparison(right, &saved));
  if (!saved) PetscCall(m->problem == FORCED ? Fill(da, m, t, right) : VecCopy(U, right));
  PetscCall(VecAXPY(right, -1, U));
  PetscCall(VecNorm(right, NORM_INFINITY, error));
  return VecDestroy(&right);
}

int main(int argc, char **argv) {
  DM da;
  TS ts;
  Vec U;
  Model m;
  PetscInt steps;
  PetscReal error, norm, largest, t;
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(CreateModel(&m));
  const DMBoundaryType boundary = m.problem == FORCED ? DM_BOUNDARY_NONE : DM_BOUNDARY_PERIODIC;
  PetscCall(DMDACreate2d(PETSC_COMM_WORLD, boundary, boundary, DMDA_STENCIL_STAR, m.n, m.n, PETSC_DECIDE, PETSC_DECIDE,
                         1, 1, NULL, NULL, &da));
  PetscCall(DMSetFromOptions(da));
  PetscCall(DMSetUp(da));
  PetscCall(DMCreateGlobalVector(da, &U));
  PetscCall(Fill(da, &m, 0, U));

  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(TSSetDM(ts, da));
  PetscCall(DMDATSSetRHSFunctionLocal(da, INSERT_VALUES, Slope, &m));
  PetscCall(TSSetTimeStep(ts, 0.1 / m.k));
  PetscCall(TSSetMaxTime(ts, m.end));
  PetscCall(TSSetMaxSteps(ts, 1000000000));
  PetscCall(TSSetTolerances(ts, 1e-5, NULL, 1e-5, NULL));
  PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSSetFromOptions(ts));

  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  const double start = MPI_Wtime();
  PetscCall(TSSolve(ts, U));
  const double seconds = MPI_Wtime() - start;

  PetscCall(TSGetTime(ts, &t));
  PetscCall(TSGetStepNumber(ts, &steps));
  PetscCall(VecViewFromOptions(U, NULL, "-view_last"));
  PetscCall(VecNorm(U, NORM_2, &norm));
  PetscCall(VecNorm(U, NORM_INFINITY, &largest));
  PetscCall(FindError(da, &m, t, U, &error));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD,
                        "steps %" PetscInt_FMT " calls %" PetscInt_FMT
                        " error %.3e rms %.9e largest %.9e seconds %.5f\n",
                        steps, m.calls, (double)error, (double)norm / m.n, (double)largest, seconds));
  PetscCall(TSDestroy(&ts));
  PetscCall(VecDestroy(&U));
  PetscCall(DMDestroy(&da));
  PetscCall(PetscFree(m.bump));
  return PetscFinalize();
}
