// What a callback does for too short a time to meet a regular sample.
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

CASE(pulses, ofAPlainArrayAreForeseenHoweverLate) {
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

CASE(pulses, ofAPlainArrayAreForeseenAtThePeakOfASmoothPulse) {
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

/// One point has a source, which only the rank that owned it at the start knows of.
Trial ownersSource(const std::function<PetscReal(Program &program, PetscReal t)> &height) {
  Trial trial = programWith([=](Program &program, PetscReal t, Vec U, Vec F) {
    return pointwise(program.da, U, F, [&](Rows u, PetscInt i, PetscInt j) {
      const bool fires = i == 0 && j == 0 && holds(program.home, i, j);
      return heat(u, i, j) + (fires ? height(program, t) : 0);
    });
  });
  trial.steps = 700;
  return trial;
}

CASE(pulses, ofASourceOnItsOwnerAreForeseen) {
  using Height = std::function<PetscReal(Program &, PetscReal)>;
  const std::map<std::string, Height> heights{
      {"for one step", [](Program &, PetscReal t) { return t > 20.25 && t < 20.35; }},
      {"late", [](Program &, PetscReal t) { return t > 61.15 && t < 61.35; }},
      {"again and again", [](Program &, PetscReal t) { return t > 20 && std::fmod(t, 7.7) < 0.15; }},
      {"smoothly", [](Program &, PetscReal t) { return std::exp(-100 * (t - 30.1) * (t - 30.1)); }},
      {"by the step number", [](Program &program, PetscReal) { return Solver::of(program.ts).step() == 203; }}};
  for (const auto &[how, height] : heights)
    for (const char *options : {"-ts_rk_type 4", "-ts_rk_type 4 -ts_swept_depth 4"}) {
      describe(how);
      Trial trial = ownersSource(height);
      trial.options = options;
      expectRightAnswer(trial);
      if (worldSize() == 1) holdToPetsc(trial);
    }
}

CASE(pulses, areForeseenOnTopOfASmoothForcingAndAfterALateStart) {
  Trial trial = programWith([](Program &program, PetscReal t, Vec U, Vec F) {
    return pointwise(program.da, U, F, [&](Rows u, PetscInt i, PetscInt j) {
      const PetscScalar pulse = t > 24.25 && t < 24.35 ? program.plainMedium[homeOffset(program, i, j)] : 0;
      return heat(u, i, j) + std::sin(t) + pulse;
    });
  });
  trial.steps = 300;
  trial.options += " -ts_swept_depth 4 -ts_init_time 4";
  if (worldSize() == 1) holdToPetsc(trial);
  else expectMention(holdFallbackToPetsc(trial).why, "block");
}

CASE(pulses, areNotSeenInASmoothForcingOrASwitch) {
  const auto reductionsWith = [](PetscReal (*forcing)(PetscReal)) {
    Trial trial = programWith([=](Program &program, PetscReal t, Vec U, Vec F) {
      return pointwise(program.da, U, F, [&](Rows u, PetscInt i, PetscInt j) { return heat(u, i, j) + forcing(t); });
    });
    trial.steps = 400;
    trial.options += " -ts_swept_depth 4";
    return holdToPetsc(trial).count(TS_SWEPT_COUNTER_REDUCTIONS);
  };
  const PetscInt64 steady = reductionsWith([](PetscReal) -> PetscReal { return 1; });
  for (PetscReal (*forcing)(PetscReal) :
       {+[](PetscReal t) -> PetscReal { return std::cos(t); }, +[](PetscReal t) -> PetscReal { return t > 17.02; }})
    expectAtMost(static_cast<double>(reductionsWith(forcing) - steady), 1,
                 "the reductions beyond those of a steady one");
}

CASE(pulses, ofAPlainArrayThatIsReadRightlySweep) {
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

CASE(pulses, ofATableOfTheWholeGridOrOfAVecSweep) {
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
