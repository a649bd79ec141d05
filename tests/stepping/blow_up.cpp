// A NaN or Inf ends the solve, which says where it has come from and leaves the TS at the last finite step.
#include "support/trial.hpp"

#include <petsctsswept.hpp>

#include <limits>

namespace harness {
namespace {

constexpr PetscInt lastFinite = 40;
constexpr char origin[] = "at point (7, 5), component 1";
PetscReal poison = NAN;

/// The model, but one slope is the poison after t = 4.01, which step 41 passes.
PetscErrorCode poisoned(DMDALocalInfo *info, PetscReal t, void *u, void *f, void *context) {
  Solver &solver = *static_cast<Solver *>(context);
  const Block block(*info);
  solver.trial.model.evaluate(*info, t, u, f);
  forEachPoint(block.low, block.high, [&](const Index &p) {
    if (t > 4.01 && p[0] == 7 && p[1] == 5) block.at(f, p)[1] = poison;
  });
  return TSSetCFLTimeLocal(solver.ts, PetscIsInfOrNanScalar(block.at(u, block.low)[1]) ? NAN : 1);
}

Trial poisonedTrial(const std::string &options, const Action &more = nullptr) {
  Trial trial;
  trial.grid.dof = 2;
  trial.steps = 300;
  trial.options = options + " -ts_error_if_step_fails 0";
  trial.prepare = [more](Solver &solver) {
    ok(DMDATSSetRHSFunctionLocal(solver.dm(), INSERT_VALUES, poisoned, &solver));
    if (more) more(solver);
  };
  return trial;
}

/// PETSc's stepper, stopped in time, has the state that must be left.
void expectTraced(Trial trial, PetscInt last = lastFinite, Place place = Place()) {
  const std::string message = refusalOf(trial, "-ts_error_if_step_fails 1", place);
  expectMention(message, "NaN or Inf in step " + std::to_string(last + 1) + ", from time", place);
  expectMention(message, origin + std::string(". The TS is left at step ") + std::to_string(last), place);
  const Outcome outcome = runSwept(trial);
  trial.steps = last;
  const Outcome wanted = runPetsc(trial);
  expectEqual(outcome.reason, TS_DIVERGED_STEP_REJECTED, "the reason", place);
  expectEqual(outcome.steps, last, "the step", place);
  expectAtMost(std::abs(outcome.time - wanted.time), rounding, "the difference in time", place);
  expectAtMost(relativeDifference(outcome.solution, wanted.solution), rounding, "the difference", place);
}

PetscErrorCode damp(TS ts) { return VecScale(Solver::of(ts).state(), 0.99); }

PetscErrorCode changeSource(TS ts) {
  Solver::of(ts).trial.model.source = 0.1 * static_cast<PetscReal>(Solver::of(ts).step() % 3);
  return PETSC_SUCCESS;
}

CASE(faults, aBlowUpIsTracedOnAnySchedule) {
  for (const PetscReal value :
       {std::numeric_limits<PetscReal>::quiet_NaN(), std::numeric_limits<PetscReal>::infinity()})
    for (const std::string schedule : {"swept", "halo", "classic", "auto"}) {
      describe(schedule);
      poison = value;
      Trial trial = poisonedTrial("-ts_rk_type 4 -ts_swept_schedule " + schedule);
      expectTraced(trial);
      trial.monitor = [](Solver &) {};
      expectTraced(trial);
    }
  expectMention(refusalOf(poisonedTrial("-ts_rk_type 4"), "-ts_error_if_step_fails 1"),
                "from time 4 to 4.1: the right-hand side first gives it at time 4.05, ");
}

CASE(faults, aSweepNoticesItSoon) {
  Trial trial = poisonedTrial("-ts_rk_type 4 -ts_swept_schedule swept");
  trial.steps = 1000000;
  const Outcome outcome = runSwept(trial);
  expectEqual(outcome.steps, lastFinite, "the step");
  expectEqual(outcome.schedule, TS_SWEPT_SCHEDULE_SWEPT, "the schedule");
  expectAtMost(static_cast<double>(outcome.count(TS_SWEPT_COUNTER_LEVELS)), 40000, "the levels");
  expectAtMost(static_cast<double>(outcome.count(TS_SWEPT_COUNTER_REDUCTIONS)), 10, "the reductions");
}

CASE(faults, aBlowUpIsTracedUnderAnyMethod) {
  expectTraced(poisonedTrial("-ts_rk_type 5dp -ts_adapt_type none"));
  expectTraced(poisonedTrial("-ts_rk_type 3bs -ts_adapt_dt_max 0.1 -ts_rtol 1 -ts_atol 1"));
  expectTraced(poisonedTrial("-ts_rk_type 4 -ts_swept_cfl 0.9 -ts_adapt_dt_max 0.1"));
  for (const std::string method : {"ssp", "euler"}) {
    Trial trial = poisonedTrial("-ts_swept_method " + method);
    trial.reference = "-ts_type " + method;
    expectTraced(trial, lastFinite + (method == "euler"));
  }
  for (const std::string adaptor : {"none", "basic"}) {
    const Trial trial = poisonedTrial("-ts_swept_method rkc -ts_adapt_type " + adaptor);
    expectMention(refusalOf(trial, "-ts_error_if_step_fails 1"), origin);
    const Outcome outcome = runSwept(trial);
    expect(outcome.time <= 4.01 && relativeDifference(outcome.solution, outcome.solution) == 0, "a finite state");
  }
}

CASE(faults, aBlowUpIsTracedThroughHooks) {
  expectTraced(poisonedTrial("-ts_rk_type 4", [](Solver &solver) { ok(TSSetPostStep(solver.ts, damp)); }));
  expectTraced(poisonedTrial("-ts_rk_type 4", [](Solver &solver) {
    ok(TSSetPostStep(solver.ts, changeSource));
    solver.trial.model.source = 0;
  }));
  expectTraced(poisonedTrial("-ts_rk_type 4", [](Solver &solver) { ok(TSSetPreStep(solver.ts, changeSource)); }));
  expectTraced(poisonedTrial("-ts_rk_type 4", [](Solver &solver) {
    ok(TSSetPostStage(solver.ts, [](TS, PetscReal, PetscInt, Vec *) -> PetscErrorCode { return PETSC_SUCCESS; }));
  }));
}

/// No monitor is called again, so the TS must stay at a step that the run has really had.
CASE(faults, aBlowUpUnderAMonitorThatChangesTheSolution) {
  Trial trial = poisonedTrial("-ts_rk_type 4 -ts_swept_schedule classic");
  trial.monitor = [](Solver &solver) {
    ok(VecLockReadPop(solver.state()));
    if (solver.seen.step > 0 && solver.seen.step % 2 == 1) ok(damp(solver.ts));
    ok(VecLockReadPush(solver.state()));
  };
  expectMention(refusalOf(trial, "-ts_error_if_step_fails 1"), "between steps 32 and 64");
  const Outcome outcome = runSwept(trial);
  trial.steps = outcome.steps;
  expectAtMost(relativeDifference(outcome.solution, runPetsc(trial).solution), rounding, "the difference");
}

CASE(faults, aBadValueFromElsewhere) {
  Trial trial;
  trial.drive = [](Solver &solver) {
    ok(VecSet(solver.u, NAN));
    expectMention(errorOf([&] { return TSSolve(solver.ts, solver.u); }),
                  "before step 1, at time 0: it is at point (0, 0)");
  };
  runSwept(trial);
  trial.drive = nullptr;
  trial.prepare = [](Solver &solver) {
    ok(TSSetPostStep(solver.ts, [](TS ts) {
      return Solver::of(ts).step() == 7 ? VecSet(Solver::of(ts).state(), NAN) : PetscErrorCode{PETSC_SUCCESS};
    }));
  };
  expectMention(refusalOf(trial), "in a hook after step 7");
}

CASE(faults, aSubstepThatOverflows) {
  Trial trial;
  trial.form = Form::none;
  trial.steps = 3000;
  trial.options = "";
  trial.prepare = [](Solver &solver) {
    ok(VecSet(solver.u, 1));
    ok(TSSetType(solver.ts, TSSWEPT));
    ok(tsswept::addSubstep<PetscScalar>(solver.ts, [](auto u) { return u.i == 7 && u.j == 5 ? 2.0 * u() : u(); }));
  };
  const int overflow = std::numeric_limits<PetscReal>::max_exponent;
  expectMention(refusalOf(trial), "in step " + std::to_string(overflow) + ",");
  expectMention(refusalOf(trial),
                "it is at point (7, 5), component 0. The TS is left at step " + std::to_string(overflow - 1));
}

} // namespace
} // namespace harness
