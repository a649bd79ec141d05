// Each case ends the job. In the first three, only some ranks find that they cannot go on, and the others do not come.
#include "habits/program.hpp"

#include <thread>

namespace harness {
namespace {

Trial inARow(Trial trial) {
  trial.grid.setRanks({worldSize(), 1, 1}, 10);
  trial.grid.boundary[0] = DM_BOUNDARY_GHOSTED;
  trial.steps = 30;
  return trial;
}

CASE(stranded, collective) {
  MPI_Comm pair = MPI_COMM_NULL;
  MPI_Comm_split(PETSC_COMM_WORLD, worldRank() / 2, 0, &pair);
  Trial trial = inARow(programWith([&](Program &program, PetscReal t, Vec U, Vec F) {
    if (t > 1.03 && worldRank() < 2) MPI_Barrier(pair);
    return plainHeat(program, t, U, F);
  }));
  trial.drive = withIdleHook;
  runSwept(trial, "-ts_swept_timeout 0.3 -ts_swept_depth 2");
}

CASE(stranded, monitor) {
  PetscReal inflow = 0;
  const auto callback = [&](Program &, DMDALocalInfo &info, Rows u, Rows f) {
    heatKernel(info, u, f);
    if (holds(info, 0, 3)) f[3][0] += inflow;
  };
  Trial trial = inARow(programWith(callback, INSERT_VALUES));
  trial.monitor = [&](Solver &solver) { inflow = solver.step() > 10; };
  runSwept(trial, "-ts_swept_timeout 0.3");
}

// The cached bounds end the boxes at once. But the calls so far have moved the count, and not equally on all ranks.
CASE(stranded, counter) {
  int calls = 0;
  const auto callback = [&](Program &program, DMDALocalInfo &, Rows u, Rows f) {
    if (++calls % 50 == 0) MPI_Barrier(PETSC_COMM_WORLD);
    heatKernel(program.home, u, f);
  };
  runSwept(inARow(programWith(callback, INSERT_VALUES)), "-ts_swept_timeout 0.3");
}

CASE(stranded, thread) {
  runSwept(programWith([](Program &program, PetscReal t, Vec U, Vec F) {
    if (t > 0.72) std::thread([] { MPI_Barrier(MPI_COMM_WORLD); }).join();
    return plainHeat(program, t, U, F);
  }));
}

} // namespace
} // namespace harness
