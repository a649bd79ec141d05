// Plain arrays that differ from rank to rank, and are read for too short a time to meet a sample.
#include "habits/program.hpp"

#include <map>

namespace harness {
namespace {

std::vector<PetscScalar> ofGrid;

using Shape = std::function<PetscScalar(Program &program, const DMDALocalInfo &info, PetscInt i, PetscInt j)>;

/// The pulse lasts for the step of this number, and a little longer.
Trial pulseIn(PetscInt step, const Shape &shape) {
  Trial trial = programWith([=](Program &program, PetscReal t, Vec U, Vec F) {
    return withArrays(program.da, U, F, [&](const DMDALocalInfo &info, Rows u, Rows f) {
      heatKernel(info, u, f);
      if (PetscAbsReal(10 * t - static_cast<PetscReal>(step) - 0.5) < 0.6)
        forEachOwned(info, [&](PetscInt i, PetscInt j) { f[j][i] += shape(program, info, i, j); });
    });
  });
  trial.steps = step + 45;
  trial.options += " -ts_swept_depth 4";
  return trial;
}

CASE(privateArrays, areForeseenHoweverLate) {
  const std::map<std::string, Shape> shapes{
      {"the corners at set-up",
       [](Program &program, auto &, PetscInt i, PetscInt j) { return program.plainMedium[homeOffset(program, i, j)]; }},
      {"the corners of the call", [](Program &program, auto &info, PetscInt i, PetscInt j) {
         return program.plainMedium[(j - info.ys) * info.xm + i - info.xs];
       }}};
  for (const auto &[how, shape] : shapes)
    for (const PetscInt step : {3, 42, 1100}) {
      describe(how + " in step " + std::to_string(step));
      const Trial trial = pulseIn(step, shape);
      if (worldSize() == 1) holdToPetsc(trial);
      else expectMention(holdFallbackToPetsc(trial).why, "block");
    }
}

CASE(privateArrays, areForeseenAtThePeakOfASmoothPulse) {
  for (const bool watched : {false, true}) {
    Trial trial = programWith([](Program &program, PetscReal t, Vec U, Vec F) {
      const PetscReal height = PetscExpReal(-100 * (t - 4.5) * (t - 4.5) / 0.25);
      return pointwise(program.da, U, F, [&](Rows u, PetscInt i, PetscInt j) {
        return heat(u, i, j) + height * program.plainMedium[homeOffset(program, i, j)];
      });
    });
    trial.steps = 90;
    trial.options += " -ts_swept_depth 4";
    if (watched) trial.monitor = [](Solver &solver) { solver.noteState(); };
    expectRightAnswer(trial);
  }
}

CASE(privateArrays, thatAreReadRightlyStillSweep) {
  Trial trial = pulseIn(
      42, [](Program &program, auto &info, PetscInt i, PetscInt j) { return program.plainMedium[j * info.mx + i]; });
  trial.drive = [](Solver &solver) {
    Program &program = programOf(solver);
    program.plainMedium = solver.gather(program.medium);
    program.plainMedium.resize(program.plainMedium.size() + 16, worldRank());
    solver.solve();
  };
  holdToPetsc(trial);
}

CASE(privateArrays, areNotTablesOfTheWholeGridOrVecs) {
  Trial trial = pulseIn(42, [](Program &, auto &info, PetscInt i, PetscInt j) { return ofGrid[j * info.mx + i]; });
  trial.drive = [](Solver &solver) {
    ofGrid = solver.gather(programOf(solver).medium);
    solver.solve();
  };
  holdToPetsc(trial);
  holdToPetsc(pulseIn(42, [](Program &program, auto &, PetscInt i, PetscInt j) {
    Rows medium = nullptr;
    ok(DMDAVecGetArrayRead(program.da, program.medium, &medium));
    const PetscScalar value = medium[j][i];
    ok(DMDAVecRestoreArrayRead(program.da, program.medium, &medium));
    return value;
  }));
}

} // namespace
} // namespace harness
