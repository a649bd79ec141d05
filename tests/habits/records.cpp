// A callback that keeps a running maximum or minimum, which a monitor reads and resets.
#include "habits/program.hpp"

#include <utility>

namespace harness {
namespace {

/// The solution grows. From the time `from` on, the callback calls `note(t, value)` for each value.
Trial noting(PetscReal from, const std::function<void(PetscReal t, PetscReal value)> &note) {
  Trial trial = programWith([=](Program &program, PetscReal t, Vec U, Vec F) {
    return pointwise(program.da, U, F, [&](Rows u, PetscInt i, PetscInt j) {
      if (t >= from) note(t, PetscRealPart(u[j][i]));
      return heat(u, i, j) + 0.05 * u[j][i] + 0.1;
    });
  });
  trial.steps = 300;
  trial.options += " -ts_swept_depth 3";
  trial.monitor = [](Solver &solver) { solver.noteState(); };
  return trial;
}

PetscReal overRanks(PetscReal value, MPI_Op op) {
  MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPIU_REAL, op, PETSC_COMM_WORLD);
  return value;
}

CASE(records, thatSetTheStep) {
  for (const PetscReal from : {0.0, 4.02}) {
    PetscReal largest = 0;
    Trial trial = noting(from, [&](PetscReal, PetscReal value) { largest = std::max(largest, value); });
    trial.monitor = [&](Solver &solver) {
      if (solver.seen.step % 10 > 0) return;
      const PetscReal speed = overRanks(std::exchange(largest, 0), MPI_MAX);
      if (speed > 0) ok(TSSetTimeStep(solver.ts, 0.1 / (1 + speed)));
    };
    expectMention(holdToPetsc(trial, TS_SWEPT_SCHEDULE_HALO).why, "keeps a running maximum");

    const Outcome thinned = runSwept(trial, "-ts_swept_monitor_interval 10");
    expectAgreement(thinned, runPetsc(trial));
    expectSchedule(thinned, TS_SWEPT_SCHEDULE_SWEPT);
  }
}

CASE(records, behindPointers) {
  static std::unique_ptr<std::unique_ptr<PetscReal>> largest;
  for (const PetscReal from : {0.0, 4.02}) {
    largest = std::make_unique<std::unique_ptr<PetscReal>>(std::make_unique<PetscReal>(0));
    Trial trial = noting(from, [](PetscReal, PetscReal value) { **largest = std::max(**largest, value); });
    trial.monitor = [](Solver &solver) {
      if (solver.seen.step % 10 == 0) solver.note(overRanks(std::exchange(**largest, 0), MPI_MAX));
    };
    expectMention(holdToPetsc(trial, TS_SWEPT_SCHEDULE_HALO).why, "keeps a running maximum");
  }
}

// The first call sets this one, and no other does until the monitor has reset it.
CASE(records, thatAreOnlyReported) {
  static PetscReal least;
  Trial trial = noting(0, [](PetscReal, PetscReal value) { least = std::min(least, 1 + value); });
  trial.monitor = [](Solver &solver) {
    if (solver.seen.step % 10 == 0)
      solver.note(std::min<PetscReal>(overRanks(std::exchange(least, 1e30), MPI_MIN), 99));
  };
  least = 1e30;
  holdToPetsc(trial, TS_SWEPT_SCHEDULE_HALO);
}

CASE(records, thatNoMonitorReadsSweepIfThatIsDeclared) {
  PetscReal largest = 0;
  Trial trial = noting(0, [&](PetscReal, PetscReal value) { largest = std::max(largest, value); });
  expectMention(runSwept(trial).why, "If none reads it, use -ts_swept_pure");
  largest = 0;
  trial.options += " -ts_swept_pure";
  holdToPetsc(trial);
}

CASE(records, areNotSumsConstantsOrCursors) {
  struct {
    PetscReal sum = 0, last = 0, constant = 0, latest = -1, nextReport = 0;
  } kept;
  Trial trial = noting(0, [&](PetscReal t, PetscReal value) {
    kept.sum += value;
    kept.last = value;
    if (kept.constant == 0) kept.constant = std::acos(-1.0);
    kept.latest = std::max(kept.latest, t);
    if (t >= kept.nextReport) kept.nextReport += 2.5;
  });
  trial.drive = [&](Solver &solver) {
    kept = {};
    solver.solve();
    expect(kept.constant == std::acos(-1.0) && kept.nextReport > 29 && kept.nextReport < 33,
           "the numbers as they were");
  };
  holdToPetsc(trial);
}

} // namespace
} // namespace harness
