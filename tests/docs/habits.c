/* The habits of docs/callbacks.md, before and after they are mended: -habit NAME [-mended]. */
#include "../../examples/compat.h"

#include <petscdmda.h>
#include <petscts.h>

enum { steps = 24, receiver = 21 };
enum { BOUNDS, ARRAY, STEP, SPEED, RECEIVER };
static const char *const habits[] = {"bounds", "array", "step", "speed", "receiver"};

typedef struct {
  TS ts;
  DM da;
  PetscInt xs, xm; /* this rank's block */
  PetscScalar *array, trace[steps + 1];
  Vec conductivity;
  PetscReal speed;
  PetscInt habit;
  PetscBool mended;
} Model;

static PetscReal LargestValue(const DMDALocalInfo *g, const PetscScalar *u) {
  PetscReal largest = 0;
  for (PetscInt i = g->xs; i < g->xs + g->xm; i++) largest = PetscMax(largest, PetscAbsScalar(u[i]));
  return largest;
}

static PetscErrorCode Before(Model *model, const DMDALocalInfo *g, const PetscScalar *u, PetscScalar *f) {
  PetscReal speed = LargestValue(g, u);
  PetscInt step;
  switch (model->habit) {
  case BOUNDS:
    for (PetscInt i = model->xs; i < model->xs + model->xm; i++) f[i] = u[i - 1] - 2 * u[i] + u[i + 1];
    break;
  case ARRAY:
    for (PetscInt i = g->xs; i < g->xs + g->xm; i++) f[i] *= model->array[i - g->xs];
    break;
  case STEP:
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &speed, 1, MPIU_REAL, MPI_MAX, PETSC_COMM_WORLD));
    PetscCall(TSSetTimeStep(model->ts, 0.2 / speed));
    break;
  case SPEED:
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &speed, 1, MPIU_REAL, MPI_MAX, PETSC_COMM_WORLD));
    for (PetscInt i = g->xs; i < g->xs + g->xm; i++) f[i] *= speed;
    break;
  default:
    PetscCall(TSGetStepNumber(model->ts, &step));
    if (g->xs <= receiver && receiver < g->xs + g->xm) model->trace[step] = u[receiver];
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode After(Model *model, const DMDALocalInfo *g, const PetscScalar *u, PetscScalar *f) {
  const PetscScalar *k;
  if (model->habit == ARRAY) {
    PetscCall(DMDAVecGetArrayRead(model->da, model->conductivity, &k));
    for (PetscInt i = g->xs; i < g->xs + g->xm; i++) f[i] *= k[i];
    PetscCall(DMDAVecRestoreArrayRead(model->da, model->conductivity, &k));
  }
  for (PetscInt i = g->xs; i < g->xs + g->xm && model->habit == SPEED; i++) f[i] *= model->speed;
  return PETSC_SUCCESS;
}

static PetscErrorCode Diffuse(DMDALocalInfo *g, PetscReal t, void *in, void *out, void *ctx) {
  Model *model = ctx;
  const PetscScalar *u = in;
  PetscScalar *f = out;
  PetscInt xs, xm;
  PetscCall(DMDAGetCorners(model->da, &xs, NULL, NULL, &xm, NULL, NULL));
  for (PetscInt i = xs; i < xs + xm; i++) f[i] = u[i - 1] - 2 * u[i] + u[i + 1];
  return (model->mended ? After : Before)(model, g, u, f);
}

static PetscErrorCode LimitStep(TS ts, PetscInt step, PetscReal t, Vec U, void *ctx) {
  PetscReal speed;
  PetscCall(VecNorm(U, NORM_INFINITY, &speed));
  return TSSetTimeStep(ts, 0.2 / speed);
}

static PetscErrorCode FindSpeed(TS ts) {
  Model *model;
  Vec U;
  PetscCall(TSGetApplicationContext(ts, &model));
  PetscCall(TSGetSolution(ts, &U));
  return VecNorm(U, NORM_INFINITY, &model->speed);
}

static PetscErrorCode Record(TS ts, PetscInt step, PetscReal t, Vec U, void *ctx) {
  Model *model = ctx;
  const PetscScalar *u;
  PetscCall(DMDAVecGetArrayRead(model->da, U, &u));
  if (model->xs <= receiver && receiver < model->xs + model->xm) model->trace[step] = u[receiver];
  return DMDAVecRestoreArrayRead(model->da, U, &u);
}

static PetscErrorCode Report(const Model *model, Vec U) {
  PetscReal norm, sum = 0;
  const PetscBool owner = (PetscBool)(model->xs <= receiver && receiver < model->xs + model->xm);
  for (PetscInt step = 0; step <= steps && owner; step++) sum += PetscRealPart(model->trace[step]);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPIU_REAL, MPI_SUM, PETSC_COMM_WORLD));
  PetscCall(VecNorm(U, NORM_2, &norm));
  return PetscPrintf(PETSC_COMM_WORLD, "norm %.10e\ntrace %.10e\n", (double)norm, (double)sum);
}

int main(int argc, char **argv) {
  Model model = {0};
  Vec U;
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscOptionsGetEList(NULL, NULL, "-habit", habits, RECEIVER + 1, &model.habit, NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-mended", &model.mended, NULL));
  PetscCall(DMDACreate1d(PETSC_COMM_WORLD, DM_BOUNDARY_PERIODIC, 40, 1, 1, NULL, &model.da));
  PetscCall(DMSetUp(model.da));
  PetscCall(DMDAGetCorners(model.da, &model.xs, NULL, NULL, &model.xm, NULL, NULL));
  PetscCall(DMCreateGlobalVector(model.da, &U));
  PetscCall(DMCreateGlobalVector(model.da, &model.conductivity));
  PetscCall(VecSetRandom(U, NULL));
  PetscCall(VecCopy(U, model.conductivity));
  if (!model.mended) PetscCall(VecGetArray(model.conductivity, &model.array));

  PetscCall(TSCreate(PETSC_COMM_WORLD, &model.ts));
  PetscCall(TSSetDM(model.ts, model.da));
  PetscCall(TSSetApplicationContext(model.ts, &model));
  PetscCall(DMDATSSetRHSFunctionLocal(model.da, INSERT_VALUES, Diffuse, &model));
  if (model.mended && model.habit == STEP) PetscCall(TSMonitorSet(model.ts, LimitStep, NULL, NULL));
  if (model.mended && model.habit == SPEED) PetscCall(TSSetPreStep(model.ts, FindSpeed));
  if (model.mended && model.habit == RECEIVER) PetscCall(TSMonitorSet(model.ts, Record, &model, NULL));
  PetscCall(TSSetType(model.ts, TSRK));
  PetscCall(TSRKSetType(model.ts, TSRK4));
  PetscCall(TSSetTimeStep(model.ts, 0.1));
  PetscCall(TSSetMaxSteps(model.ts, steps));
  PetscCall(TSSetExactFinalTime(model.ts, TS_EXACTFINALTIME_STEPOVER));
  PetscCall(TSSetFromOptions(model.ts));
  PetscErrorCode (*volatile solve)(TS, Vec) = TSSolve;
  PetscCall(solve(model.ts, U));
  PetscCall(Report(&model, U));

  if (!model.mended) PetscCall(VecRestoreArray(model.conductivity, &model.array));
  PetscCall(TSDestroy(&model.ts));
  PetscCall(VecDestroy(&model.conductivity));
  PetscCall(VecDestroy(&U));
  PetscCall(DMDestroy(&model.da));
  return PetscFinalize();
}
