// What -ts_view or a warning advises, where hooks or options keep a solve from sweeping, makes that solve sweep.
#include "support/trial.hpp"

namespace harness {
namespace {

Trial longer(const std::string &options = "-ts_rk_type 4", const Action &prepare = nullptr) {
  Trial trial;
  trial.options = options;
  trial.steps = 60;
  trial.prepare = prepare;
  return trial;
}

/// Returns the outcome of the solve that has followed the advice.
Outcome follow(const Trial &trial, const char *advice, const Trial &mended, const std::string &options = "",
               Place place = Place()) {
  const Outcome before = runSwept(trial);
  expect(before.schedule != TS_SWEPT_SCHEDULE_SWEPT, "no sweep at first", place);
  expectMention(before.why, advice, place);
  Outcome after = runSwept(mended, options);
  expectSchedule(after, TS_SWEPT_SCHEDULE_SWEPT, place);
  return after;
}

/// The mended program has the solution that PETSc gives the first.
void followWithoutChange(const Trial &trial, const char *advice, const Trial &mended, const std::string &options = "",
                         Place place = Place()) {
  const Outcome after = follow(trial, advice, mended, options, place);
  expectAtMost(relativeDifference(after.solution, runPetsc(trial).solution), rounding, "the difference", place);
}

PetscErrorCode look(TS ts) {
  Solver::of(ts).noteState();
  return PETSC_SUCCESS;
}

Trial monitored(Trial trial) {
  trial.monitor = [](Solver &solver) { solver.noteState(); };
  return trial;
}

const std::string trajectory = "-ts_rk_type 4 -ts_save_trajectory -ts_trajectory_type memory";

CASE(advice, onHooks) {
  const Trial hooked = longer("-ts_rk_type 4", [](Solver &solver) { ok(TSSetPostStep(solver.ts, look)); });
  followWithoutChange(hooked, "use -ts_swept_passive_hooks", hooked, "-ts_swept_passive_hooks");

  const auto setStageHook = [](Solver &solver) {
    ok(TSSetPostStage(solver.ts, [](TS ts, PetscReal, PetscInt, Vec *) { return look(ts); }));
  };
  followWithoutChange(longer("-ts_rk_type 4", setStageHook), "look in a monitor", monitored(longer()));
  followWithoutChange(longer(trajectory), "or a monitor, which see the steps alone", monitored(longer()));

  Trial loop = longer();
  loop.drive = [](Solver &solver) {
    ok(TSSetSolution(solver.ts, solver.u));
    while (solver.step() < solver.trial.steps) ok(TSStep(solver.ts));
  };
  followWithoutChange(loop, "Use TSSolve()", longer());
}

CASE(advice, onSensitivities) {
  const auto askForGradient = [](Solver &solver) {
    const auto gradient = std::make_shared<Owned<Vec>>();
    solver.context = gradient;
    ok(VecDuplicate(solver.u, gradient->out()));
    static Vec listed = nullptr; // The TS keeps the address of the list.
    ok(TSSetCostGradients(solver.ts, 1, &(listed = *gradient), nullptr));
  };
  followWithoutChange(longer(trajectory, askForGradient), "Sweep the runs that compute none", longer());
}

CASE(advice, onAMultirateMethod) {
  const auto splitInHalves = [](Solver &solver) {
    PetscInt first = 0, end = 0;
    ok(VecGetOwnershipRange(solver.u, &first, &end));
    const PetscInt middle = (first + end) / 2;
    for (const auto &[name, from, to] : {std::tuple{"slow", first, middle}, std::tuple{"fast", middle, end}}) {
      Owned<IS> part;
      ok(ISCreateStride(PETSC_COMM_WORLD, to - from, from, 1, part.out()));
      ok(TSRHSSplitSetIS(solver.ts, name, part));
    }
  };
  const std::string method = "-ts_rk_type 2a -ts_adapt_type none -ts_exact_final_time stepover";
  const Trial multirate = longer(method + " -ts_rk_multirate -ts_rk_dtratio 2", splitInHalves);
  const Trial singleRate = longer(method, splitInHalves);
  holdFallbackToPetsc(multirate);
  expectAgreement(follow(multirate, "Leave -ts_rk_multirate out, which is another scheme", singleRate),
                  runPetsc(singleRate));
}

#if PETSC_VERSION_LT(3, 21, 0)
using Indicator = PetscScalar;
#else
using Indicator = PetscReal;
#endif

CASE(advice, onAnEventAtAKnownTime) {
  const std::string fixed = "-ts_rk_type 4 -ts_exact_final_time matchstep -ts_dt 0.125";
  const auto setEvent = [](Solver &solver) {
    const auto due = [](TS, PetscReal t, Vec, Indicator indicator[], void *) {
      indicator[0] = t - 5;
      return PETSC_SUCCESS;
    };
    PetscInt direction = 0;
    PetscBool terminates = PETSC_TRUE;
    ok(TSSetEventHandler(solver.ts, 1, &direction, &terminates, due, nullptr, nullptr));
  };
  followWithoutChange(longer(fixed, setEvent), "end the solve there", longer(fixed + " -ts_max_time 5"));
}

#if PETSC_VERSION_GE(3, 22, 0)
CASE(advice, onResizing) {
  const auto setResize = [](Solver &solver) {
    const auto never = [](TS, PetscInt, PetscReal, Vec, PetscBool *resize, void *) {
      *resize = PETSC_FALSE;
      return PETSC_SUCCESS;
    };
    const auto transfer = [](TS, PetscInt, Vec[], Vec[], void *) { return PETSC_SUCCESS; };
    ok(TSSetResize(solver.ts, PETSC_FALSE, never, transfer, nullptr));
  };
  Trial twice = longer();
  twice.drive = [](Solver &solver) {
    solver.solve();
    ok(TSReset(solver.ts));
    solver.setGrid(Grid(2, 12));
    ok(TSSetMaxSteps(solver.ts, 2 * solver.step()));
    solver.solve();
  };
  expectAgreement(follow(longer("-ts_rk_type 4", setResize), "Resize it between solves", twice), runPetsc(twice));
}
#endif

CASE(advice, onTheMethodAndTheAdaptor) {
  const std::string controlled = "-ts_rk_type 3bs -ts_adapt_dt_max 0.1 -ts_rtol 1e-2 -ts_atol 1e-2 -ts_adapt_type ";
  follow(longer(controlled + "dsp"), "Use -ts_adapt_type basic", longer(controlled + "basic"));

  expectMention(refusalOf(longer("-ts_rk_type 4 -ts_adapt_type basic")), "-ts_adapt_type none");
  holdToPetsc(longer("-ts_rk_type 4 -ts_adapt_type none"));

  Trial history = longer(controlled + "history");
  history.drive = [](Solver &solver) {
    TSAdapt adapt = nullptr;
    std::vector<PetscReal> times(solver.trial.steps + 2);
    for (std::size_t step = 0; step < times.size(); step++) times[step] = 0.1 * static_cast<PetscReal>(step);
    ok(TSGetAdapt(solver.ts, &adapt));
    ok(TSAdaptHistorySetHistory(adapt, static_cast<PetscInt>(times.size()), times.data(), PETSC_FALSE));
    solver.solve();
  };
  for (const char *adaptor : {"none", "basic"})
    follow(history, "none or basic would sweep, with other steps", longer(controlled + adaptor));
}

// The first rank alone cannot keep two steps of this grid.
CASE(large, blocksSweepUnderAMonitorOnMoreRanks) {
  if (worldSize() == 1) return;
  Trial shared = longer("-ts_swept_method euler");
  shared.steps = 4;
  shared.monitor = [](Solver &) {};
  shared.grid.points = {1500, 1500, 1};
  Trial alone = shared;
  alone.grid = Grid(2, 1499, PETSC_COMM_SELF);
  follow(alone, "Use more ranks", shared);
}

CASE(advice, onOptions) {
  followWithoutChange(longer("-ts_rk_type 4 -ts_swept_check always"), "Leave it out", longer());
  followWithoutChange(monitored(longer("-ts_rk_type 4 -ts_swept_lookahead 1")), "Raise it", monitored(longer()),
                      "-ts_swept_lookahead 2");

  Trial brief = monitored(longer());
  brief.steps = 1;
  expectAgreement(follow(brief, "A longer solve", monitored(longer())), runPetsc(monitored(longer())));
}

// The advice changes the result, and says so.
CASE(advice, onMonitorsThatChangeEveryStep) {
  Trial trial = longer();
  trial.monitor = [](Solver &solver) { solver.trial.model.source += 0.01; };
  follow(trial, "interval n would sweep n steps at a time, and apply its changes only that often", trial,
         "-ts_swept_monitor_interval 10");

  trial.monitor = [](Solver &solver) { ok(TSSetTimeStep(solver.ts, 0.1 / (1 + 0.01 * solver.time()))); };
  follow(trial, "dt would then follow the solution only every n-th step", trial, "-ts_swept_monitor_interval 10");
}

CASE(advice, onStagesOfAChangedEquation) {
  bool changesFirst = true;
  Trial trial = longer("-ts_rk_type 5dp -ts_adapt_type none -ts_exact_final_time stepover");
  trial.drive = [&](Solver &solver) {
    const auto interpolate = [&] { return TSInterpolate(solver.ts, solver.time() - 0.05, solver.u); };
    solver.solve();
    if (!changesFirst) ok(interpolate());
    solver.trial.model.source += 1;
    if (changesFirst) expectMention(errorOf(interpolate), "Interpolate or get the stages before you change it");
  };
  runSwept(trial);
  changesFirst = false;
  holdToPetsc(trial);
}

} // namespace
} // namespace harness
