// Each stranded case ends the job. In most, some ranks find that they cannot go on, and the others do not come in time.
#include "habits/program.hpp"

#include <thread>
#include <utility>

namespace harness {
namespace {

Trial inARow(Trial trial) {
  trial.grid.setRanks({worldSize(), 1, 1}, 10);
  trial.grid.boundary[0] = DM_BOUNDARY_GHOSTED;
  trial.steps = 30;
  return trial;
}

/// Each function here runs its program, with the remedy that the error names or without.
void run(const Trial &trial, const std::string &options, bool mended) {
  const Outcome actual = runSwept(trial, "-ts_swept_timeout " + std::string(mended ? "60 " : "0.3 ") + options);
  if (mended) expectAgreement(actual, runPetsc(trial));
}

MPI_Comm pair = MPI_COMM_NULL;

void meetLate(PetscReal t) {
  if (t > 1.03 && worldRank() < 2) MPI_Barrier(pair);
}

void collectiveOfSomeRanks(bool mended) {
  MPI_Comm_split(PETSC_COMM_WORLD, worldRank() / 2, 0, &pair);
  Trial trial = inARow(programWith([&](Program &program, PetscReal t, Vec U, Vec F) {
    if (!mended) meetLate(t);
    return plainHeat(program, t, U, F);
  }));
  trial.drive = [&](Solver &solver) {
    const auto hook = [](TS ts) { return meetLate(Solver::of(ts).time()), PETSC_SUCCESS; };
    if (mended) ok(TSSetPreStep(solver.ts, hook));
    withIdleHook(solver);
  };
  run(trial, "-ts_swept_depth 2", mended);
  MPI_Comm_free(&pair);
}

void monitorThatOneRankFeels(bool mended) {
  PetscReal inflow = 0;
  const auto callback = [&](Program &, DMDALocalInfo &info, Rows u, Rows f) {
    heatKernel(info, u, f);
    if (holds(info, 0, 3)) f[3][0] += inflow;
  };
  Trial trial = inARow(programWith(callback, INSERT_VALUES));
  trial.monitor = [&](Solver &solver) { inflow = solver.step() > 10; };
  run(trial, mended ? "-ts_swept_lookahead 1" : "", mended);
}

// The cached bounds end the boxes at once. But the calls so far have moved the count, and not equally on all ranks.
void countedBarrier(bool byStep, const char *options) {
  int calls = 0;
  const auto callback = [&](Program &program, DMDALocalInfo &, Rows u, Rows f) {
    if ((byStep ? Solver::of(program.ts).step() + 1 : ++calls) % (byStep ? 12 : 50) == 0) MPI_Barrier(PETSC_COMM_WORLD);
    heatKernel(program.home, u, f);
  };
  run(inARow(programWith(callback, INSERT_VALUES)), options, byStep || *options);
}

void barrierInAThread(bool mended) {
  const auto callback = [](Program &program, PetscReal t, Vec U, Vec F) {
    if (t > 0.72) std::thread([] { MPI_Barrier(MPI_COMM_WORLD); }).join();
    return plainHeat(program, t, U, F);
  };
  run(programWith(callback), mended ? "-ts_swept_schedule classic" : "", mended);
}

/// From a late time on, all ranks make a collective. The last comes to its first a second after the others.
void slowRank(bool afterFallback, bool mended) {
  bool rested = false;
  const auto callback = [&](Program &program, DMDALocalInfo &info, Rows u, Rows f) {
    if (Solver::of(program.ts).step() > 11) {
      if (worldRank() == worldSize() - 1 && !std::exchange(rested, true)) ok(PetscSleep(1));
      MPI_Barrier(PETSC_COMM_WORLD);
    }
    heatKernel(afterFallback ? program.home : info, u, f);
  };
  Trial trial = inARow(programWith(callback, INSERT_VALUES));
  trial.drive = withIdleHook;
  trial.options = "-ts_rk_type 2b"; // A step has too few exchanges to pass the delay on to all ranks.
  run(trial, "-ts_swept_depth 2", mended);
}

CASE(stranded, slowOnBoxes) { slowRank(false, false); }
CASE(stranded, slowAfterFallback) { slowRank(true, false); }
CASE(stranded, collective) { collectiveOfSomeRanks(false); }
CASE(stranded, monitor) { monitorThatOneRankFeels(false); }
CASE(stranded, counter) { countedBarrier(false, ""); }
CASE(stranded, thread) { barrierInAThread(false); }

CASE(mended, byWhatTheErrorsSay) {
  collectiveOfSomeRanks(true);
  monitorThatOneRankFeels(true);
  countedBarrier(true, "");
  countedBarrier(false, "-ts_swept_schedule classic");
  barrierInAThread(true);
  slowRank(false, true);
  slowRank(true, true);
}

} // namespace
} // namespace harness
