// Final times, spans, events, monitors and hooks.
#include "line.hpp"

#include <cmath>

namespace harness {
namespace {

constexpr const char *accurate = " -ts_atol 1e-7 -ts_rtol 1e-7 ";
constexpr double most_error = 1e-4;

Trial forced(const std::string &options) {
  return Forced::line(3000).trial(0.005, "-ts_swept_method rkc" + (accurate + options));
}

CASE(loop, endsAtTheFinalTimeInEachWay) {
  for (const std::string control : {"", fixedStep})
    for (const std::string ending : {"matchstep", "interpolate", "stepover"}) {
      const Outcome outcome =
          holdToPlainSteps(forced(control + "-ts_max_time 1.2345"), "-ts_exact_final_time " + ending);
      expect((outcome.time == 1.2345) == (ending == "matchstep"), "the time of the last step");
      expect((outcome.solveTime == 1.2345) == (ending != "stepover"), "the time of the solution");
      expectAtMost(Forced::errorOf(outcome.solution, outcome.solveTime), most_error, "the error");
    }
}

CASE(loop, keepsToTheLimitsOnDt) {
  Trial trial = forced("-ts_max_time 1 -ts_atol 1e-2 -ts_adapt_dt_max 0.02");
  trial.monitor = [](Solver &solver) { expectAtMost(solver.dt(), 0.02 * 1.01, "dt"); };
  expectAtMost(50, holdToPlainSteps(trial).steps, "the steps at the largest dt");
  expectEqual(holdToPlainSteps(forced("-ts_max_time 1 -ts_dt 0.125 -ts_adapt_dt_min 0.125")).steps, 8, "the steps");
}

// A straight line would err by 1e-4 here.
CASE(loop, interpolatesAsWellAsItSteps) {
  Trial trial = forced("-ts_max_time 1");
  Values before;
  trial.monitor = [&](Solver &solver) {
    Owned<Vec> middle;
    PetscReal previous = 0;
    const Values now = solver.gather(solver.seen.u);
    ok(TSGetPrevTime(solver.ts, &previous));
    ok(VecDuplicate(solver.u, middle.out()));
    if (solver.seen.step > 0) {
      const PetscReal t = (previous + solver.seen.time) / 2;
      ok(TSInterpolate(solver.ts, t, middle));
      solver.note(middle);
      expectAtMost(Forced::errorOf(solver.gather(middle), t), Forced::errorOf(now, solver.seen.time) + 1e-6,
                   "the error");
      ok(TSInterpolate(solver.ts, previous, middle));
      expectAtMost(relativeDifference(solver.gather(middle), before), rounding, "the difference at the start");
    }
    before = now;
  };
  holdToPlainSteps(trial);
}

CASE(loop, meetsTheTimesOfASpan) {
  for (const std::string control : {"", fixedStep}) {
    Trial trial = forced(control + "-ts_exact_final_time matchstep -ts_time_span 0,0.3,0.333,1");
    std::vector<PetscReal> times;
    trial.monitor = [&](Solver &solver) { times.push_back(solver.seen.time); };
    expectAtMost(Forced::errorOf(holdToPlainSteps(trial).solution, 1), most_error, "the error");
    for (const PetscReal point : {0.3, 0.333})
      expect(std::any_of(times.begin(), times.end(), [&](PetscReal t) { return std::abs(t - point) < 1e-12; }),
             "a step that ends at each point");
  }
}

// The mean is 2 cos t, and the event adds to the solution when that is 1.
CASE(loop, findsAnEvent) {
#if PETSC_VERSION_GE(3, 21, 0)
  using Indicator = PetscReal;
#else
  using Indicator = PetscScalar;
#endif
  for (const std::string control : {"", fixedStep}) {
    Trial trial = forced(control + "-ts_max_time 1.5 -ts_exact_final_time matchstep -ts_event_tol 1e-9");
    trial.drive = [](Solver &solver) {
      PetscInt direction = -1;
      PetscBool ends = PETSC_FALSE;
      const auto indicator = [](TS, PetscReal t, Vec u, Indicator *value, void *) -> PetscErrorCode {
        PetscScalar sum = 0;
        PetscCall(VecSum(u, &sum));
        *value = PetscRealPart(sum) / Line::points - 1;
        return PETSC_SUCCESS;
      };
      const auto act = [](TS ts, PetscInt count, PetscInt *, PetscReal t, Vec u, PetscBool, void *) -> PetscErrorCode {
        if (count > 0) Solver::of(ts).note(t);
        return count > 0 ? VecShift(u, 5) : PETSC_SUCCESS;
      };
      ok(TSSetEventHandler(solver.ts, 1, &direction, &ends, indicator, act, nullptr));
      solver.solve();
    };
    Outcome outcome = holdToPlainSteps(trial);
    expectAtMost(relativeDifference(outcome.notes, {PETSC_PI / 3}), most_error, "the error in the event's time");
    for (PetscScalar &value : outcome.solution) value -= 5;
    expectAtMost(Forced::errorOf(outcome.solution, 1.5), most_error, "the error");
  }
}

CASE(loop, aMonitorSeesEveryStepAndChangesNone) {
  for (const std::string control : {"", fixedStep})
    for (const char *check : {"", "-ts_swept_check always", "-ts_swept_passive_hooks -ts_swept_pure"}) {
      Trial trial = forced(control + "-ts_max_time 0.4");
      const Outcome unseen = runSwept(trial);
      PetscInt calls = 0;
      trial.monitor = [&](Solver &solver) {
        calls += solver.seen.step >= 0;
        solver.noteState();
      };
      const Outcome seen = holdToPlainSteps(trial, check);
      expectEqual(calls, 2 * (seen.steps + 1), "the calls in both runs");
      expect(seen.solution == unseen.solution, "the bits of a run without it");
    }
}

// The slope is constant between the changes, so any step that begins with the old one would show.
CASE(loop, aStepNeverReusesASlopeFromBeforeAChange) {
  for (const bool hook : {false, true}) {
    static PetscReal rate = 0;
    const Line line{[](const Point &u) { return 500.0 * u.laplacian() + rate; },
                    [](PetscInt, PetscInt) { return 0.0; }};
    Trial trial = line.trial(0.125, "-ts_swept_method rkl -ts_max_steps 40" + std::string(fixedStep));
    static constexpr auto steer = [](TS ts) -> PetscErrorCode {
      rate = Solver::of(ts).step() % 20 < 10 ? 1 : 3;
      return PETSC_SUCCESS;
    };
    if (!hook) trial.monitor = [](Solver &solver) { ok(steer(solver.ts)); };
    trial.drive = [&](Solver &solver) {
      rate = 1;
      if (hook) ok(TSSetPreStep(solver.ts, steer));
      solver.solve();
    };
    expectAtMost(relativeDifference(holdToPlainSteps(trial).solution, Values(Line::points, 10)), 1e-11, "the error");
  }
}

// The pulse would have the next step rejected, but the monitor calls it off just in time.
CASE(loop, aStepThatFailedAheadOfAMonitorIsJudgedAnew) {
  static PetscReal pulse = 0;
  const Line line{[](const Point &u) { return 500.0 * u.laplacian() + pulse * (u.t > 1 ? 1e3 : 1e-3); }};
  for (const std::string method : {"rkc", "rk"}) {
    Trial trial =
        line.trial(1. / 64, "-ts_adapt_dt_max 0.015625 -ts_atol 1e-2 -ts_max_time 2 -ts_swept_method " + method);
    trial.monitor = [](Solver &solver) { pulse = solver.seen.time < 1 ? 1 : 0; };
    if (method == "rk") trial.dt /= 32, trial.options += " -ts_adapt_dt_max 0.00048828125";
    expectEqual(holdToPlainSteps(trial).rejections, 0, "the rejections");
  }
}

CASE(loop, servesStepsByHandAndFurtherSolves) {
  Trial trial = forced("");
  trial.drive = [](Solver &solver) {
    ok(TSSetSolution(solver.ts, solver.u));
    ok(TSSetExactFinalTime(solver.ts, TS_EXACTFINALTIME_STEPOVER));
    for (int n = 0; n < 12; n++) {
      ok(TSStep(solver.ts));
      if (n == 7) ok(TSRollBack(solver.ts));
    }
    for (const TSSweptMethod method : {TS_SWEPT_METHOD_RKC, TS_SWEPT_METHOD_RKL, TS_SWEPT_METHOD_RKC}) {
      ok(TSSweptSetMethod(solver.ts, method));
      ok(TSSetMaxTime(solver.ts, solver.time() + 0.2));
      solver.solve();
    }
  };
  const Outcome outcome = holdToPlainSteps(trial);
  expectAtMost(Forced::errorOf(outcome.solution, outcome.time), most_error, "the error");
}

CASE(loop, keepsACflLimit) {
  for (const std::string control : {"", fixedStep}) {
    static TS ts = nullptr;
    const Line line{[](const Point &u) {
      ok(TSSetCFLTimeLocal(ts, u.t < 0.5 ? 0.02 : 0.01));
      return 3000.0 * u.laplacian() - 50.0 * u.gradient();
    }};
    Trial trial = line.trial(1, "-ts_swept_method rkc -ts_swept_cfl 0.5 -ts_atol 1 -ts_max_time 1" + control);
    PetscReal before = 0;
    trial.monitor = [&](Solver &solver) {
      ts = solver.ts;
      if (solver.seen.step > 0) expectAtMost(solver.seen.time - before, before < 0.5 ? 0.0100001 : 0.0050001, "dt");
      before = solver.seen.time;
    };
    expectAtMost(holdToPlainSteps(trial).steps, 200, "the steps");
  }
}

// The callback relies on both hooks: one gives it the time, and the other clips its state.
CASE(hooks, seeEveryCall) {
  static PetscReal time = 0;
  const Line direct{[](const Point &u) {
                      const auto clipped = [&](PetscInt offset) { return std::abs(PetscRealPart(u(offset))); };
                      return 300 * (clipped(-1) - 2 * clipped(0) + clipped(1)) + PetscCosReal(u.t);
                    },
                    [](PetscInt i, PetscInt) { return i == 5 ? -0.01 : 2 + Line::wave(i); }};
  const Line hooked{[](const Point &u) { return 300.0 * u.laplacian() + PetscCosReal(time); }, direct.start};
  const std::string options = "-ts_swept_method rkc -ts_max_time 1";
  Trial trial = hooked.trial(1e-4, options);
  trial.drive = [](Solver &solver) {
    ok(TSSetPreStage(solver.ts, [](TS, PetscReal t) -> PetscErrorCode { return time = t, PETSC_SUCCESS; }));
    ok(TSSetPostStage(solver.ts, [](TS, PetscReal, PetscInt stage, Vec *stages) { return VecAbs(stages[stage]); }));
    solver.solve();
  };
  const Outcome outcome = runSwept(trial);
  expectFallback(outcome);
  trial = direct.trial(1e-4, options);
  trial.drive = [](Solver &solver) { // With a hook, dt is chosen after every step.
    ok(TSSetPreStep(solver.ts, [](TS) -> PetscErrorCode { return PETSC_SUCCESS; }));
    solver.solve();
  };
  expectSameBits(outcome, runSwept(trial, plainSteps));
}

CASE(hooks, aDomainErrorRejectsTheStep) {
  for (const std::string control : {"", fixedStep}) {
    Trial trial = forced(control + "-ts_atol 1 -ts_dt 0.4 -ts_max_time 1 -ts_exact_final_time matchstep");
    trial.monitor = [](Solver &solver) { solver.note(solver.seen.time); };
    trial.drive = [](Solver &solver) {
      ok(TSSetFunctionDomainError(solver.ts, [](TS ts, PetscReal t, Vec, PetscBool *within) -> PetscErrorCode {
        *within = t - Solver::of(ts).time() < 0.11 ? PETSC_TRUE : PETSC_FALSE;
        return PETSC_SUCCESS;
      }));
      solver.solve();
    };
    const Outcome outcome = runSwept(trial);
    expectFallback(outcome);
    expect(outcome.rejections > 0 && outcome.steps >= 10 && outcome.notes.at(1) == PetscScalar(0.1), "shorter steps");
    expectAtMost(Forced::errorOf(outcome.solution, 1), 0.01, "the error");
  }
}

CASE(hooks, whatOnlyPetscsStepperCanDoIsRefused) {
  Trial trial = forced("-ts_max_steps 3");
  expectMention(refusalOf(trial, "-ts_adapt_type glee"), "-ts_adapt_type basic");
  expectMention(refusalOf(trial, "-ts_dt -0.1"), "positive");
  const Action prepare = trial.prepare;
  trial.prepare = [&](Solver &solver) {
    static Vec gradient = nullptr;
    prepare(solver);
    ok(TSSetCostGradients(solver.ts, 1, &(gradient = solver.u), nullptr));
  };
  expectMention(refusalOf(trial), "no adjoints");
  trial.prepare = [](Solver &solver) {
    const auto meddle = [](TS ts, PetscReal, Vec, Vec F, void *) -> PetscErrorCode {
      PetscCall(TSSetTimeStep(ts, 1e-3));
      return VecSet(F, 1);
    };
    ok(TSSetRHSFunction(solver.ts, nullptr, meddle, nullptr));
  };
  expectMention(refusalOf(trial), "-ts_swept_method rk");
}

} // namespace
} // namespace harness
