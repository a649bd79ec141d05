// The time loop as a program sees it: final times, limits, monitors, hooks, events and loops of its own.
#include "support/trial.hpp"

#include <cmath>

namespace harness {
namespace {

constexpr TSSweptSchedule halo = TS_SWEPT_SCHEDULE_HALO;
constexpr const char *reusesLastSlope = "-ts_rk_type 3bs -ts_adapt_type none";

void noteMonitorCall(Solver &solver) {
  solver.note(static_cast<PetscReal>(solver.seen.step));
  solver.note(solver.seen.time);
  solver.note(solver.seen.u);
  solver.noteState();
}

Trial watched(const std::string &options = "-ts_rk_type 4") {
  Trial trial;
  trial.options = options;
  trial.monitor = noteMonitorCall;
  return trial;
}

/// Fails a run that has the name of the swept schedule but comes home for every step.
void expectLongRuns(const Outcome &outcome, Place place = Place()) {
  const PetscInt64 latencies = outcome.count(TS_SWEPT_COUNTER_EXCHANGES) + outcome.count(TS_SWEPT_COUNTER_DELIVERIES) +
                               outcome.count(TS_SWEPT_COUNTER_REDUCTIONS);
  expectAtMost(static_cast<double>(latencies), static_cast<double>(outcome.steps) * 1.5, "the latencies", place);
}

Trial longAndDeep(Trial trial) {
  trial.grid = Grid(2, 16);
  trial.steps = 120;
  trial.options += " -ts_swept_depth 8";
  return trial;
}

void noteMidStep(Solver &solver) {
  PetscReal previous = 0;
  Owned<Vec> between;
  ok(TSGetPrevTime(solver.ts, &previous));
  ok(VecDuplicate(solver.u, between.out()));
  ok(TSInterpolate(solver.ts, 0.3 * previous + 0.7 * solver.time(), between));
  solver.note(between);
}

CASE(time, finalTimeModes) {
  for (const std::string mode : {"stepover", "matchstep", "interpolate"})
    for (const std::string method : {"-ts_rk_type 4", "-ts_rk_type 5dp -ts_adapt_type none"}) {
      Trial trial = watched(method + " -ts_max_time 1.234 -ts_exact_final_time " += mode);
      holdToPetsc(trial);
      trial.monitor = nullptr;
      holdToPetsc(trial);
    }
}

// On a step, a hair to either side of one, within the last step's stretch, and before the first step's end.
CASE(time, finalTimesNearAStep) {
  for (const std::string end : {"1", "0.9999999999", "1.0005", "0.04"})
    for (const std::string mode : {"", " -ts_exact_final_time matchstep"}) {
      Trial trial;
      trial.options += " -ts_max_time " + end += mode;
      holdToPetsc(trial);
    }
}

CASE(time, finalTimeOfSspAndEuler) {
  Trial trial = watched("-ts_ssp_type rks3 -ts_max_time 1.234 -ts_exact_final_time matchstep");
  trial.reference = "-ts_type ssp";
  holdToPetsc(trial);

  // TSEULER's interpolant is not the straight line through the last step; that of the one-stage TSRK is.
  trial = watched("-ts_swept_method euler -ts_max_time 1.234 -ts_exact_final_time interpolate");
  trial.reference = "-ts_type rk -ts_rk_type 1fe";
  holdToPetsc(trial);
}

CASE(time, spans) {
  Trial trial;
  trial.steps = 100;
  trial.options += " -ts_time_span 0.5,0.83,1.9,1.95,3.5 -ts_exact_final_time matchstep";
  trial.drive = [](Solver &solver) {
    PetscInt count = 0;
    Vec *solutions = nullptr;
    solver.solve();
#if PETSC_VERSION_LT(3, 23, 0)
    ok(TSGetTimeSpanSolutions(solver.ts, &count, &solutions));
#else
    ok(TSGetEvaluationSolutions(solver.ts, &count, nullptr, &solutions));
#endif
    expectEqual(count, 5, "the solutions kept");
    for (PetscInt i = 0; i < count; i++) solver.note(solutions[i]);
  };
  holdToPetsc(trial);
  trial.monitor = noteMonitorCall;
  holdToPetsc(trial);

  trial.monitor = nullptr;
  trial.steps = 1000;
  trial.options += " -ts_rk_type 5dp -ts_rtol 1e-9 -ts_atol 1e-9";
  const Outcome wanted = runPetsc(trial), actual = runSwept(trial);
  expectSchedule(actual, TS_SWEPT_SCHEDULE_SWEPT);
  expectAtMost(relativeDifference(actual.notes, wanted.notes), 1e-7, "the difference under error control");
}

CASE(time, interpolation) {
  for (const char *method : {"-ts_rk_type 4", "-ts_rk_type 5dp -ts_adapt_type none"}) {
    Trial trial;
    trial.options = method;
    trial.drive = [](Solver &solver) {
      solver.solve();
      noteMidStep(solver);
    };
    holdToPetsc(trial);

    trial.monitor = [](Solver &solver) {
      if (solver.seen.step > 0) noteMidStep(solver);
    };
    expectAgreement(runSwept(trial), runPetsc(trial));
  }
}

// The slope that a step takes over from the one before has been computed with that one's start.
CASE(time, interpolationWithACallbackThatReadsTheClock) {
  Trial trial;
  trial.form = Form::none;
  trial.options = "-ts_rk_type 5dp -ts_adapt_type none";
  trial.prepare = [](Solver &solver) {
    const auto callback = [](TS ts, PetscReal t, Vec U, Vec F, void *model) -> PetscErrorCode {
      PetscCall(TSGetTime(ts, &t));
      return Model::onVecs(ts, t, U, F, model);
    };
    ok(TSSetRHSFunction(solver.ts, nullptr, callback, &solver.trial.model));
  };
  trial.monitor = [](Solver &solver) {
    if (solver.seen.step > 0) noteMidStep(solver);
  };
  holdToPetsc(trial);
}

CASE(time, limitsAndReasons) {
  Trial trial = watched("-ts_rk_type 4 -ts_init_time -3 -ts_max_time 100");
  trial.prepare = [](Solver &solver) { ok(TSSetStepNumber(solver.ts, 6)); };
  expectEqual(holdToPetsc(trial).reason, TS_CONVERGED_ITS, "the reason");
  trial.options += " -ts_max_time -2.25";
  expectEqual(holdToPetsc(trial).reason, TS_CONVERGED_TIME, "the reason");

  trial = watched();
  trial.steps = 0;
  Solver idle(trial, "-ts_type swept");
  ok(TSSetFromOptions(idle.ts));
  idle.solve();
  expect(idle.notes == runPetsc(trial).notes, "one call of the monitor, with the initial values");
}

CASE(monitors, seeEveryStepWhileTheRunSweeps) {
  Trial trial = longAndDeep(watched());
  expectLongRuns(holdToPetsc(trial));

  trial = watched(reusesLastSlope);
  trial.grid.boundary = {DM_BOUNDARY_GHOSTED, DM_BOUNDARY_NONE};
  trial.grid.dof = 2;
  trial.form = Form::vecs;
  holdToPetsc(trial);
  trial.options += " -ts_swept_schedule halo";
  holdToPetsc(trial, halo);

  trial = watched("-ts_ssp_type rk104");
  trial.grid = Grid(3, 4);
  trial.reference = "-ts_type ssp";
  holdToPetsc(trial);
}

CASE(monitors, readByAnotherHandleAndCommunicate) {
  Trial trial;
  trial.options += " -ts_exact_final_time stepover";
  trial.monitor = [](Solver &solver) {
    PetscReal norm = 0, previous = 0;
    Owned<Vec> slope;
    ok(VecNorm(solver.u, NORM_2, &norm));
    ok(TSGetPrevTime(solver.ts, &previous));
    ok(VecDuplicate(solver.u, slope.out()));
    ok(TSComputeRHSFunction(solver.ts, solver.seen.time, solver.u, slope));
    solver.note(norm);
    solver.note(previous);
    solver.note(solver.u);
    solver.note(slope);
  };
  for (const Form form : bothForms) {
    trial.form = form;
    holdToPetsc(trial);
  }
}

CASE(monitors, changeTheStepOrTheLimits) {
  const std::array<Action, 5> changes{[](Solver &solver) { ok(TSSetTimeStep(solver.ts, 0.037)); },
                                      [](Solver &solver) { ok(TSSetMaxSteps(solver.ts, 25)); },
                                      [](Solver &solver) { ok(TSSetMaxSteps(solver.ts, 55)); },
                                      [](Solver &solver) { ok(TSSetMaxTime(solver.ts, 2.96)); },
                                      [](Solver &solver) { ok(TSSetConvergedReason(solver.ts, TS_CONVERGED_USER)); }};
  for (const Action &change : changes) {
    Trial trial = watched(std::string(reusesLastSlope) + " -ts_exact_final_time matchstep");
    trial.steps = 40;
    trial.monitor = [&](Solver &solver) {
      noteMonitorCall(solver);
      if (solver.seen.step == 23) change(solver);
    };
    holdToPetsc(trial);
  }
}

CASE(monitors, setEachStepFromTheSolution) {
  Trial trial;
  trial.steps = 40;
  trial.monitor = [](Solver &solver) {
    PetscReal speed = 0;
    ok(VecNorm(solver.seen.u, NORM_INFINITY, &speed));
    ok(TSSetTimeStep(solver.ts, 0.05 / speed));
  };
  const Outcome outcome = holdToPetsc(trial, halo);
  expectAtMost(static_cast<double>(outcome.count(TS_SWEPT_COUNTER_LEVELS)), 1.5 * 4 * 40, "the levels");
}

CASE(monitors, changeTheContextOrTheSolution) {
  Trial trial;
  trial.monitor = [](Solver &solver) { solver.trial.model.source += 0.01; };
  holdToPetsc(trial, halo);

  trial.monitor = [](Solver &solver) {
    ok(VecLockReadPop(solver.seen.u));
    ok(VecScale(solver.seen.u, 0.99));
    ok(VecLockReadPush(solver.seen.u));
  };
  holdToPetsc(trial, halo);
}

CASE(monitors, changeTheContextLate) {
  Trial trial;
  trial.steps = 80;
  trial.monitor = [](Solver &solver) {
    if (solver.seen.step >= 50) solver.trial.model.source += 0.01;
  };
  holdToPetsc(trial);
  trial.options = reusesLastSlope;
  holdToPetsc(trial);
}

CASE(monitors, interval) {
  Trial trial = watched();
  trial.steps = 23;
  const Outcome thinned = runSwept(trial, "-ts_swept_monitor_interval 5");
  trial.monitor = [](Solver &solver) {
    if (solver.seen.step % 5 == 0 || solver.seen.step == 23) noteMonitorCall(solver);
  };
  expectAgreement(thinned, runPetsc(trial));
  expectSchedule(thinned, TS_SWEPT_SCHEDULE_SWEPT);
}

PetscErrorCode noteStep(TS ts) {
  Solver::of(ts).noteState();
  return PETSC_SUCCESS;
}

PetscErrorCode changeSource(TS ts) {
  Solver &solver = Solver::of(ts);
  if (solver.step() > 4) solver.trial.model.source *= 1.1;
  return noteStep(ts);
}

PetscErrorCode changeState(TS ts) {
  Solver &solver = Solver::of(ts);
  if (solver.step() % 3 == 2) PetscCall(VecScale(solver.state(), 0.9));
  return noteStep(ts);
}

PetscErrorCode changeStepAndStop(TS ts) {
  Solver &solver = Solver::of(ts);
  PetscCall(TSSetTimeStep(ts, solver.dt() * 1.05));
  if (solver.step() == 13) PetscCall(TSSetConvergedReason(ts, TS_CONVERGED_USER));
  return noteStep(ts);
}

CASE(hooks, aroundEachStep) {
  for (const auto set : {TSSetPreStep, TSSetPostStep, TSSetPostEvaluate})
    for (const auto hook : {changeSource, changeState, changeStepAndStop}) {
      Trial trial;
      trial.options = reusesLastSlope;
      trial.prepare = [&](Solver &solver) { ok(set(solver.ts, hook)); };
      holdToPetsc(trial, halo);
    }
}

CASE(hooks, onTheSweptScheduleIfAsked) {
  Trial trial;
  trial.options += " -ts_swept_schedule swept";
  trial.prepare = [](Solver &solver) {
    ok(TSSetPreStep(solver.ts, changeSource));
    ok(TSSetPostStep(solver.ts, changeState));
  };
  holdToPetsc(trial);
}

CASE(hooks, passiveOnesGetTheFullSweep) {
  Trial trial = longAndDeep({});
  trial.options += " -ts_swept_passive_hooks";
  trial.prepare = [](Solver &solver) {
    ok(TSSetPreStep(solver.ts, noteStep));
    ok(TSSetPostStep(solver.ts, noteStep));
    ok(TSSetPreStage(solver.ts, [](TS ts, PetscReal t) -> PetscErrorCode {
      Solver::of(ts).note(t);
      return PETSC_SUCCESS;
    }));
  };
  expectLongRuns(holdToPetsc(trial));
}

CASE(hooks, beforeEachStage) {
  for (const auto &[options, reference] : {std::pair{"-ts_rk_type 4", "rk"},
                                           {reusesLastSlope, "rk"},
                                           {"-ts_ssp_type rks2", "ssp"},
                                           {"-ts_ssp_type rk104", "ssp"},
                                           {"-ts_swept_method euler", "euler"}}) {
    Trial trial;
    trial.options = options;
    trial.reference = std::string("-ts_type ") + reference;
    trial.steps = 8;
    trial.prepare = [](Solver &solver) {
      ok(TSSetPreStage(solver.ts, [](TS ts, PetscReal t) -> PetscErrorCode {
        Solver::of(ts).note(t);
        Solver::of(ts).trial.model.source += 0.01 * t;
        return PETSC_SUCCESS;
      }));
    };
    expectMention(holdFallbackToPetsc(trial).why, "pre-stage");
  }
}

CASE(hooks, afterEachStage) {
  Trial trial;
  trial.prepare = [](Solver &solver) {
    ok(TSSetPostStage(solver.ts, [](TS ts, PetscReal t, PetscInt stage, Vec *stages) {
      Solver::of(ts).note(stages[stage]);
      return VecScale(stages[stage], 0.999);
    }));
  };
  expectMention(holdFallbackToPetsc(trial).why, "stage");
}

PetscErrorCode refuseLongSteps(TS ts, PetscReal t, Vec, PetscBool *accept) {
  *accept = t < 0.5 || Solver::of(ts).dt() < 0.06 ? PETSC_TRUE : PETSC_FALSE;
  return PETSC_SUCCESS;
}

CASE(hooks, thatRejectStages) {
  Trial trial = watched("-ts_rk_type 4 -ts_error_if_step_fails 0");
  trial.prepare = [](Solver &solver) { ok(TSSetFunctionDomainError(solver.ts, refuseLongSteps)); };
  expect(holdFallbackToPetsc(trial).rejections > 0, "a rejected step");

  trial.prepare = [](Solver &solver) {
    TSAdapt adapt = nullptr;
    ok(TSGetAdapt(solver.ts, &adapt));
    ok(TSAdaptSetCheckStage(adapt, [](TSAdapt, TS ts, PetscReal t, Vec y, PetscBool *accept) {
      return refuseLongSteps(ts, t, y, accept);
    }));
  };
  expect(holdFallbackToPetsc(trial).rejections > 0, "a rejected step");
}

#if PETSC_VERSION_LT(3, 21, 0)
using Indicator = PetscScalar;
#else
using Indicator = PetscReal;
#endif

PetscErrorCode crossings(TS, PetscReal t, Vec, Indicator indicators[], void *) {
  indicators[0] = t - 0.72;
  indicators[1] = t - 1.57;
  return PETSC_SUCCESS;
}

PetscErrorCode afterCrossing(TS ts, PetscInt, PetscInt[], PetscReal t, Vec u, PetscBool, void *) {
  Solver::of(ts).note(t);
  Solver::of(ts).trial.model.source = -0.4;
  return VecScale(u, 0.5);
}

CASE(hooks, events) {
  for (const char *method : {"-ts_rk_type 4", reusesLastSlope}) {
    Trial trial = watched(method);
    trial.steps = 100;
    trial.prepare = [](Solver &solver) {
      std::array<PetscInt, 2> directions{0, 0};
      std::array<PetscBool, 2> terminates{PETSC_FALSE, PETSC_TRUE};
      ok(TSSetEventHandler(solver.ts, 2, directions.data(), terminates.data(), crossings, afterCrossing, nullptr));
    };
    expectEqual(holdToPetsc(trial, halo).reason, TS_CONVERGED_EVENT, "the reason");
  }
}

// Before PETSc 3.21, the search for a crossing in one direction may step back after a crossing in the other.
CASE(hooks, eventsInOneDirection) {
  for (const char *method : {"-ts_rk_type 4", reusesLastSlope}) {
    Trial trial = watched(method);
    trial.steps = 150;
    trial.prepare = [](Solver &solver) {
      const auto wave = [](TS, PetscReal t, Vec, Indicator indicators[], void *) {
        indicators[0] = std::sin(3 * t + 0.4) - 0.3;
        return PETSC_SUCCESS;
      };
      PetscInt upwards = 1;
      PetscBool terminates = PETSC_FALSE;
      ok(TSSetEventHandler(solver.ts, 1, &upwards, &terminates, wave, afterCrossing, nullptr));
    };
    const Outcome outcome = runSwept(trial);
    expectAgreement(outcome, runPetsc(trial));
    expect(outcome.warnings.empty(), "no fallback");
  }
}

CASE(hooks, trajectories) {
  Trial trial;
  trial.steps = 8;
  trial.options += " -ts_save_trajectory -ts_trajectory_type memory -ts_trajectory_solution_only 0";
  trial.drive = [](Solver &solver) {
    TSTrajectory trajectory = nullptr;
    PetscReal t = 0;
    PetscInt count = 0;
    Vec *stages = nullptr;
    solver.solve();
    ok(TSGetTrajectory(solver.ts, &trajectory));
    ok(TSTrajectoryGet(trajectory, solver.ts, 8, &t));
    ok(TSTrajectoryGet(trajectory, solver.ts, 7, &t));
    ok(TSGetStages(solver.ts, &count, &stages));
    solver.note(t);
    solver.note(solver.state());
    for (PetscInt i = 0; i < count; i++) solver.note(stages[i]);
  };
  expectMention(holdFallbackToPetsc(trial).why, "trajector");
}

Trial ownLoop(const std::string &options, const Action &afterStep) {
  Trial trial;
  trial.options = options + " -ts_exact_final_time stepover";
  trial.drive = [afterStep](Solver &solver) {
    ok(TSSetSolution(solver.ts, solver.u));
    for (int i = 0; i < 12; i++) {
      ok(TSStep(solver.ts));
      solver.noteState();
      afterStep(solver);
    }
  };
  return trial;
}

CASE(loops, payOneLatencyPerStep) {
  const Outcome outcome = holdToPetsc(
      ownLoop("-ts_rk_type 4 -ts_swept_depth 4", [](Solver &solver) { solver.trial.model.source += 0.1; }), halo);
  expectEqual(outcome.count(TS_SWEPT_COUNTER_EXCHANGES), worldSize() > 1 ? 12 : 0, "the exchanges");
  expectAtMost(static_cast<double>(outcome.count(TS_SWEPT_COUNTER_DELIVERIES)), 2, "the deliveries");
  expectAtMost(static_cast<double>(outcome.count(TS_SWEPT_COUNTER_REDUCTIONS)), 2, "the reductions");
}

CASE(loops, changeAnythingBetweenSteps) {
  const std::array<Action, 5> changes{[](Solver &solver) { ok(changeState(solver.ts)); },
                                      [](Solver &solver) { ok(TSSetTimeStep(solver.ts, solver.dt() * 0.9)); },
                                      [](Solver &solver) {
                                        ok(changeSource(solver.ts));
                                        ok(TSRestartStep(solver.ts));
                                      },
                                      [](Solver &solver) {
                                        if (solver.step() != 5 || solver.dt() < 0.1) return;
                                        ok(TSRollBack(solver.ts));
                                        ok(TSSetTimeStep(solver.ts, 0.05));
                                      },
                                      noteMidStep};
  for (const Action &change : changes) holdToPetsc(ownLoop("-ts_rk_type 5dp -ts_adapt_type none", change), halo);
}

Trial solvingTwice(const Action &between) {
  Trial trial;
  trial.steps = 9;
  trial.drive = [between](Solver &solver) {
    solver.solve();
    solver.noteState();
    between(solver);
    ok(TSSetMaxSteps(solver.ts, solver.step() + 11));
    solver.solve();
  };
  return trial;
}

CASE(again, continuing) {
  Trial trial = solvingTwice([](Solver &) {});
  trial.options = reusesLastSlope;
  expectEqual(holdToPetsc(trial).count(TS_SWEPT_COUNTER_LEVELS), 33, "the levels of the second solve");
}

CASE(again, afterChanges) {
  const std::array<Action, 6> changes{[](Solver &solver) { ok(VecScale(solver.u, 0.5)); },
                                      [](Solver &solver) { ok(TSSetTimeStep(solver.ts, 0.03)); },
                                      [](Solver &solver) { solver.trial.model.coupling = 2; },
                                      [](Solver &solver) { ok(TSRKSetType(solver.ts, TSRK3)); },
                                      [](Solver &solver) {
                                        ok(TSSetTime(solver.ts, 0));
                                        ok(TSSetStepNumber(solver.ts, 0));
                                      },
                                      [](Solver &solver) {
                                        auto other = std::make_shared<Model>();
                                        other->source = -1;
                                        solver.context = other;
                                        ok(TSSetRHSFunction(solver.ts, nullptr, Model::onVecs, other.get()));
                                      }};
  for (const Action &change : changes) holdToPetsc(solvingTwice(change));
}

CASE(again, onAnotherDm) {
  holdToPetsc(solvingTwice([](Solver &solver) {
    Grid walled = solver.trial.grid;
    walled.boundary.fill(DM_BOUNDARY_NONE);
    walled.width = 2;
    solver.setGrid(walled);
  }));
}

CASE(again, afterReset) {
  for (const Form form : bothForms) {
    Trial trial = solvingTwice([](Solver &solver) {
      Grid other(3, 4);
      other.dof = 2;
      ok(TSReset(solver.ts));
      ok(TSReset(solver.ts));
      solver.setGrid(other);
    });
    trial.form = form;
    holdToPetsc(trial);
  }
}

} // namespace
} // namespace harness
