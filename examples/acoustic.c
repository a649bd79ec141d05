static const char help[] = "An acoustic wave on a staggered grid, with two layers, a point source, absorbing\n\
edges, and receivers that write traces.txt. It is acoustic_loop.c in substeps; see docs/loops.md.\n\n";

#include "acoustic.h"
#include "compat.h"

#include <petsctsswept.h>

/* The pressure lies at the centre of a cell, and the velocities on its faces towards larger i and j. */
typedef struct {
  PetscScalar p, vx, vy;
} Point;

typedef struct {
  PetscScalar buoyancy, modulus, damping;
} Medium;

static PetscBool Holds(const DMDALocalInfo *g, const int point[2]) {
  return point[0] >= g->xs && point[0] < g->xs + g->xm && point[1] >= g->ys && point[1] < g->ys + g->ym;
}

static PetscErrorCode MediumAt(PetscInt i, PetscInt j, PetscInt k, PetscScalar values[], void *ctx) {
  *(Medium *)values = (Medium){Buoyancy(j), BulkModulus(j), Damping(i, j)};
  return PETSC_SUCCESS;
}

static PetscErrorCode UpdateVelocity(const TSSweptBox *box, void *ctx) {
  const DMDALocalInfo *g = &box->grid;
  const Point *const *u = box->in;
  const Medium *const *m = box->coefficients[0];
  Point **out = box->out;

  for (PetscInt j = g->ys; j < g->ys + g->ym; j++)
    for (PetscInt i = g->xs; i < g->xs + g->xm; i++) {
      const PetscScalar bx = (m[j][i].buoyancy + m[j][i + 1].buoyancy) / 2;
      const PetscScalar by = (m[j][i].buoyancy + m[j + 1][i].buoyancy) / 2;
      out[j][i].vx = m[j][i].damping * (u[j][i].vx - box->dt * bx * (u[j][i + 1].p - u[j][i].p));
      out[j][i].vy = m[j][i].damping * (u[j][i].vy - box->dt * by * (u[j + 1][i].p - u[j][i].p));
      out[j][i].p = u[j][i].p;
    }
  return PETSC_SUCCESS;
}

static PetscErrorCode UpdatePressure(const TSSweptBox *box, void *ctx) {
  const DMDALocalInfo *g = &box->grid;
  const Point *const *u = box->in;
  const Medium *const *m = box->coefficients[0];
  Point **out = box->out;

  for (PetscInt j = g->ys; j < g->ys + g->ym; j++)
    for (PetscInt i = g->xs; i < g->xs + g->xm; i++) {
      const PetscScalar divergence = u[j][i].vx - u[j][i - 1].vx + u[j][i].vy - u[j - 1][i].vy;
      out[j][i].p = m[j][i].damping * (u[j][i].p - box->dt * m[j][i].modulus * divergence);
      out[j][i].vx = u[j][i].vx;
      out[j][i].vy = u[j][i].vy;
    }
  if (Holds(g, source)) out[source[1]][source[0]].p += box->dt * Wavelet(box->time + box->dt / 2);
  return PETSC_SUCCESS;
}

/* A monitor sees every step once, and each point on the rank that owns it. */
static PetscErrorCode Record(TS ts, PetscInt step, PetscReal time, Vec U, void *ctx) {
  double(*traces)[RECEIVERS] = ctx;
  DM da;
  DMDALocalInfo g;
  const Point **u;

  PetscFunctionBeginUser;
  if (step < 0) PetscFunctionReturn(PETSC_SUCCESS); /* PETSc marks an interpolated solution so. */
  PetscCall(TSGetDM(ts, &da));
  PetscCall(DMDAGetLocalInfo(da, &g));
  PetscCall(DMDAVecGetArrayRead(da, U, &u));
  for (int r = 0; r < RECEIVERS; r++)
    if (Holds(&g, receivers[r])) traces[step][r] = PetscRealPart(u[receivers[r][1]][receivers[r][0]].p);
  PetscCall(DMDAVecRestoreArrayRead(da, U, &u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv) {
  DM da;
  TS ts;
  Vec u, medium;
  PetscInt steps;
  PetscMPIInt rank;
  double(*traces)[RECEIVERS];

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(DMDACreate2d(PETSC_COMM_WORLD, DM_BOUNDARY_GHOSTED, DM_BOUNDARY_GHOSTED, DMDA_STENCIL_STAR, NX, NY,
                         PETSC_DECIDE, PETSC_DECIDE, 3, 1, NULL, NULL, &da));
  PetscCall(DMSetUp(da));
  PetscCall(DMCreateGlobalVector(da, &u));
  PetscCall(DMCreateGlobalVector(da, &medium));

  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(TSSetDM(ts, da));
  PetscCall(TSSweptComputeInitialValues(ts, medium, MediumAt, NULL));
  PetscCall(TSSweptAddCoefficient(ts, medium));
  PetscCall(TSSweptAddSubstep(ts, UpdateVelocity, NULL, NULL));
  PetscCall(TSSweptAddSubstep(ts, UpdatePressure, NULL, NULL));
  PetscCall(TSSetTimeStep(ts, DT));
  PetscCall(TSSetMaxSteps(ts, STEPS));
  PetscCall(TSSetFromOptions(ts));

  PetscCall(TSGetMaxSteps(ts, &steps));
  PetscCall(PetscCalloc1(steps + 1, &traces));
  PetscCall(TSMonitorSet(ts, Record, traces, NULL));
  PetscCall(TSSolve(ts, u));

  PetscCall(TSGetStepNumber(ts, &steps));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, traces, (steps + 1) * RECEIVERS, MPI_DOUBLE, MPI_SUM, PETSC_COMM_WORLD));
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCheck(rank > 0 || WriteTraces(traces, steps), PETSC_COMM_SELF, PETSC_ERR_FILE_WRITE,
             "Cannot write traces.txt. Run in a folder that you may write to");

  PetscCall(PetscFree(traces));
  PetscCall(TSDestroy(&ts));
  PetscCall(VecDestroy(&medium));
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&da));
  PetscCall(PetscFinalize());
  return 0;
}
