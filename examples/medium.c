static const char help[] = "A plane wave meets a lens: u_tt = c(x, y)^2 (u_xx + u_yy) on a periodic grid, by RK4.\n\
The right-hand side reads c from a Vec on a second DMDA, and sweeps as it is.\n\n";

#include "compat.h"

#include <petsctsswept.h>

typedef struct {
  PetscScalar u, rate;
} Field;

typedef struct {
  DM da; /* the solution's grid, with one value per point */
  Vec speed;
} Medium;

static PetscErrorCode RHSFunctionLocal(DMDALocalInfo *g, PetscReal t, void *in, void *out, void *ctx) {
  const Medium *medium = ctx;
  Field **w = in, **f = out;
  const PetscScalar **c;

  PetscFunctionBeginUser;
  PetscCall(DMDAVecGetArrayRead(medium->da, medium->speed, &c));
  for (PetscInt j = g->ys; j < g->ys + g->ym; j++)
    for (PetscInt i = g->xs; i < g->xs + g->xm; i++) {
      const PetscScalar laplacian = w[j][i - 1].u + w[j][i + 1].u + w[j - 1][i].u + w[j + 1][i].u - 4 * w[j][i].u;
      f[j][i] = (Field){w[j][i].rate, c[j][i] * c[j][i] * laplacian};
    }
  PetscCall(DMDAVecRestoreArrayRead(medium->da, medium->speed, &c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The speed falls from 1 to 1/2 in the middle of the grid. */
static PetscErrorCode Lens(PetscInt i, PetscInt j, PetscInt k, PetscScalar c[], void *ctx) {
  const DMDALocalInfo *g = ctx;
  const PetscReal x = (PetscReal)i / (PetscReal)g->mx - 0.5, y = (PetscReal)j / (PetscReal)g->my - 0.5;

  c[0] = 1 - 0.5 * PetscExpReal(-50 * (x * x + y * y));
  return PETSC_SUCCESS;
}

/* A pulse left of the lens, on its way to the right. */
static PetscErrorCode Pulse(PetscInt i, PetscInt j, PetscInt k, PetscScalar w[], void *ctx) {
  const DMDALocalInfo *g = ctx;
  const PetscReal width = (PetscReal)g->mx / 25, x = (PetscReal)i / width - 5;

  w[0] = PetscExpReal(-x * x);
  w[1] = 2 * x / width * w[0];
  return PETSC_SUCCESS;
}

int main(int argc, char **argv) {
  DM da;
  DMDALocalInfo g;
  Medium medium;
  TS ts;
  Vec w;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(TSSweptRegister());
  PetscCall(DMDACreate2d(PETSC_COMM_WORLD, DM_BOUNDARY_PERIODIC, DM_BOUNDARY_PERIODIC, DMDA_STENCIL_STAR, 128, 128,
                         PETSC_DECIDE, PETSC_DECIDE, 2, 1, NULL, NULL, &da));
  PetscCall(DMSetFromOptions(da));
  PetscCall(DMSetUp(da));
  PetscCall(DMDAGetLocalInfo(da, &g));
  PetscCall(DMDASetFieldName(da, 0, "u"));
  PetscCall(DMDASetFieldName(da, 1, "rate"));
  PetscCall(DMCreateGlobalVector(da, &w));
  PetscCall(PetscObjectSetName((PetscObject)w, "wave"));
  PetscCall(DMDACreateCompatibleDMDA(da, 1, &medium.da));
  PetscCall(DMCreateGlobalVector(medium.da, &medium.speed));
  PetscCall(DMDATSSetRHSFunctionLocal(da, INSERT_VALUES, RHSFunctionLocal, &medium));

  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(TSSetDM(ts, da));
  PetscCall(TSSweptComputeInitialValues(ts, w, Pulse, &g));
  PetscCall(TSSweptComputeInitialValues(ts, medium.speed, Lens, &g));
  PetscCall(TSSetType(ts, TSSWEPT));
  PetscCall(TSRKSetType(ts, TSRK4));
  PetscCall(TSSetTimeStep(ts, 0.5));
  PetscCall(TSSetMaxSteps(ts, 180));
  PetscCall(TSSetFromOptions(ts));
  PetscCall(TSSolve(ts, w));

  PetscCall(TSDestroy(&ts));
  PetscCall(VecDestroy(&medium.speed));
  PetscCall(DMDestroy(&medium.da));
  PetscCall(VecDestroy(&w));
  PetscCall(DMDestroy(&da));
  PetscCall(PetscFinalize());
  return 0;
}
