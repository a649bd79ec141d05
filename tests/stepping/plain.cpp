// Plain steps give the bits of a sweep, and make PETSc's calls.
#include "support/trial.hpp"

#include <utility>

namespace harness {
namespace {

constexpr const char *plain = "-ts_swept_schedule classic";

void expectSameBits(const Outcome &one, const Outcome &other, Place place = Place()) {
  expect(one.solution == other.solution && one.notes == other.notes, "the same bits", place);
  expect(one.time == other.time && one.dt == other.dt, "the same time and dt", place);
  expectEqual(one.steps, other.steps, "the steps", place);
  expectEqual(one.rejections, other.rejections, "the rejections", place);
}

/// Does so with and without a monitor. Returns the sweep.
Outcome holdPlainToSweep(Trial trial, Place place = Place()) {
  Outcome swept;
  for (const bool watched : {true, false}) {
    trial.monitor = watched ? [](Solver &solver) { solver.noteState(); } : Action();
    swept = runSwept(trial);
    const Outcome stepped = runSwept(trial, plain);
    expectSchedule(swept, TS_SWEPT_SCHEDULE_SWEPT, place);
    expectSchedule(stepped, TS_SWEPT_SCHEDULE_CLASSIC, place);
    expectEqual(stepped.count(TS_SWEPT_COUNTER_PROBES), 0, "the probes", place);
    expectSameBits(stepped, swept, place);
  }
  return swept;
}

CASE(plain, equalsASweepForEveryMethod) {
  Trial trial;
  trial.grid.dof = 2;
  trial.grid.boundary[1] = DM_BOUNDARY_GHOSTED;
  trial.steps = 9;
  for (const char *name : {"1fe", "2a", "2b", "3", "3bs", "4", "5f", "5dp", "5bs", "6vr", "7vr", "8vr"}) {
    trial.options = std::string("-ts_adapt_type none -ts_rk_type ") + name;
    holdPlainToSweep(trial);
  }
  for (const char *options :
       {"-ts_ssp_type rks2", "-ts_ssp_type rks3", "-ts_ssp_type rk104", "-ts_swept_method euler"}) {
    trial.options = options;
    holdPlainToSweep(trial);
  }
}

Trial controlled(const std::string &options) {
  Trial trial;
  trial.grid = Grid(2, 8);
  trial.steps = 100000;
  trial.options = "-ts_max_time 12 -ts_rk_type " + options;
  return trial;
}

// Most steps of 5bs come alone, and would take the halo.
CASE(plain, equalsASweepUnderErrorControl) {
  PetscInt rejections = 0;
  for (const char *options :
       {"2a", "3bs", "5f", "5dp", "5bs -ts_swept_schedule swept", "6vr", "7vr", "8vr",
        "3bs -ts_adapt_wnormtype infinity", "3bs -ts_swept_lookahead 5", "5dp -ts_exact_final_time matchstep"})
    for (const PetscReal coupling : {1.0, 30.0}) { // The second is bound by stability.
      Trial trial = controlled(std::string(options) + (coupling > 1 ? "" : " -ts_rtol 1e-6 -ts_atol 1e-6"));
      trial.model.coupling = coupling;
      if (options[0] > '3' && coupling == 1) trial.options += " -ts_adapt_dt_max 0.3";
      rejections += holdPlainToSweep(trial).rejections;
    }
  expect(rejections > 50, "rejected steps");

  Trial trial = controlled("3bs");
  trial.prepare = [](Solver &solver) {
    Owned<Vec> absolute;
    ok(VecDuplicate(solver.u, absolute.out()));
    solver.fillPattern(absolute);
    ok(VecScale(absolute, 1e-5));
    ok(TSSetTolerances(solver.ts, 0, absolute, 1e-6, nullptr));
  };
  holdPlainToSweep(trial);
}

PetscErrorCode withLateNorm(TS ts, PetscReal t, Vec U, Vec F, void *model) {
  PetscReal unused = 0;
  if (t > 5) PetscCall(VecNorm(U, NORM_2, &unused));
  return Model::onVecs(ts, t, U, F, model);
}

CASE(plain, takesOverFromASweepWithTheSameBits) {
  for (const char *options : {"4 -ts_swept_depth 4", "3bs -ts_rtol 1e-6 -ts_atol 1e-6 -ts_swept_depth 4"}) {
    Trial trial = controlled(options);
    trial.monitor = [](Solver &solver) { solver.noteState(); };
    const Outcome swept = runSwept(trial);
    trial.prepare = [](Solver &solver) { ok(TSSetRHSFunction(solver.ts, nullptr, withLateNorm, &solver.trial.model)); };
    const Outcome mixed = runSwept(trial);
    expectSchedule(swept, TS_SWEPT_SCHEDULE_SWEPT);
    expectFallback(mixed);
    expectSameBits(mixed, swept);
  }
}

/// It notes its calls, adds to what F held, writes to U, and needs no grid.
PetscErrorCode unruly(TS ts, PetscReal t, Vec U, Vec F, void *) {
  Solver &solver = Solver::of(ts);
  const PetscScalar *values = nullptr;
  PetscInt length = 0;
  solver.note(t);
  solver.note(static_cast<PetscReal>(solver.step()));
  PetscCall(VecAXPBY(F, -1, 0.25, U));
  if (solver.trial.reference != "-ts_type rk") return PETSC_SUCCESS;
  PetscCall(VecGetLocalSize(U, &length));
  PetscCall(VecGetArrayRead(U, &values));
  const_cast<PetscScalar *>(values)[length - 1] += 1;
  return VecRestoreArrayRead(U, &values);
}

CASE(plain, makesPetscsCallsOnAnyVec) {
  for (const auto &[options, reference] :
       {std::pair{"-ts_rk_type 4", "rk"}, {"-ts_ssp_type rks2", "ssp"}, {"-ts_swept_method euler", "euler"}}) {
    Trial trial;
    trial.options = options;
    trial.reference = std::string("-ts_type ") + reference;
    trial.form = Form::none;
    trial.setsDm = false;
    trial.drive = [](Solver &solver) {
      Owned<Vec> values;
      ok(VecCreateMPI(PETSC_COMM_WORLD, 7, PETSC_DECIDE, values.out()));
      ok(VecSet(values, 1));
      ok(TSSetRHSFunction(solver.ts, nullptr, unruly, nullptr));
      ok(TSSolve(solver.ts, values));
      solver.note(values);
    };
    const Outcome stepped = runSwept(trial, plain);
    expectAgreement(stepped, runPetsc(trial));
    expectSchedule(stepped, TS_SWEPT_SCHEDULE_CLASSIC);
  }
}

PetscErrorCode setsTheStepLate(TS ts, PetscReal t, Vec U, Vec F, void *model) {
  if (t > 0.72) PetscCall(TSSetTimeStep(ts, 0.05));
  return Model::onVecs(ts, t, U, F, model);
}

CASE(plain, leavesToPetscACallbackThatChangesTheTs) {
  Trial trial;
  trial.prepare = [](Solver &solver) {
    ok(TSSetRHSFunction(solver.ts, nullptr, setsTheStepLate, &solver.trial.model));
  };
  expectAgreement(runSwept(trial, plain), runPetsc(trial));
}

} // namespace
} // namespace harness
