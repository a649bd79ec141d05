// What calls at later times, or where the solution is still tiny, must not do to the answer.
#include "habits/program.hpp"

namespace harness {
namespace {

/// The ghost points beyond a wall keep the zeros of a new Vec, until the callback heats them.
Trial heatedWall(PetscReal from, PetscReal until) {
  Trial trial = programWith([=](Program &program, PetscReal t, Vec U, Vec F) {
    return withArrays(program.da, U, F, [&](const DMDALocalInfo &info, Rows u, Rows f) {
      for (PetscInt j = info.ys; j < info.ys + info.ym && info.xs == 0 && t > from && t < until; j++) u[j][-1] = 1;
      heatKernel(info, u, f);
    });
  });
  trial.grid.boundary[0] = DM_BOUNDARY_GHOSTED;
  trial.steps = 150;
  trial.options += " -ts_swept_depth 4";
  return trial;
}

CASE(ahead, ghostValuesThatStayInThePool) {
  for (const bool monitored : {false, true}) {
    describe(monitored ? "with a monitor" : "without a monitor");
    Trial lasting = heatedWall(5.02, 99), passing = heatedWall(5.02, 9);
    if (monitored) lasting.monitor = passing.monitor = [](Solver &solver) { solver.noteState(); };
    holdToPetsc(lasting);
    // Under PETSc the wall then stays hot.
    const Outcome outcome = runSwept(passing);
    expectAgreement(outcome, runPetsc(passing));
    expectFallback(outcome);
  }
}

CASE(ahead, aLocalVecThatFirstChangesAtLentPoints) {
  const auto callback = [](Program &program, PetscReal t, Vec U, Vec F) {
    return withArrays(program.da, U, program.local, F, [&](const DMDALocalInfo &info, Rows u, Rows f) {
      forEachOwned(info, [&](PetscInt i, PetscInt j) { f[j][i] = -u[j][i] + (i == (t < 8 ? 2 : 21) ? 1.0 : 0.0); });
    });
  };
  Trial trial = programWith(callback, [](Solver &solver) { ok(VecSet(solver.u, 0)); });
  trial.grid = Grid(2, 24);
  trial.grid.boundary = {DM_BOUNDARY_GHOSTED, DM_BOUNDARY_GHOSTED, DM_BOUNDARY_GHOSTED};
  trial.steps = 150;
  trial.options = "-ts_rk_type 1fe -ts_swept_schedule halo -ts_swept_depth 6";
  trial.monitor = [](Solver &solver) { solver.noteState(); };
  holdToPetsc(trial, TS_SWEPT_SCHEDULE_HALO);
}

CASE(ahead, aLoopThatDoesNotEndBeyondTheLastStep) {
  Trial trial = programWith([](Program &program, PetscReal t, Vec U, Vec F) {
    for (volatile PetscReal residual = t; residual > 5.01;) residual = residual + 1;
    return plainHeat(program, t, U, F);
  });
  trial.steps = 500;
  trial.options += " -ts_swept_depth 4 -ts_swept_timeout 0.2";
  trial.monitor = [](Solver &solver) {
    if (solver.seen.step == 49) ok(TSSetMaxSteps(solver.ts, 50));
  };
  holdToPetsc(trial);
}

// The seeds grow from 1e-40 to 1e-20 beside a plateau, at a rate that a plain array of the block gives.
CASE(ahead, aWrongRateWhereTheSolutionIsTiny) {
  const auto isSeed = [](PetscInt i) { return i % 10 > 1; };
  const auto callback = [=](Program &program, PetscReal, Vec U, Vec F) {
    return withArrays(program.da, U, F, [&](const DMDALocalInfo &info, Rows u, Rows f) {
      std::size_t next = 0;
      forEachOwned(info, [&](PetscInt i, PetscInt j) {
        const PetscScalar rate = 1 + 0.1 * program.plainMedium[next++];
        f[j][i] = isSeed(i) ? rate * u[j][i] : 0;
      });
    });
  };
  Trial trial = programWith(callback, [=](Solver &solver) {
    Rows u = nullptr;
    ok(DMDAVecGetArray(solver.dm(), solver.u, &u));
    forEachOwned(programOf(solver).home, [&](PetscInt i, PetscInt j) { u[j][i] = isSeed(i) ? 1e-40 : 1; });
    ok(DMDAVecRestoreArray(solver.dm(), solver.u, &u));
  });
  trial.steps = 100;
  trial.options += " -ts_swept_depth 3";
  trial.drive = [](Solver &solver) {
    solver.solve();
    ok(VecLog(solver.u));
  };
  expectRightAnswer(trial);
}

} // namespace
} // namespace harness
