// Programs with many solvers.
#include "habits/program.hpp"

#include <list>

namespace harness {
namespace {

/// MPI gives out the same handle again, as long as nobody has taken it.
MPI_Fint nextCommunicator() {
  MPI_Comm comm = MPI_COMM_NULL;
  MPI_Comm_dup(PETSC_COMM_WORLD, &comm);
  const MPI_Fint handle = MPI_Comm_c2f(comm);
  MPI_Comm_free(&comm);
  return handle;
}

// MPICH has 2048 communicators in all.
CASE(solvers, takeNoCommunicators) {
  Trial trial;
  trial.grid = Grid(1);
  trial.steps = 2;
  trial.model.source = 0;
  const Outcome wanted = runPetsc(trial);
  Solver solver(trial, "-ts_type swept -ts_swept_depth 2");
  std::list<Owned<TS>> alive(20);
  std::vector<MPI_Fint> handles;
  for (Owned<TS> &ts : alive) {
    TSSweptSchedule schedule = TS_SWEPT_SCHEDULE_CLASSIC;
    solver.fillPattern(solver.u, 3);
    ok(TSCreate(PETSC_COMM_WORLD, ts.out()));
    ok(TSSetDM(ts, solver.dm()));
    ok(TSSetType(ts, TSSWEPT));
    ok(TSRKSetType(ts, TSRK4));
    ok(TSSetTimeStep(ts, trial.dt));
    ok(TSSetMaxSteps(ts, trial.steps));
    ok(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_STEPOVER));
    ok(TSSolve(ts, solver.u));
    ok(TSSweptGetScheduleUsed(ts, &schedule, nullptr, nullptr));
    expectEqual(schedule, TS_SWEPT_SCHEDULE_SWEPT, "the schedule");
    handles.push_back(nextCommunicator());
  }
  expectEqual(handles.back(), handles.front(), "the first free handle");
  MPI_Comm taken = MPI_COMM_NULL;
  MPI_Comm_dup(PETSC_COMM_WORLD, &taken);
  expect(nextCommunicator() != handles.front(), "another handle once a communicator is taken");
  MPI_Comm_free(&taken);
  expectAtMost(relativeDifference(solver.gather(solver.u), wanted.solution), rounding, "the solutions' difference");
}

// The members differ in their size, their length and their schedule, so any call across them would hang.
CASE(solvers, formAnEnsembleOnSplitCommunicators) {
  const int member = worldRank() < 2 ? 0 : worldRank() < 5 ? 1 : 2;
  MPI_Comm comm = MPI_COMM_NULL;
  MPI_Comm_split(PETSC_COMM_WORLD, member, 0, &comm);
  Trial trial = programWith([&](Program &program, PetscReal t, Vec U, Vec F) {
    if (member == 1 && t > 0.72) MPI_Barrier(comm);
    return plainHeat(program, t, U, F);
  });
  trial.grid = Grid(2, 10, comm);
  trial.steps = 20 + 7 * member;
  trial.monitor = [](Solver &solver) { solver.noteState(); };
  const Outcome wanted = runPetsc(trial), actual = runSwept(trial);
  expectAgreement(actual, wanted);
  const bool talks = member == 1 && worldSize() > 3;
  expectEqual(actual.schedule, talks ? TS_SWEPT_SCHEDULE_CLASSIC : TS_SWEPT_SCHEDULE_SWEPT, "the schedule");
  MPI_Comm_free(&comm);
}

} // namespace
} // namespace harness
