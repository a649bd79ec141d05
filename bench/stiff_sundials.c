/* The problems of examples/stiff.c under SUNDIALS' LSRKStep, on one core, with the same tolerances and output.
 *
 * -rkl takes RKL in place of RKC. The right-hand side is the example's, on SUNDIALS' own arrays, so this pays for no
 * scatter: only a periodic problem copies its values, to give them ghost points. */
#include "../examples/stiff.h"

#if __has_include(<sundomeigest/sundomeigest_power.h>) /* The linters read this file without SUNDIALS too. */
  #include <arkode/arkode_lsrkstep.h>
  #include <nvector/nvector_serial.h>
  #include <sundomeigest/sundomeigest_power.h>

  #define Require(call) PetscCheck((call) >= 0, PETSC_COMM_SELF, PETSC_ERR_LIB, "SUNDIALS has failed in %s", #call)

typedef struct {
  Model model;
  PetscScalar *ghosted, **u, **f; /* u has a row before the first and after the last */
} Grid;

static int Rhs(sunrealtype t, N_Vector values, N_Vector slopes, void *ctx) {
  Grid *grid = ctx;
  const PetscInt n = grid->model.n;
  PetscScalar *in = N_VGetArrayPointer(values), *out = N_VGetArrayPointer(slopes), **u = grid->u + 1;
  for (PetscInt j = 0; j < n; j++) {
    u[j] = in + (size_t)j * n;
    grid->f[j] = out + (size_t)j * n;
    if (grid->model.problem == FORCED) continue;
    PetscScalar *row = grid->ghosted + (size_t)j * (n + 2) + 1;
    (void)PetscArraycpy(row, u[j], n);
    row[-1] = row[n - 1];
    row[n] = row[0];
    u[j] = row;
  }
  u[-1] = u[n - 1];
  u[n] = u[0];
  DMDALocalInfo info = {.mx = n, .my = n, .xm = n, .ym = n};
  return (int)Slope(&info, t, u, grid->f, &grid->model);
}

static PetscErrorCode Solve(Grid *grid, SUNContext context, N_Vector y, long *steps) {
  PetscBool rkl = PETSC_FALSE;
  PetscReal tolerance = 1e-5, t;
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-rkl", &rkl, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-tolerance", &tolerance, NULL));
  N_Vector guess = N_VClone(y);
  for (sunindextype i = 0; i < N_VGetLength(y); i++) N_VGetArrayPointer(guess)[i] = fmod(1e4 * fabs(sin(i + 1.0)), 1);
  SUNDomEigEstimator estimator = SUNDomEigEstimator_Power(guess, 100, 0.005, context);
  void *stepper = LSRKStepCreateSTS(Rhs, 0, y, context);
  Require(ARKodeSetUserData(stepper, grid));
  Require(ARKodeSStolerances(stepper, tolerance, tolerance));
  Require(LSRKStepSetSTSMethod(stepper, rkl ? ARKODE_LSRK_RKL_2 : ARKODE_LSRK_RKC_2));
  Require(LSRKStepSetDomEigEstimator(stepper, estimator));
  Require(LSRKStepSetMaxNumStages(stepper, 1000));
  Require(ARKodeSetMaxNumSteps(stepper, -1));
  Require(ARKodeSetStopTime(stepper, grid->model.end));
  Require(ARKodeEvolve(stepper, grid->model.end, y, &t, ARK_NORMAL));
  Require(ARKodeGetNumSteps(stepper, steps));
  ARKodeFree(&stepper);
  Require(SUNDomEigEstimator_Destroy(&estimator));
  N_VDestroy(guess);
  return PETSC_SUCCESS;
}

int main(int argc, char **argv) {
  Grid grid;
  SUNContext context;
  Vec right;
  PetscBool saved;
  const PetscScalar *other;
  long steps = 0;
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(CreateModel(&grid.model));
  const PetscInt n = grid.model.n, points = n * n;
  PetscCall(PetscMalloc3(n * (n + 2), &grid.ghosted, n + 2, &grid.u, n, &grid.f));
  Require(SUNContext_Create(SUN_COMM_NULL, &context));
  N_Vector y = N_VNew_Serial(points, context);
  Require(N_VEnableFusedOps_Serial(y, SUNTRUE));
  PetscScalar *values = N_VGetArrayPointer(y);
  for (PetscInt p = 0; p < points; p++) values[p] = Value(&grid.model, p % n, p / n, 0);

  const double start = MPI_Wtime();
  PetscCall(Solve(&grid, context, y, &steps));
  const double seconds = MPI_Wtime() - start;

  double error = 0;
  PetscCall(VecCreateSeq(PETSC_COMM_SELF, points, &right));
  PetscCall(LoadComparison(right, &saved));
  PetscCall(VecGetArrayRead(right, &other));
  for (PetscInt p = 0; p < points && (saved || grid.model.problem == FORCED); p++)
    error = fmax(error, fabs(values[p] - (saved ? other[p] : Value(&grid.model, p % n, p / n, grid.model.end))));
  PetscCall(VecRestoreArrayRead(right, &other));
  PetscCall(PetscPrintf(PETSC_COMM_SELF,
                        "steps %ld calls %" PetscInt_FMT " error %.3e rms %.9e largest %.9e seconds %.5f\n", steps,
                        grid.model.calls, error, sqrt(N_VDotProd(y, y)) / n, N_VMaxNorm(y), seconds));
  PetscCall(VecDestroy(&right));
  N_VDestroy(y);
  Require(SUNContext_Free(&context));
  PetscCall(PetscFree3(grid.ghosted, grid.u, grid.f));
  PetscCall(PetscFree(grid.model.bump));
  return PetscFinalize();
}
#endif
