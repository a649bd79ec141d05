/* A dam break in shallow water, whose dt follows the CFL limit in one of the usual ways.
 *
 * -dt_from monitor:  a monitor reduces the wave speed and sets dt
 *          callback: the right-hand side reduces the speed into its context, and a post-step hook sets dt from it
 *          start:    the right-hand side reduces it likewise, but dt is set from it only once, before the solve
 *          declared: the right-hand side gives its points' limit to TSSetCFLTimeLocal(), and leaves dt to -ts_swept_cfl
 * -surge makes an inflow begin in mid-run, which more than doubles the speed within a few steps.
 * -audit has a monitor find the largest CFL number of any step, by the speed at its start, without a wait. */
#include "compat.h"

#include <petscdmda.h>
#include <petscts.h>

enum { MONITOR, CALLBACK, START, DECLARED };
static const char *const ways[] = {"monitor", "callback", "start", "declared"};

typedef struct {
  PetscScalar h, hu, hv;
} Water;

typedef struct {
  PetscInt way;
  PetscBool surge;
  PetscReal cfl, end, speed;              /* the speed is the grid's largest, as last reduced */
  PetscReal seen_time, seen_speed, worst; /* for -audit, on this rank's block */
} Model;

static inline PetscReal Speed(Water w) { return PetscMax(fabs(w.hu), fabs(w.hv)) / w.h + sqrt(w.h); }

static inline Water FluxInX(Water a, Water b) {
  const PetscReal ua = a.hu / a.h, ub = b.hu / b.h, s = PetscMax(fabs(ua) + sqrt(a.h), fabs(ub) + sqrt(b.h));
  return (Water){0.5 * (a.hu + b.hu - s * (b.h - a.h)),
                 0.5 * (a.hu * ua + b.hu * ub + 0.5 * (a.h * a.h + b.h * b.h) - s * (b.hu - a.hu)),
                 0.5 * (a.hv * ua + b.hv * ub - s * (b.hv - a.hv))};
}

static inline Water Turned(Water w) { return (Water){w.h, w.hv, w.hu}; }

static PetscErrorCode BlockSpeed(Vec U, PetscReal *speed) {
  const PetscScalar *u;
  PetscInt length;
  PetscCall(VecGetLocalSize(U, &length));
  PetscCall(VecGetArrayRead(U, &u));
  *speed = 0;
  for (PetscInt i = 0; i < length / 3; i++) *speed = PetscMax(*speed, Speed(((const Water *)u)[i]));
  return VecRestoreArrayRead(U, &u);
}

static PetscErrorCode GridSpeed(Vec U, PetscReal *speed) {
  PetscCall(BlockSpeed(U, speed));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, speed, 1, MPIU_REAL, MPI_MAX, PETSC_COMM_WORLD));
  return PETSC_SUCCESS;
}

static PetscErrorCode Slope(TS ts, PetscReal t, Vec U, Vec F, void *ctx) {
  Model *m = ctx;
  DM da;
  DMDALocalInfo g;
  Vec local;
  Water **u, **f;
  PetscCall(TSGetDM(ts, &da));
  PetscCall(DMDAGetLocalInfo(da, &g));
  PetscCall(DMGetLocalVector(da, &local));
  PetscCall(DMGlobalToLocal(da, U, INSERT_VALUES, local));
  PetscCall(DMDAVecGetArrayRead(da, local, &u));
  PetscCall(DMDAVecGetArray(da, F, &f));
  const PetscBool inflow = m->surge && t > 0.5 * m->end && t < 0.5 * m->end + 3;
  for (PetscInt j = g.ys; j < g.ys + g.ym; j++)
    for (PetscInt i = g.xs; i < g.xs + g.xm; i++) {
      const Water c = u[j][i], w = FluxInX(u[j][i - 1], c), e = FluxInX(c, u[j][i + 1]);
      const Water s = Turned(FluxInX(Turned(u[j - 1][i]), Turned(c))),
                  n = Turned(FluxInX(Turned(c), Turned(u[j + 1][i])));
      f[j][i] = (Water){w.h - e.h + s.h - n.h, w.hu - e.hu + s.hu - n.hu, w.hv - e.hv + s.hv - n.hv};
      if (inflow && i >= 4 && i < 12 && j >= 4 && j < 12) f[j][i].h += 3;
    }
  PetscCall(DMDAVecRestoreArray(da, F, &f));
  PetscCall(DMDAVecRestoreArrayRead(da, local, &u));
  PetscCall(DMRestoreLocalVector(da, &local));
  if (m->way == CALLBACK || m->way == START) PetscCall(GridSpeed(U, &m->speed));
  if (m->way == DECLARED) {
    PetscReal speed;
    PetscCall(BlockSpeed(U, &speed));
    PetscCall(TSSetCFLTimeLocal(ts, 1 / speed));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode Steer(TS ts, PetscInt step, PetscReal t, Vec U, void *ctx) {
  Model *m = ctx;
  PetscCall(GridSpeed(U, &m->speed));
  return TSSetTimeStep(ts, m->cfl / m->speed);
}

static PetscErrorCode AfterStep(TS ts) {
  Model *m;
  PetscCall(TSGetApplicationContext(ts, &m));
  return TSSetTimeStep(ts, m->cfl / m->speed);
}

static PetscErrorCode Audit(TS ts, PetscInt step, PetscReal t, Vec U, void *ctx) {
  Model *m = ctx;
  m->worst = PetscMax(m->worst, (t - m->seen_time) * m->seen_speed);
  m->seen_time = t;
  return BlockSpeed(U, &m->seen_speed);
}

int main(int argc, char **argv) {
  DM da;
  DMDALocalInfo g;
  TS ts;
  Vec U;
  Water **u;
  Model m = {.cfl = 0.45, .end = 400};
  PetscBool audit = PETSC_FALSE;
  PetscInt steps;
  PetscReal norm;
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscOptionsGetEList(NULL, NULL, "-dt_from", ways, 4, &m.way, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-cfl", &m.cfl, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-end", &m.end, NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-surge", &m.surge, NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-audit", &audit, NULL));
  PetscCall(DMDACreate2d(PETSC_COMM_WORLD, DM_BOUNDARY_PERIODIC, DM_BOUNDARY_PERIODIC, DMDA_STENCIL_STAR, 32, 64,
                         PETSC_DECIDE, PETSC_DECIDE, 3, 1, NULL, NULL, &da));
  PetscCall(DMSetFromOptions(da));
  PetscCall(DMSetUp(da));
  PetscCall(DMDAGetLocalInfo(da, &g));
  PetscCall(DMCreateGlobalVector(da, &U));
  PetscCall(DMDAVecGetArray(da, U, &u));
  for (PetscInt j = g.ys; j < g.ys + g.ym; j++)
    for (PetscInt i = g.xs; i < g.xs + g.xm; i++)
      u[j][i] = (Water){hypot(i - 0.6 * g.mx, j - 0.45 * g.my) < 0.3 * g.mx ? 2 : 1, 0, 0};
  PetscCall(DMDAVecRestoreArray(da, U, &u));

  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(TSSetDM(ts, da));
  PetscCall(TSSetApplicationContext(ts, &m));
  PetscCall(TSSetRHSFunction(ts, NULL, Slope, &m));
  PetscCall(TSSetType(ts, TSRK));
  PetscCall(TSRKSetType(ts, TSRK3));
  PetscCall(GridSpeed(U, &m.speed));
  PetscCall(TSSetTimeStep(ts, (m.way == START ? 0.5 : 1) * m.cfl / m.speed));
  PetscCall(TSSetMaxTime(ts, m.end));
  PetscCall(TSSetMaxSteps(ts, 1000000000));
  PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_STEPOVER));
  if (m.way == MONITOR) PetscCall(TSMonitorSet(ts, Steer, &m, NULL));
  if (m.way == CALLBACK) PetscCall(TSSetPostStep(ts, AfterStep));
  if (audit) PetscCall(TSMonitorSet(ts, Audit, &m, NULL));
  PetscCall(TSSetFromOptions(ts));

  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  const double start = MPI_Wtime();
  PetscCall(TSSolve(ts, U));
  const double seconds = MPI_Wtime() - start;
  PetscCall(TSGetStepNumber(ts, &steps));
  PetscCall(VecNorm(U, NORM_2, &norm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &m.worst, 1, MPIU_REAL, MPI_MAX, PETSC_COMM_WORLD));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "us_per_step %.4f norm %.15e steps %" PetscInt_FMT " worst_cfl %.6f\n",
                        1e6 * seconds / PetscMax(steps, 1), (double)norm, steps, (double)m.worst));
  PetscCall(TSDestroy(&ts));
  PetscCall(VecDestroy(&U));
  PetscCall(DMDestroy(&da));
  return PetscFinalize();
}
