// A callback that reduces in every call, as for a wave speed.
#include "habits/program.hpp"

#include <map>
#include <utility>

namespace harness {
namespace {

using Reduce = std::function<PetscErrorCode(Vec U, PetscReal &result)>;
PetscReal reduced, kept; // The library sees static variables.

PetscErrorCode largestOfBlock(Vec U, PetscReal &largest) {
  const PetscScalar *u = nullptr;
  PetscInt length = 0;
  PetscCall(VecGetLocalSize(U, &length));
  PetscCall(VecGetArrayRead(U, &u));
  largest = 0;
  for (PetscInt i = 0; i < length; i++) largest = std::max(largest, PetscAbsScalar(u[i]));
  return VecRestoreArrayRead(U, &u);
}

PetscErrorCode byAllreduce(Vec U, PetscReal &result) {
  PetscCall(largestOfBlock(U, result));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &result, 1, MPIU_REAL, MPI_MAX, PETSC_COMM_WORLD));
  return PETSC_SUCCESS;
}

PetscErrorCode byTheFirstRank(Vec U, PetscReal &result) {
  PetscReal own = 0;
  PetscCall(largestOfBlock(U, own));
  PetscCallMPI(MPI_Reduce(&own, &result, 1, MPIU_REAL, MPI_MAX, 0, PETSC_COMM_WORLD));
  PetscCallMPI(MPI_Bcast(&result, 1, MPIU_REAL, 0, PETSC_COMM_WORLD));
  return PETSC_SUCCESS;
}

PetscErrorCode byNorm(Vec U, PetscReal &result) { return VecNorm(U, NORM_INFINITY, &result); }

template <class Call> Reduce realPartOf(const Call &call) {
  return [call](Vec U, PetscReal &result) -> PetscErrorCode {
    PetscScalar scalar = 0;
    PetscCall(call(U, &scalar));
    result = PetscRealPart(scalar);
    return PETSC_SUCCESS;
  };
}

std::map<std::string, Reduce> allWays() {
  return {{"MPI_Allreduce()", byAllreduce},
          {"MPI_Reduce()", byTheFirstRank},
          {"VecNorm()", byNorm},
          {"VecMax()", [](Vec U, PetscReal &result) { return VecMax(U, nullptr, &result); }},
          {"VecStrideNorm()", [](Vec U, PetscReal &result) { return VecStrideNorm(U, 0, NORM_2, &result); }},
          {"VecSum()", realPartOf(VecSum)},
          {"VecDot()", realPartOf([](Vec U, PetscScalar *dot) { return VecDot(U, U, dot); })}};
}

/// The solution grows. Each call reduces U, and F has the term `use(t)`. The program notes the result after the solve.
Trial reducing(const Reduce &reduce, const std::function<PetscReal(PetscReal t)> &use = nullptr) {
  const auto callback = [=](Program &program, PetscReal t, Vec U, Vec F) -> PetscErrorCode {
    PetscCall(reduce(U, reduced));
    const PetscReal term = use ? use(t) : 0;
    return pointwise(program.da, U, F, [&](Rows u, PetscInt i, PetscInt j) { return heat(u, i, j) + 0.1 + term; });
  };
  Trial trial = programWith(callback, [](Solver &) { reduced = kept = 0; });
  trial.steps = 100;
  trial.options += " -ts_swept_depth 3";
  trial.drive = [](Solver &solver) {
    solver.solve();
    solver.note(reduced);
    solver.note(kept);
  };
  return trial;
}

CASE(reductions, thatFDoesNotReadSweep) {
  for (const auto &[name, reduce] : allWays()) {
    describe(name);
    Trial trial = reducing(reduce);
    holdToPetsc(trial);
    trial.monitor = [](Solver &solver) { solver.note(reduced); };
    holdToPetsc(trial);
  }
}

CASE(reductions, leaveTheTrueValueUnderErrorControlAndAfterAnInterpolation) {
  Trial trial = reducing(byNorm);
  trial.options = "-ts_rk_type 5dp -ts_adapt_type basic -ts_swept_depth 3";
  trial.monitor = [](Solver &solver) { // The last stage is the solution.
    PetscReal norm = 0;
    ok(VecNorm(solver.seen.u, NORM_INFINITY, &norm));
    if (solver.seen.step > 0) expectAtMost(std::abs(reduced - norm), 1e-14 * norm, "the error of the reduced value");
  };
  expectSchedule(runSwept(trial), TS_SWEPT_SCHEDULE_SWEPT);
}

CASE(reductions, fromWhichAHookSetsTheStep) {
  for (const Reduce &reduce : {Reduce(byAllreduce), Reduce(byNorm)}) {
    Trial trial = reducing(reduce);
    trial.drive = [](Solver &solver) {
      ok(TSSetPostStep(solver.ts, [](TS ts) { return TSSetTimeStep(ts, 0.2 / (1 + reduced)); }));
      solver.solve();
    };
    holdToPetsc(trial, TS_SWEPT_SCHEDULE_HALO);
  }
}

CASE(reductions, underAHookThatChangesTheSolutionOrTheirUse) {
  static PetscReal use;
  for (const PetscReal later_use : {0.0, -0.01}) {
    Trial trial = reducing(byNorm, [](PetscReal) { return use * reduced; });
    trial.options = "-ts_rk_type 4 -ts_swept_depth 4";
    trial.drive = [&](Solver &solver) {
      use = 0;
      kept = later_use;
      ok(TSSetPostStep(solver.ts, [](TS ts) -> PetscErrorCode {
        Solver &self = Solver::of(ts);
        self.note(reduced);
        if (self.step() == 30) use = kept;
        return self.step() == 20 ? VecScale(self.state(), 0.5) : PETSC_SUCCESS;
      }));
      solver.solve();
    };
    if (later_use == 0) holdToPetsc(trial, TS_SWEPT_SCHEDULE_HALO);
    else if (worldSize() > 1) expectMention(holdFallbackToPetsc(trial).why, "uses the result");
  }
}

CASE(reductions, thatAreCheckedForABlowUpSweep) {
  holdToPetsc(reducing([](Vec U, PetscReal &result) -> PetscErrorCode {
    PetscCall(byNorm(U, result));
    PetscCheck(result > 0 && result < 100, PETSC_COMM_SELF, PETSC_ERR_FP, "The solution has blown up");
    return PETSC_SUCCESS;
  }));
}

CASE(reductions, thatAreUsedFallBack) {
  std::vector<PetscReal> history(5000);
  const std::map<std::string, std::function<PetscReal(PetscReal)>> uses{
      {"from the start", [](PetscReal) { return -0.01 * reduced; }},
      {"from some time on", [](PetscReal t) { return t > 4.02 ? -0.01 * reduced : 0; }},
      {"for some time", [](PetscReal t) { return t > 4.02 && t < 7 ? -0.01 * reduced : 0; }},
      {"above a threshold", [](PetscReal) { return reduced > 1.9 ? -0.5 : 0; }},
      {"below a threshold", [](PetscReal) { return reduced < 0.2 ? 0.5 : 0; }},
      {"in the next call", [](PetscReal t) { return -0.01 * std::exchange(kept, reduced) * (t > 4.02); }},
      {"for the time of a crossing", [](PetscReal t) { return kept = reduced < 3 ? t : kept, 0; }},
      {"until some time", [](PetscReal t) { return kept = t < 4.02 ? reduced : kept, 0; }},
      {"for a snapshot", [](PetscReal t) { return kept = std::abs(t - 4.05) < 0.01 ? reduced : kept, 0; }},
      {"for a history", [&](PetscReal t) { return history[std::lround(10 * t)] = reduced, 0; }},
      {"for a running maximum", [](PetscReal) { return kept = std::max(kept, reduced), 0; }}};
  for (const auto &[how, use] : uses)
    for (const auto &[name, reduce] : {std::pair{"VecNorm()", &byNorm}, std::pair{"MPI_Allreduce()", &byAllreduce}}) {
      describe(name + (" " + how));
      // The one box of a single rank has the true result, and MPI needs no other rank.
      if (worldSize() == 1 && (reduce == byAllreduce || how == "for some time")) continue;
      const std::string why = holdFallbackToPetsc(reducing(reduce, use)).why;
      expectMention(why, name);
      expectMention(why, "uses the result");
    }
}

CASE(reductions, ofACountOrARangeThatPassesAThresholdFallBack) {
  const auto count = [](Vec, PetscReal &result) -> PetscErrorCode {
    int hot = 3;
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &hot, 1, MPI_INT, MPI_SUM, PETSC_COMM_WORLD));
    result = hot;
    return PETSC_SUCCESS;
  };
  const auto range = [](Vec U, PetscReal &result) -> PetscErrorCode {
    PetscReal least = 0;
    PetscCall(VecMin(U, nullptr, &least));
    PetscCall(VecMax(U, nullptr, &result));
    result -= least;
    return PETSC_SUCCESS;
  };
  const auto damp = [](PetscReal) { return reduced > 100 ? -0.5 : 0; };
  if (worldSize() > 1) expectMention(holdFallbackToPetsc(reducing(count, damp)).why, "uses the result");
  expectMention(holdFallbackToPetsc(reducing(range, damp)).why, "uses the result");
}

CASE(reductions, areVerifiedAtEveryLevelUnderTheExactCheck) {
  const Trial trial = reducing(byNorm, [](PetscReal t) { return t > 4.02 && t < 4.08 ? -0.01 * reduced : 0; });
  for (const char *options : {"-ts_swept_check always", "-ts_swept_check always -ts_swept_schedule swept"}) {
    const Outcome outcome = runSwept(trial, options);
    expectAgreement(outcome, runPetsc(trial));
    if (worldSize() == 1) continue; // Its one box has the true result.
    expectFallback(outcome);
    expectMention(outcome.why, "VecNorm()");
  }
}

CASE(reductions, underAMonitorThatChangesOneRanksValues) {
  Trial trial = reducing(byAllreduce);
  trial.monitor = [](Solver &solver) {
    const PetscScalar *u = nullptr;
    ok(VecGetArrayRead(solver.seen.u, &u));
    if (solver.seen.step == 20 && worldRank() == 0) *const_cast<PetscScalar *>(u) += 1;
    ok(VecRestoreArrayRead(solver.seen.u, &u));
  };
  holdToPetsc(trial);
}

CASE(reductions, thatArePrintedShowNoValueOfABox) {
  using Window = std::pair<PetscReal, PetscReal>;
  for (const Window &window : {Window{-1, 99}, Window{4.02, 4.18}}) {
    static std::FILE *file;
    Trial trial = reducing(byNorm, [=](PetscReal t) {
      if (t > window.first && t < window.second) ok(PetscFPrintf(PETSC_COMM_WORLD, file, "%.17g\n", double(reduced)));
      return 0;
    });
    trial.drive = [](Solver &solver) {
      solver.solve();
      std::rewind(file);
      // The first call is made more than once.
      for (double value = 0, last = 0; std::fscanf(file, "%lf", &value) == 1;) // NOLINT(cert-err34-c)
        if (std::exchange(last, value) != value) solver.note(value);
    };
    trial.prepare = [first = trial.prepare](Solver &solver) {
      first(solver);
      if (file) (void)std::fclose(file);
      file = std::tmpfile();
    };
    expectMention(holdFallbackToPetsc(trial).why, "uses the result");
  }
}

CASE(reductions, thatSomeCallsLeaveOutOrAddFallBack) {
  for (const bool adds : {false, true}) {
    Trial trial = programWith([=](Program &program, PetscReal t, Vec U, Vec F) -> PetscErrorCode {
      const bool unusual = t > 4.02 && t < 7;
      if (adds || !unusual) PetscCall(byNorm(U, reduced));
      if (adds && unusual) PetscCall(VecMin(U, nullptr, &kept));
      return plainHeat(program, t, U, F);
    });
    trial.steps = 100;
    trial.monitor = [](Solver &solver) { solver.note(solver.seen.step > 0 ? reduced : 0); };
    trial.options += " -ts_swept_depth 3";
    expectMention(holdFallbackToPetsc(trial).why, adds ? "VecMin()" : "VecNorm()");
  }
}

} // namespace
} // namespace harness
