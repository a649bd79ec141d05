static const char help[] = "A wave is driven for a while and dies away. A second field is zero but for rounding.\n\
  -rounding <factor>  scales that field\n\
  -tiny               makes it a tiny one instead, to which the calls of the right-hand side are added in mid-run\n\
  -nan_under <types>  turns the wave into NaN from step 21 on, if the TS has one of these types\n\
  -far <points>       writes a file if the right-hand side gets a box that starts this far from the rank's block's start\n\
  -hook               adds a post-step hook\n";

#include "../../examples/compat.h"

#include <petscdmda.h>
#include <petscts.h>

enum { POINTS = 400, STEPS = 300 };

typedef struct {
  PetscScalar wave, rest;
} Point;

typedef struct {
  PetscReal rounding, calls;
  PetscBool spoils;
  PetscInt far, start;
} Model;

static PetscErrorCode Slope(DMDALocalInfo *g, PetscReal t, void *in, void *out, void *ctx) {
  const Point *u = in;
  Point *f = out;
  Model *m = ctx;
  for (PetscInt i = g->xs; i < g->xs + g->xm; i++) {
    const PetscScalar west = u[i - 1].wave, here = u[i].wave, east = u[i + 1].wave, bend = west - 2 * here + east;
    f[i].wave = m->spoils && t > 2.01 ? NAN : bend + (t < 1.01 ? PetscSinReal(0.8 * PETSC_PI * (i % 5)) : 0);
    f[i].rest = m->rounding * ((east - here) + (west - here) - bend);
  }
  if (g->xs == 0) m->calls++;
  if (t > 1 && g->xs == m->start + m->far) {
    FILE *file = fopen("far", "w");
    if (file) fclose(file);
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode Hook(TS ts) { return PETSC_SUCCESS; }

int main(int argc, char **argv) {
  DM da;
  TS ts;
  Vec u;
  TSType type;
  Model m = {.far = 2 * POINTS};
  char types[64] = "";
  PetscBool tiny, hook;
  PetscReal norms[2];
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-rounding", &m.rounding, NULL));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-nan_under", types, sizeof types, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-far", &m.far, NULL));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-tiny", &tiny));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-hook", &hook));
  PetscCall(DMDACreate1d(PETSC_COMM_WORLD, DM_BOUNDARY_PERIODIC, POINTS, 2, 1, NULL, &da));
  PetscCall(DMSetUp(da));
  PetscCall(DMDAGetCorners(da, &m.start, NULL, NULL, NULL, NULL, NULL));
  PetscCall(DMDATSSetRHSFunctionLocal(da, INSERT_VALUES, Slope, &m));
  PetscCall(DMCreateGlobalVector(da, &u));

  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(TSSetDM(ts, da));
  PetscCall(TSSetType(ts, TSRK));
  PetscCall(TSRKSetType(ts, TSRK4));
  PetscCall(TSSetTimeStep(ts, 0.1));
  PetscCall(TSSetMaxSteps(ts, STEPS));
  PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_STEPOVER));
  if (hook) PetscCall(TSSetPostStep(ts, Hook));
  PetscCall(TSSetFromOptions(ts));
  PetscCall(TSGetType(ts, &type));
  m.spoils = strstr(types, type) ? PETSC_TRUE : PETSC_FALSE;
  PetscCall(TSSolve(ts, u));
  if (tiny) {
    PetscCallMPI(MPI_Bcast(&m.calls, 1, MPIU_REAL, 0, PETSC_COMM_WORLD));
    PetscCall(VecStrideSet(u, 1, 1e-25 * m.calls));
    PetscCall(TSSetMaxSteps(ts, STEPS + 1));
    PetscCall(TSSolve(ts, u));
  }

  PetscCall(VecStrideNormAll(u, NORM_2, norms));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "norms %.12e %.12e\n", (double)norms[0], (double)norms[1]));
  if (m.rounding > 0) PetscCall(PetscPrintf(PETSC_COMM_WORLD, "digits %.6f\n", -log10((double)norms[1])));
  PetscCall(TSDestroy(&ts));
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&da));
  return PetscFinalize();
}
