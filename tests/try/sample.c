static const char help[] = "A plain PETSc program for tsswept-try, whose options give it the habits of real ones.\n";

#include "../../examples/compat.h"

#include <petscdmda.h>
#include <petscts.h>

#include <unistd.h>

enum { POINTS = 64, STEPS = 60 };

typedef struct {
  PetscReal calls, amplitude;
  PetscBool reduces, smooth;
  PetscInt shot, shot_step; /* The point is this rank's to fire at for one step, unless it is negative. */
  DMDALocalInfo cached;
} Model;

static PetscBool Has(const char *option) {
  PetscBool given = PETSC_FALSE;
  PetscCallAbort(PETSC_COMM_WORLD, PetscOptionsHasName(NULL, NULL, option, &given));
  return given;
}

static PetscErrorCode Diffuse(DMDALocalInfo *g, PetscReal t, void *in, void *out, void *ctx) {
  const PetscScalar *u = in;
  PetscScalar *f = out;
  Model *model = ctx;
  const DMDALocalInfo *bounds = model->cached.xm ? &model->cached : g;
  for (PetscInt i = bounds->xs; i < bounds->xs + bounds->xm; i++)
    f[i] = u[i - 1] - 2 * u[i] + u[i + 1] + (model->smooth ? 0 : PetscSinReal(t + i));
  if (g->xs <= model->shot && model->shot < g->xs + g->xm && PetscAbsReal(10 * t - model->shot_step) < 0.5)
    f[model->shot] += 1;
  if (g->xs == 0) model->calls++; /* The library lets a count of the calls pass. */
  if (model->reduces) PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  return PETSC_SUCCESS;
}

/* Puts back what the right-hand side has added up. */
static PetscErrorCode Refill(Model *model, Vec u) {
  PetscCallMPI(MPI_Bcast(&model->calls, 1, MPIU_REAL, 0, PETSC_COMM_WORLD));
  return VecShift(u, model->calls / POINTS);
}

static PetscErrorCode Solve(Model *model, const char *prefix) {
  DM da;
  TS ts;
  Vec u;
  TSType type;
  PetscReal norm;
  PetscCall(DMDACreate1d(PETSC_COMM_WORLD, DM_BOUNDARY_GHOSTED, POINTS, 1, 1, NULL, &da));
  PetscCall(DMSetUp(da));
  if (Has("-caches")) PetscCall(DMDAGetLocalInfo(da, &model->cached));
  PetscCall(DMDATSSetRHSFunctionLocal(da, INSERT_VALUES, Diffuse, model));
  PetscCall(DMCreateGlobalVector(da, &u));
  PetscCall(VecSet(u, model->amplitude));
  for (PetscInt i = 0; model->smooth && i < POINTS; i++)
    PetscCall(VecSetValue(u, i, PetscSinReal(PETSC_PI * (i + 1) / (POINTS + 1)), INSERT_VALUES));
  PetscCall(VecAssemblyBegin(u));
  PetscCall(VecAssemblyEnd(u));
  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(TSSetOptionsPrefix(ts, prefix));
  PetscCall(TSSetDM(ts, da));
  PetscCall(TSSetSolution(ts, u));
  PetscCall(TSSetTimeStep(ts, 0.1));
  PetscCall(TSSetMaxSteps(ts, STEPS));
  PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_STEPOVER));
  if (!Has("-no_options")) PetscCall(TSSetFromOptions(ts));
  if (Has("-sets_type")) PetscCall(TSSetType(ts, TSSSP));

  if (Has("-loop"))
    for (PetscInt step = 0; step < STEPS; step++) PetscCall(TSStep(ts));
  else PetscCall(TSSolve(ts, u));
  if (Has("-twice")) {
    if (Has("-refills")) PetscCall(Refill(model, u));
    PetscCall(TSSetMaxSteps(ts, 2 * STEPS));
    PetscCall(TSSolve(ts, u));
  }
  PetscCall(TSGetType(ts, &type));
  PetscCheck(!Has("-insists") || strcmp(type, "swept") != 0, PETSC_COMM_WORLD, PETSC_ERR_USER, "An unwelcome type");
  PetscCall(VecNorm(u, NORM_2, &norm));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "norm %.17g\n", (double)norm));
  if (!Has("-leaks")) PetscCall(TSDestroy(&ts));
  PetscCall(VecDestroy(&u));
  return DMDestroy(&da);
}

static PetscErrorCode ReadAmplitude(const char *path, Model *model) {
  char line[32] = "";
  FILE *file = fopen(path, "r");
  PetscCheck(file && fgets(line, sizeof line, file), PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN, "No file %s", path);
  fclose(file);
  model->amplitude = strtod(line, NULL);
  return PETSC_SUCCESS;
}

int main(int argc, char **argv) {
  char path[PETSC_MAX_PATH_LEN];
  PetscBool given;
  PetscMPIInt rank;
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  Model model = {0, 1, Has("-reduces"), Has("-smooth"), -1, 0, {0}};
  if (rank == 1) PetscCall(PetscOptionsGetInt(NULL, NULL, "-shot", &model.shot, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-shot_step", &model.shot_step, NULL));
  const double start = MPI_Wtime();
  PetscCall(PetscOptionsGetString(NULL, NULL, "-read", path, sizeof path, &given));
  if (given) PetscCall(ReadAmplitude(path, &model));
  int seed = (int)(getpid() % 100000);
  PetscCallMPI(MPI_Bcast(&seed, 1, MPI_INT, 0, PETSC_COMM_WORLD));
  if (Has("-random")) model.amplitude += 1e-3 * seed;

  PetscCall(Solve(&model, NULL));
  if (Has("-progress") && MPI_Wtime() - start > 1) printf("still running\n");
  if (Has("-second")) PetscCall(Solve(&model, "second_"));

  printf("rank %d is done\n", rank);
  if (Has("-timing")) printf("%.6f and %.1f\n", MPI_Wtime() - start, MPI_Wtime() - start);
  if (Has("-calls") && rank == 0) {
    FILE *file = fopen("calls.bin", "w");
    PetscCheck(file && fwrite(&model.calls, sizeof model.calls, 1, file) == 1 && fclose(file) == 0, PETSC_COMM_SELF,
               PETSC_ERR_FILE_WRITE, "Cannot write calls.bin");
    printf("calls %g\n", (double)model.calls);
  }
  PetscCall(PetscFinalize());
  return 0;
}
