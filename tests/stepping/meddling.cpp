// Programs that change, or look at, more than the sweep expects of them.
#include "support/trial.hpp"

using namespace harness;

namespace {

PetscErrorCode raiseSource(TS ts) {
  Solver::of(ts).trial.model.source *= 1.5;
  return PETSC_SUCCESS;
}

CASE(monitors, changeTheContextAndLaterTheStep) {
  Trial trial;
  trial.steps = 80;
  trial.monitor = [](Solver &solver) {
    if (solver.seen.step == 10) solver.trial.model.source = 1;
    if (solver.seen.step == 12) ok(TSSetTimeStep(solver.ts, 0.05));
  };
  holdToPetsc(trial);
}

CASE(monitors, startAPulseThatEndsWithinTheRun) {
  Trial trial;
  trial.steps = 100;
  trial.monitor = [](Solver &solver) { solver.trial.model.source = solver.seen.step / 10 == 2 ? 1 : 0.2; };
  holdToPetsc(trial);
  trial.options += " -ts_swept_pure";
  holdToPetsc(trial);
}

CASE(monitors, lowerTheLargestStep) {
  Trial trial;
  trial.options = "-ts_rk_type 3bs -ts_adapt_dt_max 0.05";
  trial.dt = 0.05;
  trial.steps = 200;
  trial.monitor = [](Solver &solver) {
    TSAdapt adapt = nullptr;
    ok(TSGetAdapt(solver.ts, &adapt));
    if (solver.seen.step == 100) ok(TSAdaptSetStepLimits(adapt, 1e-20, 0.02));
    if (solver.seen.step > 100) expectAtMost(solver.dt(), 0.02, "dt");
  };
  expectSchedule(runSwept(trial), TS_SWEPT_SCHEDULE_SWEPT);
}

CASE(hooks, changeTheContextBeforeAnInterpolation) {
  Trial trial;
  trial.options = "-ts_rk_type 5dp -ts_adapt_type none -ts_max_time 0.53 -ts_exact_final_time interpolate";
  trial.prepare = [](Solver &solver) { ok(TSSetPostStep(solver.ts, raiseSource)); };
  holdToPetsc(trial, TS_SWEPT_SCHEDULE_HALO);

  trial.options = "-ts_rk_type 5dp -ts_adapt_type none -ts_exact_final_time stepover";
  trial.drive = [](Solver &solver) {
    solver.solve();
    expectMention(errorOf([&] { return TSInterpolate(solver.ts, solver.time() - 0.05, solver.u); }), "has changed");
  };
  runSwept(trial);
}

CASE(hooks, passiveOnesOpenTheSolutionOnOneRank) {
  Trial trial;
  trial.prepare = [](Solver &solver) {
    ok(TSSetPostStep(solver.ts, [](TS ts) -> PetscErrorCode {
      if (worldRank() != 0) return PETSC_SUCCESS;
      PetscScalar *values = nullptr;
      PetscCall(VecGetArray(Solver::of(ts).state(), &values));
      Solver::of(ts).note(values[0]);
      return VecRestoreArray(Solver::of(ts).state(), &values);
    }));
  };
  const Outcome outcome = runSwept(trial, "-ts_swept_passive_hooks");
  expectSchedule(outcome, TS_SWEPT_SCHEDULE_SWEPT);
  expectAgreement(outcome, runPetsc(trial));
}

CASE(interface, oneRankAsksForTheNumberOfStages) {
  Trial trial;
  trial.drive = [](Solver &solver) {
    solver.solve();
    PetscInt stages = 0;
    if (worldRank() == 0) ok(TSGetStages(solver.ts, &stages, nullptr));
    solver.note(static_cast<PetscReal>(stages));
  };
  holdToPetsc(trial);
}

} // namespace
