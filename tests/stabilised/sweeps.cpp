// The bits do not depend on the schedule or the ranks, and what cannot sweep takes plain steps of the same method.
#include "line.hpp"

#include <petscdmshell.h>
#include <petsctsswept.hpp>

namespace harness {
namespace {

Trial stiff(PetscInt dim, const std::string &options) {
  Trial trial;
  trial.grid = Grid(dim, std::array{24, 10, 6}[dim - 1]);
  trial.model.coupling = 3000;
  trial.dt = 0.001; // The model has some advection too.
  trial.steps = 150;
  trial.options = options + " -ts_atol 1e-3 -ts_rtol 1e-3 ";
  return trial;
}

Outcome onOneRank(Trial trial) {
  trial.grid.comm = PETSC_COMM_SELF;
  trial.grid.ranks = {1, 1, 1};
  return runSwept(trial, plainSteps);
}

void holdToOneRank(const Trial &trial, Place place = Place()) {
  const Outcome wanted = onOneRank(trial);
  const std::pair<const char *, TSSweptSchedule> ways[] = {
      {"-ts_swept_schedule swept", TS_SWEPT_SCHEDULE_SWEPT},
      {"-ts_swept_depth 2 -ts_swept_rule cone -ts_swept_schedule swept", TS_SWEPT_SCHEDULE_SWEPT},
      {"-ts_swept_schedule halo -ts_swept_depth 3", TS_SWEPT_SCHEDULE_HALO},
      {plainSteps, TS_SWEPT_SCHEDULE_CLASSIC}};
  for (const auto &[options, schedule] : ways) {
    const Outcome outcome = runSwept(trial, options);
    expectSchedule(outcome, schedule, place);
    expectSameBits(outcome, wanted, place);
  }
  expectSameBits(runSwept(trial, "-ts_swept_plain_steps 1"), wanted, place);
}

CASE(sweeps, callbacksGiveTheBitsOfOneRank) {
  int turn = 0;
  for (PetscInt dim = 1; dim <= 3; dim++)
    for (const char *control : {"", fixedStep}) {
      Trial trial = stiff(dim, stabilised[(turn + dim) % 2] + std::string(control));
      trial.form = bothForms[turn % 2];
      trial.grid.dof = dim == 2 ? 2 : 1;
      trial.grid.boundary[dim - 1] = std::array{DM_BOUNDARY_PERIODIC, DM_BOUNDARY_NONE, DM_BOUNDARY_GHOSTED}[turn % 3];
      if (turn++ == 2) trial.grid.stencil = DMDA_STENCIL_BOX;
      holdToOneRank(trial);
    }
}

CASE(sweeps, agreeWithPetscWithinTheTolerance) {
  Trial trial = stiff(2, "");
  trial.model.coupling = 300;
  trial.steps = 100000;
  trial.options += "-ts_max_time 1.5";
  const Outcome wanted = runPetsc(trial);
  for (const char *method : stabilised) {
    const Outcome outcome = runSwept(trial, method + std::string("-ts_atol 1e-5 -ts_rtol 1e-5"));
    expectSchedule(outcome, TS_SWEPT_SCHEDULE_SWEPT);
    expectAtMost(relativeDifference(outcome.solution, wanted.solution), 2e-3, "the difference");
  }
}

CASE(sweeps, lambdasGiveTheBitsOfOneRank) {
  for (PetscInt dim = 1; dim <= 3; dim++) {
    Trial trial = stiff(dim, stabilised[dim % 2] + std::string(dim == 2 ? fixedStep : ""));
    trial.form = Form::none;
    trial.prepare = [dim](Solver &solver) {
      ok(tsswept::setRHSFunction<PetscScalar>(solver.ts, [y = int{dim > 1}, z = int{dim > 2}](auto u) {
        const PetscScalar around = u(-1, 0, 0) + u(1, 0, 0) + u(0, -y, 0) + u(0, y, 0) + u(0, 0, -z) + u(0, 0, z);
        return 900.0 * (around - 6.0 * u(0, 0, 0)) - u(0, 0, 0) * u(0, 0, 0) + u.time * (u.i % 3);
      }));
    };
    holdToOneRank(trial);
  }
}

CASE(sweeps, waitOncePerManyStages) {
  const Outcome outcome =
      runSwept(Forced::line(1e4).trial(0.01, "-ts_swept_method rkc -ts_max_time 4"), "-ts_swept_depth 8");
  const PetscInt64 waits = outcome.count(TS_SWEPT_COUNTER_EXCHANGES) + outcome.count(TS_SWEPT_COUNTER_DELIVERIES) +
                           outcome.count(TS_SWEPT_COUNTER_REDUCTIONS);
  expectSchedule(outcome, TS_SWEPT_SCHEDULE_SWEPT);
  expectAtMost(static_cast<double>(waits), static_cast<double>(outcome.count(TS_SWEPT_COUNTER_LEVELS)) / 5,
               "the waits");
}

CASE(sweeps, oneSmallRankTakesPlainSteps) {
  for (const DMBoundaryType boundary :
       {DM_BOUNDARY_PERIODIC, DM_BOUNDARY_NONE, DM_BOUNDARY_GHOSTED, DM_BOUNDARY_MIRROR}) {
    Trial trial = stiff(2, "-ts_swept_method rkc");
    trial.grid = Grid(2, 8, PETSC_COMM_SELF);
    trial.grid.boundary[0] = boundary;
    const Outcome outcome = runSwept(trial, "-ts_swept_plain_steps 1");
    expectSchedule(outcome, TS_SWEPT_SCHEDULE_CLASSIC);
    expectMention(outcome.why, "one rank");
    expectEqual(outcome.count(TS_SWEPT_COUNTER_PROBES), 0, "the probes");
    expectSameBits(outcome, onOneRank(trial));
  }
}

/// From `onset` on it needs a maximum over the grid, or else writes to U.
struct Unsweepable {
  static PetscErrorCode call(TS ts, PetscReal t, Vec U, Vec F, void *context) {
    const Unsweepable &self = *static_cast<Unsweepable *>(context);
    PetscReal most = 0;
    PetscCall(Model::onVecs(ts, t, U, F, &Solver::of(ts).trial.model));
    if (t < self.onset) return PETSC_SUCCESS;
    if (self.writes) {
      const PetscScalar *values = nullptr;
      PetscCall(VecGetArrayRead(U, &values)); // A newer PETSc locks it.
      *const_cast<PetscScalar *>(values) = 7;
      return VecRestoreArrayRead(U, &values);
    }
    PetscCall(VecNorm(U, NORM_INFINITY, &most));
    return VecShift(F, -0.1 * most);
  }
  PetscReal onset;
  bool writes;
};

CASE(unguarded, aCallbackThatCannotSweepTakesPlainSteps) {
  for (Unsweepable habit : {Unsweepable{0, false}, {0.01, false}, {0, true}, {0.01, true}})
    for (const char *control : {"", fixedStep}) {
      Trial trial = stiff(2, "-ts_swept_method rkc" + std::string(control));
      const Outcome sound = onOneRank(trial);
      trial.form = Form::none;
      trial.prepare = [&](Solver &solver) { ok(TSSetRHSFunction(solver.ts, nullptr, Unsweepable::call, &habit)); };
      const Outcome outcome = runSwept(trial);
      if (worldSize() > 1 || habit.writes) expectFallback(outcome);
      expectSameBits(outcome, habit.writes ? sound : onOneRank(trial));
    }
}

// It only ever moves forwards in its table, so no step may be taken twice, and no sweep go back.
CASE(unguarded, aCursorStaysRight) {
  for (const auto &[dt, check] : {std::pair{0.001, ""}, {0.06, ""}, {0.01, "-ts_swept_check always"}}) {
    static PetscInt cursor = 0;
    const auto lineWith = [](bool remembers) {
      return Line{[=](const Point &u) {
        for (cursor = remembers ? cursor : 0; u.t >= 0.21 * static_cast<PetscReal>(cursor + 1);) cursor++;
        return 2000.0 * u.laplacian() + Line::wave(u.i) * static_cast<PetscReal>(cursor * cursor);
      }};
    };
    const std::string options = std::string("-ts_swept_method rkc -ts_max_time 1.5") + fixedStep;
    const Outcome wanted = runSwept(lineWith(false).trial(dt, options), plainSteps);
    cursor = 0;
    const Outcome outcome = runSwept(lineWith(true).trial(dt, options), check);
    expectSchedule(outcome, TS_SWEPT_SCHEDULE_HALO);
    expectSameBits(outcome, wanted);
  }
}

/// Each value relaxes to cos t at a rate of its own.
PetscErrorCode relax(TS, PetscReal t, Vec U, Vec F, void *) {
  PetscInt count = 0;
  const PetscScalar *u = nullptr;
  PetscScalar *f = nullptr;
  PetscCall(VecGetLocalSize(U, &count));
  PetscCall(VecGetArrayRead(U, &u));
  PetscCall(VecGetArray(F, &f));
  for (PetscInt i = 0; i < count; i++) f[i] = -1e3 * (i + 1) * (u[i] - PetscCosReal(t)) - PetscSinReal(t);
  PetscCall(VecRestoreArray(F, &f));
  return VecRestoreArrayRead(U, &u);
}

// The last rank has no values.
CASE(unguarded, anyVecOnAnyDmOrNoneTakesPlainSteps) {
  const PetscInt count = worldRank() > 0 && worldRank() == worldSize() - 1 ? 0 : 3;
  for (const std::string kind : {"no DM", "shell", "nest"})
    for (const bool fixed : {false, true}) {
      Owned<TS> ts;
      Owned<DM> dm;
      Owned<Vec> u, part;
      TSAdapt adapt = nullptr;
      Stages stages;
      PetscReal error = 0;
      describe(kind);
      ok(VecCreateMPI(PETSC_COMM_WORLD, count, PETSC_DETERMINE, u.out()));
      ok(VecSet(u, 1));
      ok(VecDuplicate(u, part.out()));
      ok(VecSet(part, 1));
      if (std::array<Vec, 2> parts{u, part}; kind == "nest") {
        const Owned<Vec> first = Owned<Vec>::share(u);
        ok(VecCreateNest(PETSC_COMM_WORLD, 2, nullptr, parts.data(), u.out()));
      }
      if (kind == "shell") ok(DMShellCreate(PETSC_COMM_WORLD, dm.out()));
      if (dm) ok(DMShellSetGlobalVector(dm, u));
      ok(TSCreate(PETSC_COMM_WORLD, ts.out()));
      if (dm) ok(TSSetDM(ts, dm));
      ok(TSSetRHSFunction(ts, nullptr, relax, nullptr));
      ok(TSSetType(ts, TSSWEPT));
      ok(TSSweptSetMethod(ts, TS_SWEPT_METHOD_RKL));
      ok(TSGetAdapt(ts, &adapt));
      if (fixed) ok(TSAdaptSetType(adapt, TSADAPTNONE));
      ok(TSSetTimeStep(ts, 0.03));
      ok(TSSetMaxTime(ts, 2));
      ok(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_INTERPOLATE));
      ok(TSSolve(ts, u));
      ok(VecShift(u, -PetscCosReal(2)));
      ok(VecNorm(u, NORM_INFINITY, &error));
      ok(TSSweptGetStagesUsed(ts, &stages.count, &stages.radius));
      expectAtMost(error, 2e-4, "the error");
      expect(stages.count > 5 && stages.radius > 3e3 && stages.radius < 8e3, "stages that fit the rates");
      if (const std::string warning = takeWarnings(); worldRank() == 0) expectMention(warning, "DMDA");
    }
}

} // namespace
} // namespace harness
