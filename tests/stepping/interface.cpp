// TSSWEPT as a PETSc object: options, setters, views, refusals and faults.
#include "support/trial.hpp"

#include <algorithm>

namespace harness {
namespace {

template <class Value> Value valueOf(PetscErrorCode (*get)(TS, Value *), TS ts) {
  Value value{};
  ok(get(ts, &value));
  return value;
}

void expectUnusualSettings(TS ts) {
  expectEqual(valueOf(TSSweptGetSchedule, ts), TS_SWEPT_SCHEDULE_HALO, "the schedule");
  expectEqual(valueOf(TSSweptGetDepth, ts), 3, "the depth");
  expectEqual(valueOf(TSSweptGetMethod, ts), TS_SWEPT_METHOD_SSP, "the method");
  expectEqual(valueOf(TSSweptGetStrict, ts), PETSC_TRUE, "strict");
  expectEqual(valueOf(TSSweptGetCheck, ts), TS_SWEPT_CHECK_NONE, "the check");
  expectEqual(valueOf(TSSweptGetMonitorInterval, ts), 7, "the monitor interval");
  expectEqual(valueOf(TSSweptGetPassiveHooks, ts), PETSC_TRUE, "passive hooks");
  expectEqual(valueOf(TSSweptGetPure, ts), PETSC_TRUE, "pure");
  expect(valueOf(TSSweptGetTimeout, ts) == 2.5, "the timeout");
  expectEqual(valueOf(TSSweptGetLookahead, ts), 11, "the lookahead");
}

void makeUnusualSettings(TS ts) {
  ok(TSSweptSetSchedule(ts, TS_SWEPT_SCHEDULE_HALO));
  ok(TSSweptSetDepth(ts, 3));
  ok(TSSweptSetMethod(ts, TS_SWEPT_METHOD_SSP));
  ok(TSSweptSetStrict(ts, PETSC_TRUE));
  ok(TSSweptSetCheck(ts, TS_SWEPT_CHECK_NONE));
  ok(TSSweptSetMonitorInterval(ts, 7));
  ok(TSSweptSetPassiveHooks(ts, PETSC_TRUE));
  ok(TSSweptSetLookahead(ts, 11));
  ok(TSSweptSetPure(ts, PETSC_TRUE));
  ok(TSSweptSetTimeout(ts, 2.5));
}

Outcome runSsp() {
  Trial trial;
  trial.reference = "-ts_type ssp";
  return runPetsc(trial);
}

CASE(interface, optionsUnderAPrefix) {
  Trial trial;
  trial.options = "-ts_type beuler -ts_swept_depth 1 -ts_rk_type 4 -my_ts_type swept -my_ts_swept_schedule halo "
                  "-my_ts_swept_depth 3 -my_ts_swept_method ssp -my_ts_swept_strict -my_ts_swept_check none "
                  "-my_ts_swept_monitor_interval 7 -my_ts_swept_passive_hooks -my_ts_swept_lookahead 11 "
                  "-my_ts_swept_pure -my_ts_swept_timeout 2.5";
  Solver solver(trial, "");
  ok(TSSetOptionsPrefix(solver.ts, "my_"));
  const Outcome outcome = solver.run();
  expectUnusualSettings(solver.ts);
  expectSchedule(outcome, TS_SWEPT_SCHEDULE_HALO);
  expectAgreement(outcome, runSsp());

  trial.options = "-ts_rk_type 4 -my_ts_type swept -my_ts_rk_type 5f -my_ts_adapt_type none";
  trial.reference = "-my_ts_type rk";
  trial.prepare = [](Solver &prefixed) { ok(TSSetOptionsPrefix(prefixed.ts, "my_")); };
  holdToPetsc(trial);
}

CASE(interface, settersWithoutOptions) {
  Solver solver({}, "");
  ok(TSSetType(solver.ts, TSSWEPT));
  makeUnusualSettings(solver.ts);
  expectUnusualSettings(solver.ts);
  solver.solve();
  const Outcome outcome = solver.outcome();
  expectSchedule(outcome, TS_SWEPT_SCHEDULE_HALO);
  expectAgreement(outcome, runSsp());
}

CASE(interface, settersLeaveOtherTypesAlone) {
  Trial trial;
  const Outcome wanted = runPetsc(trial);
  trial.drive = [](Solver &solver) {
    PetscInt depth = 0;
    makeUnusualSettings(solver.ts);
    solver.solve();
    errorOf([&] { return TSSweptGetDepth(solver.ts, &depth); });
  };
  expectAgreement(runPetsc(trial), wanted);
}

CASE(interface, changingTheTypeBackAndForth) {
  Trial trial;
  const Outcome wanted = runPetsc(trial);
  trial.drive = [](Solver &solver) {
    for (const TSType type : {TSSWEPT, TSRK, TSSWEPT, TSSWEPT}) {
      ok(TSSetType(solver.ts, type));
      ok(TSRKSetType(solver.ts, TSRK4));
      ok(TSSetMaxSteps(solver.ts, solver.step() + 5));
      solver.solve();
    }
  };
  const Outcome outcome = runSwept(trial);
  expectAgreement(outcome, wanted);
  expectSchedule(outcome, TS_SWEPT_SCHEDULE_SWEPT);
}

CASE(interface, view) {
  for (const std::string schedule : {"swept", "halo", "classic"}) {
    Solver solver({}, "-ts_type swept -ts_swept_schedule " + schedule);
    ok(TSSetFromOptions(solver.ts));
    expectMention(solver.view(), "type: swept");
    solver.solve();
    const std::string view = solver.view();
    expectMention(view, "schedule: " + schedule);
    for (const char *word : {"method", "depth", "exchanges"}) expectMention(view, word);
    if (schedule != "classic") expectMention(view, "messages");
    expectMention(view, schedule == "classic" ? "verified: no need" : " levels on boxes, against ordinary calls");
  }
}

// One TS steps inside the other's monitor, on the same DM, while the outer one has steps in hand.
CASE(interface, severalAtOnce) {
  Trial trial;
  trial.form = Form::vecs;
  trial.drive = [](Solver &solver) {
    TSType type = nullptr;
    Owned<TS> inner;
    Owned<Vec> v;
    ok(TSGetType(solver.ts, &type));
    ok(TSCreate(PETSC_COMM_WORLD, inner.out()));
    ok(TSSetDM(inner, solver.dm()));
    ok(TSSetType(inner, type));
    ok(TSRKSetType(inner, TSRK3));
    ok(TSSetTimeStep(inner, 0.05));
    ok(VecDuplicate(solver.u, v.out()));
    solver.fillPattern(v);
    solver.trial.monitor = [&](Solver &outer) {
      if (outer.seen.step % 6 != 0) return;
      ok(TSSetMaxSteps(inner, outer.seen.step + 6));
      ok(TSSolve(inner, v));
      outer.note(v);
    };
    solver.solve();
    if (std::string(type) != TSSWEPT) return;
    TSSweptSchedule schedule = TS_SWEPT_SCHEDULE_AUTO;
    ok(TSSweptGetScheduleUsed(inner, &schedule, nullptr, nullptr));
    expectEqual(schedule, TS_SWEPT_SCHEDULE_SWEPT, "the inner schedule");
  };
  trial.monitor = [](Solver &) {};
  holdToPetsc(trial);
}

// A program may have messages of its own in flight, under any tag, on the communicator that it gave to PETSc.
CASE(interface, keepsOffTheProgramsCommunicator) {
  int caught = 0, arrived = 0;
  MPI_Request request = MPI_REQUEST_NULL;
  MPI_Irecv(&caught, 1, MPI_INT, MPI_ANY_SOURCE, MPI_ANY_TAG, PETSC_COMM_WORLD, &request);
  holdToPetsc({});
  MPI_Test(&request, &arrived, MPI_STATUS_IGNORE);
  expect(arrived == 0, "no message for the program");
  if (arrived == 0) MPI_Cancel(&request);
  MPI_Wait(&request, MPI_STATUS_IGNORE);
}

CASE(interface, logsFlops) {
  const Trial trial;
  PetscLogDouble before = 0, after = 0;
  ok(PetscGetFlops(&before));
  expectSchedule(runSwept(trial), TS_SWEPT_SCHEDULE_SWEPT);
  ok(PetscGetFlops(&after));
  double flops = after - before;
  MPI_Allreduce(MPI_IN_PLACE, &flops, 1, MPI_DOUBLE, MPI_SUM, PETSC_COMM_WORLD);
  // The model logs none, and a step of RK4 needs at least seven multiplications and seven additions per value.
  const double perValueAndStep = flops / static_cast<double>(trial.grid.pointCount() * trial.steps);
  expect(perValueAndStep >= 8 && perValueAndStep <= 100, "the updates' flops, not " + std::to_string(perValueAndStep));
}

CASE(refusals, senselessOptions) {
  for (const auto &[option, word] : {std::pair{"-ts_swept_depth -3", "depth"},
                                     {"-ts_swept_depth 0", "depth"},
                                     {"-ts_swept_monitor_interval 0", "interval"},
                                     {"-ts_swept_lookahead -4", "lookahead"},
                                     {"-ts_swept_timeout -3", "timeout"},
                                     {"-ts_swept_series_interval", "needs a value"},
                                     {"-ts_swept_schedule sideways", "sideways"},
                                     {"-ts_swept_method beuler", "beuler"},
                                     {"-ts_swept_check sometimes", "sometimes"},
                                     {"-ts_rk_type 17z", "17z"}})
    expectMention(refusalOf({}, option), word);
}

CASE(refusals, senselessArguments) {
  Solver solver({}, "-ts_type swept");
  ok(TSSetFromOptions(solver.ts));
  expectMention(errorOf([&] { return TSSweptSetDepth(solver.ts, -7); }), "-7");
  expectMention(errorOf([&] { return TSSweptSetMonitorInterval(solver.ts, -7); }), "-7");
  expectMention(errorOf([&] { return TSSweptSetLookahead(solver.ts, -7); }), "-7");
  expectSchedule(solver.run(), TS_SWEPT_SCHEDULE_SWEPT);
}

CASE(refusals, implicitTerms) {
  Trial trial;
  trial.prepare = [](Solver &solver) {
    ok(TSSetIFunction(
        solver.ts, nullptr, [](TS, PetscReal, Vec, Vec rate, Vec F, void *) { return VecCopy(rate, F); }, nullptr));
  };
  expectMention(refusalOf(trial), "IFunction");
}

CASE(refusals, aNegativeStep) {
  Trial trial;
  trial.dt = -0.1;
  expectMention(refusalOf(trial), "must be positive");
}

CASE(refusals, nothingToStep) {
  Trial trial;
  trial.form = Form::none;
  Solver idle(trial, "-ts_type swept");
  ok(TSSetFromOptions(idle.ts));
  ok(TSSetSolution(idle.ts, idle.u));
  ok(TSSetUp(idle.ts));
  expectMention(errorOf([&] { return TSSolve(idle.ts, idle.u); }), "TSSetRHSFunction");
}

PetscErrorCode failsOnOneRank(TS ts, PetscReal t, Vec U, Vec F, void *model) {
  PetscCheck(worldRank() != 1 || static_cast<Model *>(model)->points < 20000, PETSC_COMM_SELF, PETSC_ERR_USER,
             "the pressure is negative");
  return Model::onVecs(ts, t, U, F, model);
}

// This case ends the job, so it has a launch of its own, whose output is the test.
CASE(fatal, callbackErrorOnOneRank) {
  Trial trial;
  trial.steps = 100;
  trial.prepare = [](Solver &solver) { ok(TSSetRHSFunction(solver.ts, nullptr, failsOnOneRank, &solver.trial.model)); };
  runSwept(trial, "-ts_swept_strict");
}

// For a launch with -help, -log_view and -citations, whose output is the test.
CASE(command, line) {
  Solver solver({}, "");
  ok(PetscObjectSetOptions(asObject(solver.ts.get()), nullptr));
  expectSchedule(solver.run(), TS_SWEPT_SCHEDULE_SWEPT);
}

} // namespace
} // namespace harness
