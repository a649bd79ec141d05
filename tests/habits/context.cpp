// What a call leaves in the program's context, and what the program does between the calls.
#include "habits/program.hpp"

#include <cmath>

namespace harness {
namespace {

/// Each call leaves its corners, its time, and the largest slope of its points.
struct Trace {
  std::array<PetscReal, 4> left{};
  PetscInt64 points = 0;

  Trial trial() {
    const auto callback = [this](Program &program, PetscReal t, Vec U, Vec F) {
      return withArrays(program.da, U, program.local, F, [&](const DMDALocalInfo &info, Rows u, Rows f) {
        heatKernel(info, u, f);
        points += PetscInt64{info.xm} * info.ym;
        left = {static_cast<PetscReal>(info.xs + 100 * info.ys) / 1e4, static_cast<PetscReal>(info.xm * info.ym) / 1e6,
                t, 0};
        forEachOwned(info, [&](PetscInt i, PetscInt j) { left[3] = std::max(left[3], PetscAbsScalar(f[j][i])); });
      });
    };
    Trial made = programWith(callback, [this](Solver &) { *this = {}; });
    made.grid.stencil = DMDA_STENCIL_BOX;
    made.steps = 40;
    return made;
  }

  void note(Solver &solver) const {
    for (const PetscReal number : left) solver.note(number);
    solver.note(programOf(solver).local);
  }
};

CASE(context, isPetscsInMonitorsAndAfterTheSolve) {
  for (const char *method : {"-ts_rk_type 4", "-ts_rk_type 3bs -ts_adapt_type none"}) {
    Trace trace;
    Trial trial = trace.trial();
    trial.options = method;
    trial.drive = [&](Solver &solver) {
      solver.solve();
      trace.note(solver);
    };
    holdToPetsc(trial);
    trial.monitor = [&](Solver &solver) {
      if (solver.seen.step % 7 == 0) trace.note(solver);
    };
    const Outcome wanted = holdToPetsc(trial);
    for (const char *options : {"-ts_swept_monitor_interval 7", "-ts_swept_check none", "-ts_swept_schedule halo"})
      expectAgreement(runSwept(trial, options), wanted);
  }
}

CASE(context, isPetscsAfterASolveOnTiles) {
  if (worldSize() > 2) return;
  Trace trace;
  Trial trial = trace.trial();
  trial.grid.setRanks(trial.grid.ranks, 450);
  trial.steps = 20;
  trial.drive = [&](Solver &solver) {
    solver.solve();
    trace.note(solver);
  };
  expect(holdToPetsc(trial).count(TS_SWEPT_COUNTER_CALLS) > 3 * 80, "tiles");
}

CASE(context, setsTheStepOnceTheSpeedHasGrown) {
  Trace trace;
  Trial trial = trace.trial();
  trial.monitor = [&](Solver &solver) {
    PetscReal speed = trace.left[3];
    MPI_Allreduce(MPI_IN_PLACE, &speed, 1, MPIU_REAL, MPI_MAX, PETSC_COMM_WORLD);
    if (solver.seen.step > 20) ok(TSSetTimeStep(solver.ts, 0.1 / (1 + speed)));
  };
  holdToPetsc(trial);
}

CASE(context, costsOneCallPerStepThatTheProgramSees) {
  Trace trace;
  Trial trial = trace.trial();
  const auto callsWith = [&](const char *options) {
    expectSchedule(runSwept(trial, std::string("-ts_swept_depth 4 ") + options), TS_SWEPT_SCHEDULE_SWEPT);
    MPI_Allreduce(MPI_IN_PLACE, &trace.points, 1, MPIU_INT64, MPI_SUM, PETSC_COMM_WORLD);
    return static_cast<double>(trace.points) / static_cast<double>(trial.grid.pointCount());
  };
  const double petscs = callsWith("-ts_monitor ascii:/dev/null");
  trial.monitor = [](Solver &) {};
  const double trusted = callsWith("-ts_swept_pure -ts_swept_passive_hooks"), usual = callsWith("");
  expectAtMost(trusted, petscs + 0.2 * trial.steps, "the calls of a pure callback under a passive monitor");
  expectAtMost(usual, petscs + 1.35 * trial.steps, "the calls under the program's monitor");
  expectAtMost(petscs, usual - 0.8 * trial.steps, "the calls under PETSc's monitor");
}

// The monitor clips the solution, late and on one rank, in ways that PETSc's locks allow.
CASE(context, aMonitorWritesToTheProgramsOwnMemory) {
  Values memory;
  Trial trial = programWith(plainHeat, [&](Solver &solver) {
    const DMDALocalInfo &home = programOf(solver).home;
    memory.resize(static_cast<std::size_t>(home.xm) * home.ym);
    ok(VecCreateMPIWithArray(PETSC_COMM_WORLD, 1, home.xm * home.ym, PETSC_DETERMINE, memory.data(), solver.u.out()));
    solver.fillPattern(solver.u);
  });
  trial.options += " -ts_exact_final_time stepover";
  trial.steps = 40;
  trial.monitor = [&](Solver &solver) {
    if (solver.seen.step % 13 == 12 && worldRank() == worldSize() - 1) memory[3] = 0;
  };
  holdToPetsc(trial);
}

// Each step counts on the ghost points that came with the one before.
CASE(context, aHookChangesTheSolutionOnOneRank) {
  for (const char *method : {"-ts_rk_type 4", "-ts_rk_type 5f -ts_adapt_type none -ts_swept_depth 4"}) {
    Trial trial = programWith(plainHeat, [](Solver &solver) {
      ok(TSSetPostStep(solver.ts, [](TS ts) -> PetscErrorCode {
        Solver &self = Solver::of(ts);
        PetscScalar *values = nullptr;
        PetscCall(VecGetArray(self.state(), &values));
        if (self.step() % 9 == 5 && worldRank() == 0) values[0] += 1;
        PetscCall(VecRestoreArray(self.state(), &values));
        self.noteState();
        return PETSC_SUCCESS;
      }));
    });
    trial.options = method;
    trial.steps = 40;
    holdToPetsc(trial, TS_SWEPT_SCHEDULE_HALO);
  }
}

// Across a network this ends in an error: see stranded.cpp.
CASE(node, aMonitorChangesASourceThatOneRankHolds) {
  PetscReal amplitude = 0;
  const auto callback = [&](Program &, DMDALocalInfo &info, Rows u, Rows f) {
    heatKernel(info, u, f);
    if (holds(info, 0, 3)) f[3][0] += amplitude;
  };
  Trial trial = programWith(callback, INSERT_VALUES);
  trial.steps = 60;
  trial.monitor = [&](Solver &solver) {
    solver.noteState();
    if (solver.step() % 25 == 0) amplitude = 0.1 * static_cast<PetscReal>(solver.step());
  };
  holdToPetsc(trial);
}

// For so heavy a callback the cost model may turn to single steps in mid-solve. Which it does depends on timings.
CASE(context, aLongWatchedSolveOfAHeavyCallback) {
  Trial trial = programWith([](Program &program, PetscReal, Vec U, Vec F) {
    return pointwise(program.da, U, F, [](Rows u, PetscInt i, PetscInt j) {
      PetscReal source = 1;
      for (int round = 0; round < 40; round++) source = std::cos(source + static_cast<PetscReal>(i));
      return heat(u, i, j) + source;
    });
  });
  trial.steps = 150;
  trial.monitor = [](Solver &solver) { solver.noteState(); };
  holdToPetsc(trial);
}

CASE(context, aSolveWithinTheCallback) {
  Owned<TS> inner;
  Owned<Vec> column;
  const auto callback = [&](Program &program, PetscReal t, Vec U, Vec F) -> PetscErrorCode {
    PetscScalar sum = 0;
    PetscCall(VecSet(column, std::sin(t)));
    PetscCall(TSSetTime(inner, 0));
    PetscCall(TSSetStepNumber(inner, 0));
    PetscCall(TSSolve(inner, column));
    PetscCall(VecSum(column, &sum));
    return pointwise(program.da, U, F, [&](Rows u, PetscInt i, PetscInt j) { return heat(u, i, j) + 0.01 * sum; });
  };
  thread_local Model model; // Its count of points would look like a sum.
  Trial trial = programWith(callback);
  trial.drive = [&](Solver &solver) {
    TSType type = nullptr;
    const Owned<DM> da = Grid(1, 8, PETSC_COMM_SELF).create();
    ok(TSGetType(solver.ts, &type));
    ok(DMCreateGlobalVector(da, column.out()));
    ok(TSCreate(PETSC_COMM_SELF, inner.out()));
    ok(TSSetDM(inner, da));
    ok(TSSetRHSFunction(inner, nullptr, Model::onVecs, &model));
    ok(TSSetType(inner, type));
    ok(TSRKSetType(inner, TSRK4));
    ok(TSSetMaxSteps(inner, 3));
    solver.solve();
  };
  holdToPetsc(trial);
}

CASE(context, thePreviousTimeAfterStepsThatNobodySaw) {
  Trial trial = programWith([](Program &program, PetscReal t, Vec U, Vec F) -> PetscErrorCode {
    PetscReal previous = 0;
    PetscCall(TSGetPrevTime(program.ts, &previous));
    PetscCall(plainHeat(program, t, U, F));
    return VecShift(F, std::sin(previous));
  });
  trial.steps = 1000;
  trial.options += " -ts_max_time 15.03 -ts_exact_final_time matchstep";
  holdToPetsc(trial);
}

CASE(context, aVecThatIsWrittenFromSomeTimeOn) {
  for (const bool alwaysOpened : {false, true}) {
    Trial trial = programWith([alwaysOpened](Program &program, PetscReal t, Vec U, Vec F) -> PetscErrorCode {
      if (t < 3.03 && !alwaysOpened) return plainHeat(program, t, U, F);
      Rows power = nullptr;
      PetscCall(DMDAVecGetArray(program.da, program.medium, &power));
      PetscCall(pointwise(program.da, U, F, [&](Rows u, PetscInt i, PetscInt j) {
        return heat(u, i, j) + (t > 3.03 ? power[j][i] = 1 - 0.1 * u[j][i] : 0.0);
      }));
      return DMDAVecRestoreArray(program.da, program.medium, &power);
    });
    trial.steps = 60;
    trial.options += " -ts_swept_depth 3";
    trial.monitor = [](Solver &solver) { solver.note(programOf(solver).medium); };
    holdToPetsc(trial);
    trial.options += " -ts_swept_check always";
    holdToPetsc(trial, TS_SWEPT_SCHEDULE_HALO);
  }
}

CASE(context, aMonitorSetsTheWallValuesOfAWorkVec) {
  Trial trial = programWith([](Program &program, PetscReal, Vec U, Vec F) {
    return withArrays(program.da, U, program.local, F, heatKernel);
  });
  trial.grid.boundary.fill(DM_BOUNDARY_GHOSTED);
  trial.steps = 45;
  trial.monitor = [](Solver &solver) {
    if (solver.seen.step % 10 == 0) ok(VecSet(programOf(solver).local, solver.time()));
  };
  trial.options += " -ts_swept_depth 4";
  holdToPetsc(trial);
  trial.options += " -ts_swept_lookahead 1";
  holdToPetsc(trial, TS_SWEPT_SCHEDULE_HALO);
}

} // namespace
} // namespace harness
