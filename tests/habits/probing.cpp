// The guard's own calls must do no harm.
#include "habits/program.hpp"

#include <algorithm>
#include <cfenv>
#include <cmath>
#include <map>
#include <mutex>
#include <stdexcept>

using namespace harness;

namespace {

CASE(check, costsAFewDozenEvaluations) {
  for (const Form form : bothForms) {
    Trial trial;
    trial.form = form;
    trial.options += " -ts_swept_rule paper"; // which computes no point twice
    const Outcome outcome = holdToPetsc(trial), unchecked = runSwept(trial, "-ts_swept_check none");
    const auto extra = [&](const Outcome &run) {
      return static_cast<double>(run.points) / static_cast<double>(trial.grid.pointCount()) - 4.0 * trial.steps;
    };
    expectAtMost(extra(outcome), 60, "the evaluations beside the steps'");
    expectAtMost(static_cast<double>(outcome.count(TS_SWEPT_COUNTER_PROBES)), 60, "the probes");
    expect(extra(unchecked) < extra(outcome), "fewer evaluations without the check");
    expectSchedule(unchecked, TS_SWEPT_SCHEDULE_SWEPT);
    expect(unchecked.solution == outcome.solution, "the same bits without the check");
  }
}

CASE(check, aRefusalLeavesTheProgramUsable) {
  bool cached = true;
  const Trial trial = programWith(
      [&](Program &program, DMDALocalInfo &info, Rows u, Rows f) { heatKernel(cached ? program.home : info, u, f); },
      INSERT_VALUES);
  const Outcome wanted = runPetsc(trial);
  Solver solver(trial, "-ts_type swept -ts_swept_strict");
  const Values initial = solver.gather(solver.u);
  ok(TSSetFromOptions(solver.ts));
  expectMention(errorOf([&] { return TSSolve(solver.ts, solver.u); }), "DMDAGetCorners");
  expect(solver.gather(solver.u) == initial, "the initial values");
  cached = false;
  ok(TSReset(solver.ts));
  solver.solve();
  const Outcome mended = solver.outcome();
  expectAgreement(mended, wanted);
  expectSchedule(mended, TS_SWEPT_SCHEDULE_SWEPT);
}

CASE(check, alwaysPassesASoundCallback) {
  const Trial trial = programWith(plainHeat);
  for (const auto &[name, line] : {std::pair{"sampled", "verified: 2 of 48 levels"},
                                   {"start", "verified: 2 of 48 levels"},
                                   {"always", "verified: every level"},
                                   {"none", "verified: nothing"}}) {
    Solver solver(trial,
                  std::string("-ts_type swept -ts_swept_schedule swept -ts_swept_depth 4 -ts_swept_check ") + name);
    expectSchedule(solver.run(), TS_SWEPT_SCHEDULE_SWEPT);
    expectMention(solver.view(), line);
  }
  const Outcome sampled = runSwept(trial), always = runSwept(trial, "-ts_swept_check always -ts_swept_depth 8");
  expectSchedule(always, TS_SWEPT_SCHEDULE_HALO);
  expect(always.solution == sampled.solution, "the same bits");
  expectEqual(always.count(TS_SWEPT_COUNTER_EXCHANGES), trial.steps / 2, "the exchanges");
}

// Every state that the callback is given, on any rank, is one that PETSc's stepper gives it on the point's owner.
CASE(check, showsOnlyTimesAndStatesOfTheRun) {
  std::map<std::array<PetscInt, 3>, std::vector<PetscScalar>> seen; // by point and half step
  bool recording = true;
  PetscInt strangers = 0;
  const auto callback = [&](Program &, PetscReal t, Vec U, Vec F) {
    DM da = nullptr;
    ok(VecGetDM(U, &da));
    return pointwise(da, U, F, [&](Rows u, PetscInt i, PetscInt j) {
      const PetscReal halves = std::round(t / 0.05);
      std::vector<PetscScalar> &known = seen[{i, j, static_cast<PetscInt>(halves)}];
      const auto same = [&](PetscScalar value) { return PetscAbsScalar(value - u[j][i]) < 1e-12; };
      if (recording) known.push_back(u[j][i]);
      else strangers += std::abs(t - 0.05 * halves) > 1e-12 || std::none_of(known.begin(), known.end(), same);
      return heat(u, i, j);
    });
  };
  Trial trial = programWith(callback), serial = trial;
  serial.grid.comm = PETSC_COMM_SELF;
  serial.grid.ranks = {1, 1, 1};
  serial.steps = trial.steps = 70;
  runPetsc(serial);
  recording = false;
  trial.monitor = [](Solver &) {};
  expectSchedule(runSwept(trial), TS_SWEPT_SCHEDULE_SWEPT);
  expectEqual(strangers, 0, "the values that PETSc does not give it");
}

enum class Records { InMemory, InAFile };

/// A forcing from records that are read in order. It starts from zero.
Trial withCursor(Records where, PetscReal recordLength,
                 const std::function<void(PetscReal t, PetscReal start)> &note = nullptr) {
  const auto record = std::make_shared<PetscInt>();
  const auto callback = [=](Program &program, PetscReal t, Vec U, Vec F) {
    while (t >= static_cast<PetscReal>(*record + 1) * recordLength && (where == Records::InMemory || readsAFile()))
      ++*record;
    if (note) note(t, static_cast<PetscReal>(*record) * recordLength);
    const PetscReal forcing = std::tanh(t) * std::sin(static_cast<PetscReal>(*record));
    return pointwise(program.da, U, F, [&](Rows u, PetscInt i, PetscInt j) { return heat(u, i, j) + forcing; });
  };
  Trial trial = programWith(callback, [=](Solver &) { *record = 0; });
  trial.steps = 100;
  return trial;
}

CASE(check, findsACursorBeforeItDoesHarm) {
  Trial trial = withCursor(Records::InAFile, 0.73);
  expectMention(holdToPetsc(trial, TS_SWEPT_SCHEDULE_HALO).why, "remembers");
  trial.monitor = [](Solver &solver) { solver.noteState(); };
  holdToPetsc(trial, TS_SWEPT_SCHEDULE_HALO);
}

CASE(check, foreseesACursorInMemory) {
  for (const PetscReal length : {0.73, 6.03})
    for (const char *options : {"", " -ts_swept_depth 4"}) {
      Trial trial = withCursor(Records::InMemory, length);
      trial.options += options;
      expectMention(holdToPetsc(trial, TS_SWEPT_SCHEDULE_HALO).why, "remembers");
    }
}

CASE(check, showsAMonitorNothingThatACursorHasLeftTooSoon) {
  static PetscReal left;
  for (const Records where : {Records::InMemory, Records::InAFile}) {
    Trial trial = withCursor(where, 0.73, [](PetscReal t, PetscReal start) { left = t - start; });
    trial.monitor = [](Solver &solver) { solver.note(solver.seen.step > 0 ? left : 0); };
    if (where == Records::InMemory) holdToPetsc(trial, TS_SWEPT_SCHEDULE_HALO);
    else expectMention(refusalOf(trial), "remembers its earlier calls");
  }
}

CASE(check, refusesWhatIsKeptBesideACursorIfItHasSpoiltThat) {
  static PetscReal kept;
  const auto keeping = [](void (*note)(PetscReal t, PetscReal start)) {
    Trial trial = withCursor(Records::InAFile, 0.73, note);
    trial.prepare = [first = trial.prepare](Solver &solver) { first(solver), kept = 0; };
    trial.drive = [](Solver &solver) { solver.solve(), solver.note(kept); };
    return trial;
  };
  for (const Trial &trial : {keeping([](PetscReal t, PetscReal start) { kept = std::max(kept, start - t + 1e-3 * t); }),
                             keeping([](PetscReal t, PetscReal start) { kept = t < start - 0.01 ? 1 : kept; }),
                             keeping([](PetscReal t, PetscReal) { kept += t > 0.8 ? std::sin(t) : 0; })}) {
    expectMention(refusalOf(trial), "remembers its earlier calls");
    expectAgreement(runSwept(trial, "-ts_swept_schedule classic"), runPetsc(trial));
  }
  holdToPetsc(keeping([](PetscReal t, PetscReal) { kept = std::max(kept, std::tanh(t) / 9); }), TS_SWEPT_SCHEDULE_HALO);
  holdToPetsc(keeping([](PetscReal t, PetscReal start) { kept = t - start; }), TS_SWEPT_SCHEDULE_HALO);
}

CASE(check, refusesACursorThatItHasSpoilt) {
  Trial trial = withCursor(Records::InAFile, 6.03);
  expectMention(refusalOf(trial), "remembers its earlier calls");
  expectMention(refusalOf(withCursor(Records::InAFile, 0.73), "-ts_swept_depth 4"), "remembers its earlier calls");
  expectAgreement(runSwept(trial, "-ts_swept_schedule classic"), runPetsc(trial)); // the remedy that it names
  trial.options += " -ts_swept_check always -ts_swept_lookahead 1";
  holdToPetsc(trial, TS_SWEPT_SCHEDULE_HALO);
}

// The table ends where a monitor ends the run, and the steps that were computed ahead went beyond it.
CASE(check, survivesTimesThatTheProgramNeverReaches) {
  for (const auto complain : {+[] { std::abort(); }, +[] { MPI_Abort(PETSC_COMM_WORLD, 1); }, +[] { std::exit(1); },
                              +[] { throw std::out_of_range("no record"); }}) {
    Trial trial = programWith([complain](Program &program, PetscReal t, Vec U, Vec F) {
      if (t > 2.01) complain();
      return plainHeat(program, t, U, F);
    });
    trial.steps = 50;
    trial.monitor = [](Solver &solver) {
      if (solver.step() == 19) ok(TSSetMaxSteps(solver.ts, 20));
    };
    holdToPetsc(trial);
  }
}

CASE(check, stopsCallingOnceAStepHasFailed) {
  PetscReal largest = 0;
  Trial trial = programWith([&](Program &program, PetscReal t, Vec U, Vec F) {
    return pointwise(program.da, U, F, [&](Rows u, PetscInt i, PetscInt j) {
      largest = std::max(largest, PetscAbsScalar(u[j][i]));
      return heat(u, i, j) + 0.05 * std::cos(t) + (t < 30 ? 0 : 200) * (0.1 - u[j][i]);
    });
  });
  trial.options = "-ts_rk_type 3bs -ts_adapt_dt_max 0.2 -ts_max_time 30.5";
  trial.steps = 10000;
  const Outcome wanted = runPetsc(trial);
  ok(PetscFPTrapPush(PETSC_FP_TRAP_ON));
  const Outcome actual = runSwept(trial);
  ok(PetscFPTrapPop());
  expectSchedule(actual, TS_SWEPT_SCHEDULE_SWEPT);
  expectAtMost(relativeDifference(actual.solution, wanted.solution), 1e-2, "the solutions' difference");
  expectAtMost(largest, 1e4, "the largest value that the callback has seen"); // one step of 0.2 gives 4e3
}

CASE(check, keepsTrapsAndLocksThroughACrash) {
  std::mutex lock;
  Rows kept = nullptr;
  Trial trial = programWith([&](Program &program, PetscReal t, Vec U, Vec F) {
    const std::lock_guard<std::mutex> guard(lock);
    DMDALocalInfo info;
    ok(DMDAGetLocalInfo(program.da, &info));
    if (t > 0.5 && !holds(program.home, info.xs, info.ys))
      *static_cast<volatile PetscInt *>(static_cast<void *>(kept)) = 1;
    return plainHeat(program, t, U, F);
  });
  feenableexcept(FE_DIVBYZERO);
  expectMention(holdFallbackToPetsc(trial).why, "leaves its arrays");
  expectEqual(fedisableexcept(FE_DIVBYZERO), FE_DIVBYZERO, "the traps");
}

CASE(check, letsAnExceptionReachTheProgram) {
  struct TooHot {};
  Trial trial = programWith([](Program &program, PetscReal t, Vec U, Vec F) {
    if (t > 0.73) throw TooHot();
    return plainHeat(program, t, U, F);
  });
  trial.drive = [](Solver &solver) {
    try {
      solver.solve();
    } catch (const TooHot &) {
      solver.noteState();
    }
  };
  if (PetscDefined(USE_DEBUG) || PETSC_VERSION_GE(3, 21, 0)) return; // PETSc's own locks do not survive an exception
  const Outcome wanted = runPetsc(trial), actual = runSwept(trial);
  expect(!actual.notes.empty() && actual.warnings.empty(), "the program's catch, and no warning");
  expectAtMost(relativeDifference(actual.solution, wanted.solution), rounding, "the solutions' difference");
  expectEqual(actual.steps, wanted.steps, "the steps");
}

/// A local function that has left its input alone is no longer given a copy.
CASE(check, noticesALocalFunctionThatStartsToChangeItsInput) {
  PetscReal factor = 1;
  Trial trial = programWith(
      [&](Program &, DMDALocalInfo &info, Rows u, Rows f) {
        for (PetscInt j = info.gys; j < info.gys + info.gym; j++)
          for (PetscInt i = info.gxs; i < info.gxs + info.gxm; i++) u[j][i] *= factor;
        heatKernel(info, u, f);
      },
      INSERT_VALUES);
  trial.drive = [&](Solver &solver) {
    for (const PetscReal next : {1.0, 0.5}) {
      factor = next;
      ok(TSSetMaxSteps(solver.ts, solver.step() + 12));
      solver.solve();
    }
  };
  holdToPetsc(trial);
}

// Any other PETSc refuses the Vec that is never assembled.
#if !PetscDefined(USE_DEBUG) && PETSC_VERSION_LT(3, 19, 0)
CASE(right, oneRankSetsAValueBeforeACollective) {
  holdFallbackToPetsc(programWith([](Program &program, PetscReal, Vec U, Vec F) -> PetscErrorCode {
    int ranks = 1;
    PetscCall(withArrays(program.da, U, F, heatKernel));
    if (worldRank() == 0) PetscCall(VecSetValue(F, 0, 1, INSERT_VALUES));
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &ranks, 1, MPI_INT, MPI_SUM, PETSC_COMM_WORLD));
    return PETSC_SUCCESS;
  }));
}
#endif

} // namespace
