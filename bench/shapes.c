/* One cheap equation in the shapes that everyday programs have. It times the whole loop with its set-up, as a user
 * would, and prints that per step of the first dt. The method comes from the usual options.
 *
 * -dim 1|2|3, -n points per rank and direction, -walls, -steps (the end time is that many steps of the first dt)
 * -form local | vec | coefficient (a Vec scattered in each call) | passes (the Laplacian twice)
 * -look none | sometimes (a monitor that acts every 200 steps) | norm (a VecNorm at every step) | hook (a post-step
 *       hook that clips) | loop (TSStep() in a loop) | solves (a TSSolve() for every 10 steps)
 * -last_view is -ts_view, but outside the timed loop. */
#include "../examples/compat.h"

#include <petscdmda.h>
#include <petscts.h>

enum { LOCAL, VEC, COEFFICIENT, PASSES };
enum { NONE, SOMETIMES, NORM, HOOK, LOOP, SOLVES };
static const char *const forms[] = {"local", "vec", "coefficient", "passes"};
static const char *const looks[] = {"none", "sometimes", "norm", "hook", "loop", "solves"};
static PetscInt form, look;
static Vec conductivity;
static PetscReal seen;

#define ROW for (PetscInt i = g->xs; i < g->xs + g->xm; i++)
#define PLANE                                                                                                          \
  for (PetscInt j = g->ys; j < g->ys + g->ym; j++) ROW
#define BLOCK                                                                                                          \
  for (PetscInt k = g->zs; k < g->zs + g->zm; k++) PLANE

/* out = weight * Laplacian(in), times the coefficient if there is one. */
static void Laplacian(const DMDALocalInfo *g, PetscReal weight, void *in, void *coefficient, void *out) {
  if (g->dim == 1) {
    PetscScalar *u = in, *f = out, *c = coefficient;
    ROW f[i] = weight * (u[i - 1] + u[i + 1] - 2 * u[i]);
    if (c) ROW f[i] *= c[i];
  } else if (g->dim == 2) {
    PetscScalar **u = in, **f = out, **c = coefficient;
    PLANE f[j][i] = weight * (u[j][i - 1] + u[j][i + 1] + u[j - 1][i] + u[j + 1][i] - 4 * u[j][i]);
    if (c) PLANE f[j][i] *= c[j][i];
  } else {
    PetscScalar ***u = in, ***f = out, ***c = coefficient;
    BLOCK f[k][j][i] = weight * (u[k][j][i - 1] + u[k][j][i + 1] + u[k][j - 1][i] + u[k][j + 1][i] + u[k - 1][j][i] +
                                 u[k + 1][j][i] - 6 * u[k][j][i]);
    if (c) BLOCK f[k][j][i] *= c[k][j][i];
  }
}

static PetscErrorCode OnArrays(DMDALocalInfo *g, PetscReal t, void *u, void *f, void *ctx) {
  Laplacian(g, 1, u, NULL, f);
  return PETSC_SUCCESS;
}

static PetscErrorCode Pass(DM da, PetscReal weight, Vec in, Vec coefficient, Vec out) {
  DMDALocalInfo g;
  Vec local, local_coefficient = NULL;
  void *u, *f, *c = NULL;
  PetscCall(DMDAGetLocalInfo(da, &g));
  PetscCall(DMGetLocalVector(da, &local));
  if (g.bx != DM_BOUNDARY_PERIODIC) PetscCall(VecZeroEntries(local));
  PetscCall(DMGlobalToLocal(da, in, INSERT_VALUES, local));
  if (coefficient) {
    PetscCall(DMGetLocalVector(da, &local_coefficient));
    PetscCall(DMGlobalToLocal(da, coefficient, INSERT_VALUES, local_coefficient));
    PetscCall(DMDAVecGetArrayRead(da, local_coefficient, &c));
  }
  PetscCall(DMDAVecGetArrayRead(da, local, &u));
  PetscCall(DMDAVecGetArray(da, out, &f));
  Laplacian(&g, weight, u, c, f);
  PetscCall(DMDAVecRestoreArray(da, out, &f));
  PetscCall(DMDAVecRestoreArrayRead(da, local, &u));
  if (coefficient) {
    PetscCall(DMDAVecRestoreArrayRead(da, local_coefficient, &c));
    PetscCall(DMRestoreLocalVector(da, &local_coefficient));
  }
  return DMRestoreLocalVector(da, &local);
}

static PetscErrorCode OnVecs(TS ts, PetscReal t, Vec U, Vec F, void *ctx) {
  DM da;
  Vec between;
  PetscCall(TSGetDM(ts, &da));
  if (form != PASSES) return Pass(da, 1, U, form == COEFFICIENT ? conductivity : NULL, F);
  PetscCall(DMGetGlobalVector(da, &between));
  PetscCall(Pass(da, 1, U, NULL, between));
  PetscCall(Pass(da, -0.08, between, NULL, F));
  return DMRestoreGlobalVector(da, &between);
}

static PetscErrorCode Monitor(TS ts, PetscInt step, PetscReal t, Vec U, void *ctx) {
  return look == NORM || step % 200 == 0 ? VecNorm(U, NORM_INFINITY, &seen) : PETSC_SUCCESS;
}

static PetscErrorCode Clip(TS ts) {
  Vec U;
  PetscInt length;
  PetscScalar *u;
  PetscCall(TSGetSolution(ts, &U));
  PetscCall(VecGetLocalSize(U, &length));
  PetscCall(VecGetArray(U, &u));
  for (PetscInt i = 0; i < length; i++) u[i] = PetscMax(u[i], 0);
  return VecRestoreArray(U, &u);
}

static PetscErrorCode Fill(DM da, Vec V, PetscReal mean, PetscReal swing) {
  DMDALocalInfo info, *g = &info;
  PetscScalar *v;
  PetscInt at = 0;
  PetscCall(DMDAGetLocalInfo(da, g));
  PetscCall(VecGetArray(V, &v));
  BLOCK v[at++] =
      mean + swing * sin(2 * PETSC_PI * i / g->mx) * cos(2 * PETSC_PI * j / g->my) * cos(2 * PETSC_PI * k / g->mz);
  return VecRestoreArray(V, &v);
}

int main(int argc, char **argv) {
  DM da;
  TS ts;
  Vec U;
  PetscInt dim = 2, n = 32, steps = 1000;
  PetscBool walls = PETSC_FALSE;
  PetscMPIInt ranks;
  PetscReal norm, t = 0;
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-dim", &dim, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-n", &n, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-steps", &steps, NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-walls", &walls, NULL));
  PetscCall(PetscOptionsGetEList(NULL, NULL, "-form", forms, 4, &form, NULL));
  PetscCall(PetscOptionsGetEList(NULL, NULL, "-look", looks, 6, &look, NULL));
  const DMBoundaryType b = walls ? DM_BOUNDARY_GHOSTED : DM_BOUNDARY_PERIODIC;
  const PetscReal dt = 0.125, end = steps * dt;
  int grid[3] = {0, 0, 0}; /* the last direction is split first, as PETSC_DECIDE does */
  PetscCallMPI(MPI_Dims_create(ranks, (int)dim, grid));
  const PetscInt px = grid[dim - 1], py = dim > 1 ? grid[dim - 2] : 1, pz = grid[0];
  if (dim == 1) PetscCall(DMDACreate1d(PETSC_COMM_WORLD, b, n * px, 1, 1, NULL, &da));
  if (dim == 2)
    PetscCall(DMDACreate2d(PETSC_COMM_WORLD, b, b, DMDA_STENCIL_STAR, n * px, n * py, px, py, 1, 1, NULL, NULL, &da));
  if (dim == 3)
    PetscCall(DMDACreate3d(PETSC_COMM_WORLD, b, b, b, DMDA_STENCIL_STAR, n * px, n * py, n * pz, px, py, pz, 1, 1, NULL,
                           NULL, NULL, &da));
  PetscCall(DMSetUp(da));
  PetscCall(DMCreateGlobalVector(da, &U));
  PetscCall(Fill(da, U, 1, 0.5));
  if (form == COEFFICIENT) {
    PetscCall(VecDuplicate(U, &conductivity));
    PetscCall(Fill(da, conductivity, 0.8, 0.2));
  }
  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(TSSetDM(ts, da));
  if (form == LOCAL) PetscCall(DMDATSSetRHSFunctionLocal(da, INSERT_VALUES, OnArrays, NULL));
  else PetscCall(TSSetRHSFunction(ts, NULL, OnVecs, NULL));
  if (look == SOMETIMES || look == NORM) PetscCall(TSMonitorSet(ts, Monitor, NULL, NULL));
  if (look == HOOK) PetscCall(TSSetPostStep(ts, Clip));
  PetscCall(TSSetSolution(ts, U));
  PetscCall(TSSetTimeStep(ts, dt));
  PetscCall(TSSetMaxTime(ts, end));
  PetscCall(TSSetMaxSteps(ts, 100 * steps));
  PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSSetFromOptions(ts));

  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  const double start = MPI_Wtime();
  while (t < end - 1e-9) {
    if (look == SOLVES) PetscCall(TSSetMaxTime(ts, PetscMin(end, t + 10 * dt)));
    PetscCall(look == LOOP ? TSStep(ts) : TSSolve(ts, U));
    PetscCall(TSGetTime(ts, &t));
  }
  double seconds = MPI_Wtime() - start;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &seconds, 1, MPI_DOUBLE, MPI_MAX, PETSC_COMM_WORLD));
  PetscCall(VecNorm(U, NORM_2, &norm));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "us_per_step %.4f norm %.15e\n", 1e6 * seconds / steps, (double)norm));
  PetscCall(TSViewFromOptions(ts, NULL, "-last_view"));
  PetscCall(TSDestroy(&ts));
  PetscCall(VecDestroy(&U));
  PetscCall(VecDestroy(&conductivity));
  PetscCall(DMDestroy(&da));
  return PetscFinalize();
}
