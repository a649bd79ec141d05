// Habits that begin in mid-run, at seeded random times and places. Nobody may see a step that they have spoilt.
#include "habits/program.hpp"

#include <random>

namespace harness {
namespace {

enum class Habit { sourceOfItsOwner, arrayOfTheBlock, writesToU, leavesFUnwritten };

struct Window {
  Habit habit;
  Index point;
  PetscInt first, levels; ///< by the levels of RK4, from 0
  DMDALocalInfo home;
  Model model;
};

/// The stages of RK4 lie at two times within a step and at its ends, which the step number tells apart.
bool isOn(const Window &window, TS ts, PetscReal t) {
  PetscInt step = 0;
  PetscReal start = 0;
  ok(TSGetStepNumber(ts, &step));
  ok(TSGetTime(ts, &start));
  const PetscInt low = 4 * step + (t == start ? 0 : t < start + 0.07 ? 1 : 3), high = low + (low % 4 == 1);
  return high >= window.first && low < window.first + window.levels;
}

bool holds(const Block &block, const Index &p) {
  for (int d = 0; d < 3; d++)
    if (p[d] < block.low[d] || p[d] >= block.high[d]) return false;
  return true;
}

PetscErrorCode withWindow(TS ts, PetscReal t, Vec U, Vec F, void *context) {
  Window &window = *static_cast<Window *>(context);
  DM da = nullptr;
  DMDALocalInfo info;
  void *values = nullptr;
  PetscCall(TSGetDM(ts, &da));
  PetscCall(DMDAGetLocalInfo(da, &info));
  const Block box(info), home(window.home);
  const bool on = isOn(window, ts, t), here = on && holds(box, window.point);
  if (here && window.habit == Habit::writesToU) { // as programs do that cast the const away
    PetscCall(DMDAVecGetArrayRead(da, U, &values));
    *box.at(values, window.point) += 0.25;
    PetscCall(DMDAVecRestoreArrayRead(da, U, &values));
  }
  PetscCall(DMDAVecGetArray(da, F, &values));
  const PetscScalar before = here ? *box.at(values, window.point) : 0;
  PetscCall(DMDAVecRestoreArray(da, F, &values));
  PetscCall(Model::onVecs(ts, t, U, F, &window.model));

  PetscCall(DMDAVecGetArray(da, F, &values));
  if (here && window.habit == Habit::sourceOfItsOwner && holds(home, window.point)) *box.at(values, window.point) += 1;
  if (here && window.habit == Habit::leavesFUnwritten) *box.at(values, window.point) = before;
  Index shifted = window.point; // an array that is indexed from the corner, with one entry that is not zero
  for (int d = 0; d < 3; d++) shifted[d] += box.low[d] - home.low[d];
  if (on && window.habit == Habit::arrayOfTheBlock && holds(home, window.point) && holds(box, shifted))
    *box.at(values, shifted) += 1;
  return DMDAVecRestoreArray(da, F, &values);
}

class Dice {
public:
  explicit Dice(unsigned seed) : _engine(seed) {}
  PetscInt roll(PetscInt lo, PetscInt hi) { return lo + static_cast<PetscInt>(_engine() % (hi - lo + 1)); }

private:
  std::mt19937 _engine;
};

Trial randomTrial(Dice &dice, PetscInt dim, PetscInt levels, std::initializer_list<Habit> habits) {
  Trial trial;
  trial.grid = Grid(dim, std::array{150, 18, 6}[dim - 1]);
  trial.steps = dice.roll(20, dim == 1 ? 120 : 60);
  trial.form = Form::none;
  if (dice.roll(0, 2) == 0) trial.grid.boundary[0] = DM_BOUNDARY_GHOSTED;
  const auto window = std::make_shared<Window>();
  window->habit = habits.begin()[dice.roll(0, static_cast<PetscInt>(habits.size()) - 1)];
  for (int d = 0; d < 3; d++) window->point[d] = dice.roll(d < dim, trial.grid.points[d] - 1 - (d < dim));
  window->first = dice.roll(1, 4 * trial.steps - 1);
  window->levels = levels;
  trial.prepare = [window](Solver &solver) {
    solver.context = window;
    ok(DMDAGetLocalInfo(solver.dm(), &window->home));
    ok(TSSetRHSFunction(solver.ts, nullptr, withWindow, window.get()));
  };
  if (dice.roll(0, 1)) trial.monitor = [](Solver &solver) { solver.noteState(); };
  return trial;
}

/// Returns whether it fell back. A habit at a point that is never lent need not make it.
bool expectPetscsSteps(const Trial &trial, const std::string &options, Place place = Place()) {
  const Outcome wanted = runPetsc(trial), actual = runSwept(trial, options);
  expectAgreement(actual, wanted, place);
  if (actual.schedule == TS_SWEPT_SCHEDULE_CLASSIC) expectFallback(actual, place);
  else expect(actual.warnings.empty(), "no warning", place);
  return actual.schedule == TS_SWEPT_SCHEDULE_CLASSIC;
}

CASE(late, windowsOf32Levels) {
  Dice dice(11);
  int found = 0;
  for (int round = 0; round < (worldSize() > 4 ? 9 : 36); round++) {
    const PetscInt dim = 1 + round % 3;
    const Trial trial = randomTrial(dice, dim, 32, {Habit::sourceOfItsOwner, Habit::arrayOfTheBlock, Habit::writesToU});
    const std::string depth = "-ts_swept_depth " + std::to_string(dice.roll(1, dim == 1 ? 75 : 9));
    found += expectPetscsSteps(trial, depth + (round % 2 ? " -ts_swept_rule cone" : ""));
  }
  expect(found >= 3, "some habits that matter");
}

CASE(late, inTheLastLevelsOfARun) {
  for (const PetscInt levels : {1, 3, 6, 13}) {
    for (const Habit habit : {Habit::sourceOfItsOwner, Habit::arrayOfTheBlock}) {
      Dice dice(1);
      Trial trial = randomTrial(dice, 2, 1000, {habit});
      trial.steps = 20;
      trial.drive = [&](Solver &solver) {
        Window &window = *static_cast<Window *>(solver.context.get());
        window.first = 80 - levels;
        window.point = {habit == Habit::sourceOfItsOwner ? trial.grid.points[0] / trial.grid.ranks[0] + 1 : 14, 14, 0};
        window.point[0] = std::min(window.point[0], trial.grid.points[0] - 2);
        solver.solve();
      };
      expectPetscsSteps(trial, "-ts_swept_depth 8");
    }
  }
}

// These steps end without a collective, so the two ranks that disagree must mend them by themselves.
CASE(late, underAHookHoweverShort) {
  Dice dice(12);
  for (int round = 0; round < (worldSize() > 4 ? 6 : 18); round++) {
    Trial trial = randomTrial(dice, 1 + round % 3, dice.roll(1, 40), {Habit::sourceOfItsOwner, Habit::arrayOfTheBlock});
    trial.grid = Grid(trial.grid.dim, 5);
    trial.drive = [&](Solver &solver) {
      Index &point = static_cast<Window *>(solver.context.get())->point;
      for (int d = 0; d < 3; d++) point[d] %= trial.grid.points[d];
      withIdleHook(solver);
    };
    expectPetscsSteps(trial, "-ts_swept_depth " + std::to_string(dice.roll(2, 4)));
  }
}

CASE(late, howeverShortIfAlwaysChecked) {
  Dice dice(13);
  int found = 0;
  for (int round = 0; round < (worldSize() > 4 ? 9 : 30); round++) {
    const Trial trial =
        randomTrial(dice, 1 + round % 3, dice.roll(1, 3),
                    {Habit::sourceOfItsOwner, Habit::arrayOfTheBlock, Habit::writesToU, Habit::leavesFUnwritten});
    expectPetscsSteps(trial, "-ts_swept_check always -ts_swept_schedule swept");
    found += expectPetscsSteps(trial, "-ts_swept_check always -ts_swept_depth " + std::to_string(dice.roll(2, 18)));
  }
  expect(found >= 3, "some habits that matter");
}

// A box begins with zeros in a pooled Vec, and so does the home block under the mask. Only an ordinary call differs.
CASE(late, valuesLeftInAPooledVec) {
  Trial trial = programWith(
      [](Program &program, PetscReal t, Vec U, Vec F) -> PetscErrorCode {
        Vec pooled = nullptr;
        PetscCall(plainHeat(program, t, U, F));
        PetscCall(DMGetGlobalVector(program.da, &pooled));
        if (t > 2.03 && t < 3.03) PetscCall(VecAXPY(F, 1, pooled));
        return DMRestoreGlobalVector(program.da, &pooled);
      },
      [](Solver &solver) {
        Vec pooled = nullptr;
        ok(DMGetGlobalVector(solver.dm(), &pooled));
        solver.fillPattern(pooled);
        ok(DMRestoreGlobalVector(solver.dm(), &pooled));
      });
  trial.steps = 60;
  for (const char *options : {"", "-ts_swept_schedule halo", "-ts_swept_check always"})
    expect(expectPetscsSteps(trial, std::string("-ts_swept_depth 4 ") + options), "a fallback");
  trial.drive = withIdleHook;
  expectPetscsSteps(trial, "-ts_swept_depth 4");
}

CASE(late, aboveSomeLevelOfTheState) {
  const auto callback = [](Program &program, DMDALocalInfo &info, Rows u, Rows f) {
    const PetscScalar *k = program.plainMedium.data();
    forEachOwned(info, [&](PetscInt i, PetscInt j) {
      f[j][i] = heat(u, i, j) + 0.2 - (PetscRealPart(u[j][i]) > 1.3 ? 0.1 * *k : 0);
      k++;
    });
  };
  Trial trial = programWith(callback, INSERT_VALUES);
  trial.steps = 80;
  trial.monitor = [](Solver &solver) { solver.noteState(); };
  expectAgreement(runSwept(trial), runPetsc(trial)); // Timings may lead to single steps, which need no fallback.
  trial.options += " -ts_swept_schedule swept";
  holdFallbackToPetsc(trial);
  for (const char *rule : {"paper", "cone"})
    for (const char *depth : {"2", "3", "4", "5"}) {
      trial.options = std::string("-ts_rk_type 4 -ts_swept_rule ") + rule + " -ts_swept_depth " + depth;
      holdFallbackToPetsc(trial);
    }
  expectMention(runSwept(trial, "-ts_swept_rule paper").why, "plain array");
}

// PETSc keeps the natural ordering with the DM, and counts the tags that it hands out.
CASE(late, output) {
  Trial trial = programWith([](Program &program, PetscReal t, Vec U, Vec F) -> PetscErrorCode {
    Owned<Vec> natural;
    PetscCall(plainHeat(program, t, U, F));
    if (t < 2.52) return PETSC_SUCCESS;
    PetscCall(PetscSynchronizedFlush(PETSC_COMM_WORLD, PETSC_STDOUT));
    PetscCall(DMDACreateNaturalVector(program.da, natural.out()));
    PetscCall(DMDAGlobalToNaturalBegin(program.da, U, INSERT_VALUES, natural));
    return DMDAGlobalToNaturalEnd(program.da, U, INSERT_VALUES, natural);
  });
  trial.options += " -ts_swept_depth 3";
  trial.steps = 30;
  holdFallbackToPetsc(trial);
}

// It writes outside the arrays of every box.
CASE(late, loopOverCornersFromSetUp) {
  const auto damp = [](const Program &program, Rows u, Rows f) {
    forEachOwned(program.home, [&](PetscInt i, PetscInt j) { f[j][i] -= 0.1 * u[j][i]; });
  };
  for (const PetscReal from : {1.02, 1.12, 1.22, 1.32}) {
    Trial trial = programWith([&](Program &program, PetscReal t, Vec U, Vec F) {
      return withArrays(program.da, U, F, [&](const DMDALocalInfo &info, Rows u, Rows f) {
        heatKernel(info, u, f);
        if (t > from) damp(program, u, f);
      });
    });
    trial.options += " -ts_swept_depth 5";
    trial.steps = 30;
    holdFallbackToPetsc(trial);
  }
}

// Only one rank fails, when it tries its neighbours' points after the run's last exchange.
CASE(late, failureInTheLastLevelOfARun) {
  for (const PetscInt steps : {28, 30, 31}) {
    Trial trial = programWith([steps](Program &program, PetscReal t, Vec U, Vec F) -> PetscErrorCode {
      DMDALocalInfo info;
      PetscCall(DMDAGetLocalInfo(program.da, &info));
      const bool fails = worldRank() == 0 && t > 0.1 * steps - 0.02 && !harness::holds(program.home, info.xs, info.ys);
      PetscCheck(!fails, PETSC_COMM_SELF, PETSC_ERR_USER, "These points are not mine");
      return plainHeat(program, t, U, F);
    });
    trial.options += " -ts_swept_depth 4";
    trial.steps = steps;
    expectAgreement(runSwept(trial), runPetsc(trial));
  }
}

// Both points lie deep in one block, and only a few levels of a cycle have a cut between them.
Trial sensorAndActuator(PetscInt sensor, PetscReal from) {
  Trial trial = programWith([=](Program &program, PetscReal t, Vec U, Vec F) {
    return withArrays(program.da, U, F, [&](const DMDALocalInfo &info, Rows u, Rows f) {
      heatKernel(info, u, f);
      if (t > from && harness::holds(info, sensor, sensor) && harness::holds(info, sensor + 1, sensor + 1))
        f[sensor + 1][sensor + 1] -= 0.3 * u[sensor][sensor];
    });
  });
  trial.options += " -ts_swept_depth 4";
  return trial;
}

// On the way home the cuts reach twice as far into the block as on the way out.
CASE(late, sensorAndActuator) {
  for (const PetscInt sensor : {2, 5})
    for (const PetscReal from : {-1.0, 1.02}) {
      Trial trial = sensorAndActuator(sensor, from);
      trial.steps = 32;
      expectMention(holdFallbackToPetsc(trial).why, "a probe");
    }
}

// A block beyond the cache is cut into tiles, even on one rank. Their borders move from level to level.
CASE(late, sensorsAmongTiles) {
  if (worldSize() > 1) return;
  Trial trial = programWith([](Program &program, PetscReal t, Vec U, Vec F) {
    return withArrays(program.da, U, F, [&](const DMDALocalInfo &info, Rows u, Rows f) {
      heatKernel(info, u, f);
      for (PetscInt j = 50; t > 0.25 && j < info.my; j += 100)
        if (harness::holds(info, 5, j) && harness::holds(info, 5, j + 1)) f[j + 1][5] -= 0.3 * u[j][5];
    });
  });
  trial.grid.setRanks(trial.grid.ranks, 450);
  trial.options += " -ts_swept_depth 16";
  trial.steps = 8;
  expectRightAnswer(trial);
}

// The run is cut short where the source sets in, so its last sample is never taken.
CASE(late, underErrorControl) {
  Dice dice(14);
  for (int round = 0; round < 4; round++) {
    const PetscReal from = 5 + static_cast<PetscReal>(dice.roll(0, 100)) / 20;
    Trial trial = programWith([from](Program &program, PetscReal t, Vec U, Vec F) {
      const PetscReal source = t > from && worldRank() == 0 ? 1e-4 : 0,
                      kick = t > from + 0.5 ? 3 : 0.01 * std::sin(3 * t);
      return pointwise(program.da, U, F, [&](Rows u, PetscInt i, PetscInt j) { return heat(u, i, j) + source + kick; });
    });
    trial.options = "-ts_rk_type 3bs -ts_atol 1e-9 -ts_rtol 0 -ts_max_time 11 -ts_swept_depth 3";
    trial.steps = 100000;
    const Outcome wanted = runPetsc(trial), actual = runSwept(trial);
    expectFallback(actual);
    expectAtMost(relativeDifference(actual.solution, wanted.solution), 1e-6, "the solutions' difference");
  }
}

} // namespace
} // namespace harness
