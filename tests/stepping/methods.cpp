// Each explicit method at a fixed step, how it is chosen, and error control.
#include "support/trial.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace harness {
namespace {

using std::to_string;

constexpr const char *sspStagesOption = PETSC_VERSION_LT(3, 25, 0) ? " -ts_ssp_nstages " : " -ts_ssp_num_stages ";

Trial withMethod(const std::string &options, const std::string &reference) {
  Trial trial;
  trial.grid.dof = 2;
  trial.steps = 9;
  trial.options = options;
  trial.reference = "-ts_type " + reference;
  return trial;
}

/// Also expects as many evaluations as PETSc's stepper makes, which shows that a last slope is reused where it can be.
void holdMethodToPetsc(const Trial &trial, Place place = Place()) {
  const Outcome wanted = runPetsc(trial), actual = runSwept(trial);
  expectAgreement(actual, wanted, place);
  expectSchedule(actual, TS_SWEPT_SCHEDULE_SWEPT, place);
  // The very first slope of a tableau that reuses its last one may come from outside the schedule.
  const PetscInt64 fewer = wanted.points / trial.grid.pointCount() - actual.count(TS_SWEPT_COUNTER_LEVELS);
  expect(fewer == 0 || fewer == 1, "PETSc's evaluations, not " + to_string(fewer) + " fewer", place);
}

CASE(methods, everyTableau) {
  for (const char *name : {"1fe", "2a", "2b", "3", "3bs", "4", "5f", "5dp", "5bs", "6vr", "7vr", "8vr"})
    holdMethodToPetsc(withMethod(std::string("-ts_adapt_type none -ts_rk_type ") + name, "rk"));
}

CASE(methods, registeredTableaus) {
  const std::array<PetscReal, 16> threeEighths{0, 0, 0, 0, 1. / 3, 0, 0, 0, -1. / 3, 1, 0, 0, 1, -1, 1, 0};
  const std::array<PetscReal, 4> weights{0.125, 0.375, 0.375, 0.125};
  ok(TSRKRegister("eighths", 4, 4, threeEighths.data(), weights.data(), nullptr, nullptr, 0, nullptr));
  holdMethodToPetsc(withMethod("-ts_rk_type eighths", "rk"));

  // Without weights PETSc takes the last row, which makes the last slope the next step's first.
  const std::array<PetscReal, 9> midpoint{0, 0, 0, 0.5, 0, 0, 0, 1, 0};
  ok(TSRKRegister("midpoint", 2, 3, midpoint.data(), nullptr, nullptr, nullptr, 0, nullptr));
  holdMethodToPetsc(withMethod("-ts_rk_type midpoint", "rk"));
}

CASE(methods, ssp) {
  for (const std::string name : {"rks2", "rks3", "rk104"}) holdMethodToPetsc(withMethod("-ts_ssp_type " + name, "ssp"));
  for (const auto &[name, stages] : {std::pair{"rks2", 2}, {"rks2", 7}, {"rks3", 4}, {"rks3", 16}})
    holdMethodToPetsc(withMethod(std::string("-ts_ssp_type ") + name + sspStagesOption + to_string(stages), "ssp"));
  expectMention(refusalOf(withMethod(std::string("-ts_ssp_type rks3") + sspStagesOption + "5", "ssp")), "square");
}

CASE(methods, euler) { holdMethodToPetsc(withMethod("-ts_swept_method euler", "euler")); }

void chooseRk(Solver &solver) {
  ok(TSSetType(solver.ts, TSRK));
  ok(TSRKSetType(solver.ts, TSRK3));
}

void chooseSsp(Solver &solver) {
  ok(TSSetType(solver.ts, TSSSP));
  ok(TSSSPSetType(solver.ts, TSSSPRKS3));
  ok(TSSSPSetNumStages(solver.ts, 4));
}

void chooseEuler(Solver &solver) { ok(TSSetType(solver.ts, TSEULER)); }
void chooseImplicit(Solver &solver) { ok(TSSetType(solver.ts, TSBEULER)); }

CASE(methods, choiceByOptionThenCode) {
  struct Choice {
    Action inCode;
    const char *options, *reference;
  };
  const std::array<Choice, 8> choices{{{chooseRk, "", "rk"},
                                       {chooseSsp, "", "ssp"},
                                       {chooseEuler, "", "euler"},
                                       {chooseRk, "-ts_rk_type 2b", "rk"},
                                       {chooseSsp, "-ts_rk_type 4", "rk"},
                                       {chooseRk, "-ts_ssp_type rk104", "ssp"},
                                       {chooseRk, "-ts_swept_method ssp", "ssp"},
                                       {chooseSsp, "-ts_swept_method euler -ts_rk_type 4", "euler"}}};
  for (const Choice &choice : choices) {
    Trial trial = withMethod(choice.options, choice.reference);
    trial.prepare = choice.inCode;
    holdMethodToPetsc(trial);
  }
}

// No other case may leave the method unnamed, since the warning comes once.
CASE(methods, defaultComesWithOneWarning) {
  bool first = true;
  for (const Action &inCode : {Action(), Action(chooseImplicit)}) {
    Trial trial = withMethod("-ts_adapt_type none", "rk");
    trial.prepare = inCode;
    const Outcome outcome = runSwept(trial, "-ts_swept_strict");
    expectAgreement(outcome, runPetsc(trial));
    expectEqual(outcome.schedule, TS_SWEPT_SCHEDULE_SWEPT, "the schedule");
    if (std::exchange(first, false) && worldRank() == 0) expectMention(outcome.warnings, "-ts_swept_method euler");
    else expect(outcome.warnings.empty(), "no second warning");
  }
}

CASE(methods, petscSettersAndGetters) {
  Trial rk = withMethod("-ts_adapt_type none", "rk");
  rk.drive = [](Solver &solver) {
    TSRKType name = nullptr;
    PetscInt order = 0;
    ok(TSRKSetType(solver.ts, TSRK5F));
    ok(TSRKGetType(solver.ts, &name));
    ok(TSRKGetOrder(solver.ts, &order));
    expectMention(name, TSRK5F);
    expectEqual(order, 5, "the order");
    solver.solve();
  };
  holdMethodToPetsc(rk);

  Trial ssp = withMethod("", "ssp");
  ssp.drive = [](Solver &solver) {
    TSSSPType name = nullptr;
    PetscInt stages = 0;
    ok(TSSSPSetType(solver.ts, TSSSPRKS2));
    ok(TSSSPSetNumStages(solver.ts, 3));
    ok(TSSSPGetType(solver.ts, &name));
    ok(TSSSPGetNumStages(solver.ts, &stages));
    expectMention(name, TSSSPRKS2);
    expectEqual(stages, 3, "the stages");
    solver.solve();
  };
  ssp.options = "-ts_adapt_type none";
  holdMethodToPetsc(ssp);
}

PetscErrorCode pulsedHeat(DMDALocalInfo *info, PetscReal t, void *in, void *out, void *) {
  auto **u = static_cast<PetscScalar **>(in), **f = static_cast<PetscScalar **>(out);
  const PetscReal conductivity = (1 + PetscCosReal(t)) / 8;
  for (PetscInt j = info->ys; j < info->ys + info->ym; j++)
    for (PetscInt i = info->xs; i < info->xs + info->xm; i++)
      f[j][i] = conductivity * (u[j][i - 1] + u[j][i + 1] + u[j - 1][i] + u[j + 1][i] - 4.0 * u[j][i]);
  return PETSC_SUCCESS;
}

/// A Fourier mode keeps its shape under pulsedHeat(), and its amplitude is known exactly.
void setMode(const Solver &solver, Vec v, PetscReal t) {
  DMDALocalInfo info;
  void *values = nullptr;
  ok(DMDAGetLocalInfo(solver.dm(), &info));
  const Block block(info);
  const auto wavenumber = [](PetscInt points) {
    const auto length = static_cast<PetscReal>(points);
    return 2 * PETSC_PI * std::floor(length / 4) / length;
  };
  const PetscReal kx = wavenumber(info.mx), ky = wavenumber(info.my);
  const PetscReal amplitude = std::exp((std::cos(kx) + std::cos(ky) - 2) * (t + std::sin(t)) / 4);
  ok(DMDAVecGetArray(solver.dm(), v, &values));
  forEachPoint(block.low, block.high, [&](const Index &p) {
    *block.at(values, p) = amplitude * std::cos(kx * static_cast<PetscReal>(p[0]) + ky * static_cast<PetscReal>(p[1]));
  });
  ok(DMDAVecRestoreArray(solver.dm(), v, &values));
}

double errorAtTimeTwo(const std::string &options, PetscInt steps) {
  Trial trial;
  trial.options = options + " -ts_adapt_type none";
  trial.steps = steps;
  trial.dt = 2 / static_cast<PetscReal>(steps);
  trial.prepare = [](Solver &solver) {
    ok(DMDATSSetRHSFunctionLocal(solver.dm(), INSERT_VALUES, pulsedHeat, nullptr));
    setMode(solver, solver.u, 0);
  };
  Solver solver(trial, "-ts_type swept");
  const Outcome outcome = solver.run();
  expectSchedule(outcome, TS_SWEPT_SCHEDULE_SWEPT);
  setMode(solver, solver.u, 2);
  return relativeDifference(outcome.solution, solver.gather(solver.u));
}

CASE(order, ofConvergence) {
  for (const auto &[options, order] : {std::pair{"-ts_swept_method euler", 1},
                                       {"-ts_ssp_type rks2", 2},
                                       {"-ts_rk_type 3bs", 3},
                                       {"-ts_rk_type 4", 4},
                                       {"-ts_rk_type 5f", 5}}) {
    const double measured = std::log2(errorAtTimeTwo(options, 20) / errorAtTimeTwo(options, 40));
    expectAtMost(std::abs(measured - order), 0.2, "the distance from the method's order");
  }
}

Trial adaptive(const std::string &options) {
  Trial trial;
  trial.grid = Grid(2, 8);
  trial.grid.dof = 2;
  trial.steps = 100000;
  trial.options = "-ts_max_time 20 -ts_swept_method rk " + options;
  return trial;
}

struct Snapshot {
  PetscReal time;
  Owned<Vec> u;
};

/// Takes each recorded step again with a plain loop over the tableau. Returns the largest weighted error estimate.
PetscReal remeasure(const Trial &trial, const std::vector<Snapshot> &history) {
  Solver judge(trial, trial.reference);
  ok(TSSetFromOptions(judge.ts));
  PetscInt stages = 0;
  const PetscReal *A = nullptr, *b = nullptr, *c = nullptr, *embedded = nullptr;
  ok(TSRKGetTableau(judge.ts, &stages, &A, &b, &c, &embedded, nullptr, nullptr, nullptr));
  Vec *slopes = nullptr;
  ok(VecDuplicateVecs(judge.u, stages, &slopes));
  const NormType norm = trial.options.find("wnormtype infinity") == std::string::npos ? NORM_2 : NORM_INFINITY;
  PetscReal worstEstimate = 0, worstGap = 0;
  for (std::size_t n = 0; n + 1 < history.size(); n++) {
    const PetscReal t = history[n].time, h = history[n + 1].time - t;
    const auto combine = [&](const PetscReal *weights, PetscInt count) {
      ok(VecCopy(history[n].u, judge.u));
      for (PetscInt j = 0; j < count; j++) ok(VecAXPY(judge.u, h * weights[j], slopes[j]));
    };
    for (PetscInt i = 0; i < stages; i++) {
      combine(A + i * stages, i);
      ok(TSComputeRHSFunction(judge.ts, t + c[i] * h, judge.u, slopes[i]));
    }
    PetscReal estimate = 0, absolute = 0, relative = 0, gap = 0;
    combine(embedded, stages);
    ok(TSErrorWeightedNorm(judge.ts, history[n + 1].u, judge.u, norm, &estimate, &absolute, &relative));
    combine(b, stages);
    ok(VecAXPY(judge.u, -1, history[n + 1].u));
    ok(VecNorm(judge.u, NORM_INFINITY, &gap));
    worstEstimate = std::max(worstEstimate, estimate);
    worstGap = std::max(worstGap, gap);
  }
  ok(VecDestroyVecs(stages, &slopes));
  expectAtMost(worstGap, 1e-11, "the distance of a step from the tableau's");
  return worstEstimate;
}

struct Controlled {
  Outcome outcome;
  std::vector<PetscReal> stepSizes;
};

Controlled expectErrorControl(const Trial &trial, Place place = Place()) {
  const Outcome wanted = runPetsc(trial);
  Controlled run{runSwept(trial), {}};
  expectSchedule(run.outcome, TS_SWEPT_SCHEDULE_SWEPT, place);
  expectEqual(run.outcome.reason, TS_CONVERGED_TIME, "the converged reason", place);
  expectAtMost(std::abs(run.outcome.time - wanted.time), 1e-12, "the distance from the final time", place);
  expectAtMost(static_cast<double>(run.outcome.count(TS_SWEPT_COUNTER_LEVELS) * trial.grid.pointCount()) /
                   static_cast<double>(wanted.points),
               1.5, "the evaluations over TSRK's", place);

  std::vector<Snapshot> history;
  Trial watched = trial;
  watched.monitor = [&](Solver &solver) {
    if (!history.empty()) run.stepSizes.push_back(solver.seen.time - history.back().time);
    history.push_back({solver.seen.time, {}});
    ok(VecDuplicate(solver.seen.u, history.back().u.out()));
    ok(VecCopy(solver.seen.u, history.back().u));
  };
  const Outcome seen = runSwept(watched);
  expectSchedule(seen, TS_SWEPT_SCHEDULE_SWEPT, place);
  expect(seen.solution == run.outcome.solution, "the same bits with and without a monitor", place);
  expectEqual(static_cast<PetscInt64>(history.size()), seen.steps + 1, "the monitor's calls", place);
  expectAtMost(remeasure(trial, history), 1 + 1e-6, "the largest error estimate of an accepted step", place);
  return run;
}

CASE(control, isOnByDefault) {
  const Controlled run = expectErrorControl(adaptive(""));
  expect(run.stepSizes.at(0) != run.stepSizes.at(run.stepSizes.size() / 2), "a step size that changes");
}

CASE(control, needsFewReductions) {
  const Outcome outcome = expectErrorControl(adaptive("-ts_rtol 1e-7 -ts_atol 1e-7")).outcome;
  expectAtMost(static_cast<double>(outcome.count(TS_SWEPT_COUNTER_REDUCTIONS)), static_cast<double>(outcome.steps) / 3,
               "the reductions");
}

CASE(control, otherTableausAndNorms) {
  for (const char *options : {"-ts_rk_type 2a -ts_rtol 1e-3", "-ts_rk_type 5dp -ts_rtol 1e-8 -ts_atol 1e-8",
                              "-ts_rk_type 5f -ts_rtol 1e-7 -ts_atol 0", "-ts_rk_type 8vr -ts_rtol 0 -ts_atol 1e-9",
                              "-ts_adapt_wnormtype infinity"})
    expectErrorControl(adaptive(options));
}

CASE(control, boundByStability) {
  for (const char *options : {"-ts_rtol 1e-3 -ts_atol 1e-3", "-ts_rk_type 5dp"}) {
    Trial trial = adaptive(options);
    trial.model.coupling = 12;
    expectErrorControl(trial);
  }
}

CASE(control, firstStepFarTooLarge) {
  Trial trial = adaptive("");
  trial.model.coupling = 4;
  trial.dt = 15;
  expect(expectErrorControl(trial).outcome.rejections > 0, "a rejected step");
}

// A step that the adaptor would never have tried must not end the solve, whatever the callback makes of it.
CASE(control, callbackThatRefusesWildValues) {
  Trial trial = adaptive("-ts_rtol 1e-2 -ts_atol 1e-2");
  trial.model.coupling = 12;
  trial.prepare = [](Solver &solver) {
    const auto callback = [](DMDALocalInfo *info, PetscReal t, void *u, void *f, void *model) -> PetscErrorCode {
      const Block block(*info);
      PetscReal largest = 0;
      forEachPoint(block.low, block.high,
                   [&](const Index &p) { largest = std::max(largest, PetscAbsScalar(*block.at(u, p))); });
      PetscCheck(largest < 20, PETSC_COMM_SELF, PETSC_ERR_USER, "a value is out of range");
      return Model::onArrays(info, t, u, f, model);
    };
    ok(DMDATSSetRHSFunctionLocal(solver.dm(), INSERT_VALUES, callback, &solver.trial.model));
  };
  trial.dt = 0.25;
  expectErrorControl(trial);
}

CASE(control, firstStepFarTooSmall) {
  Trial trial = adaptive("");
  trial.dt = 1e-9;
  expectErrorControl(trial);
}

CASE(control, vectorTolerances) {
  Trial trial = adaptive("");
  trial.prepare = [](Solver &solver) {
    std::array<Owned<Vec>, 2> tolerances;
    for (PetscInt i = 0; i < 2; i++) {
      ok(VecDuplicate(solver.u, tolerances[i].out()));
      solver.fillPattern(tolerances[i], i);
      ok(VecShift(tolerances[i], 0.01));
      ok(VecScale(tolerances[i], 1e-5));
    }
    ok(TSSetTolerances(solver.ts, 1, tolerances[0], 1, tolerances[1]));
  };
  expectErrorControl(trial);
}

CASE(control, stepLimits) {
  const std::vector<PetscReal> sizes = expectErrorControl(adaptive("-ts_adapt_dt_max 0.15")).stepSizes;
  expectAtMost(*std::max_element(sizes.begin(), sizes.end()), 0.15 * 1.011, "the largest step");

  // No step of the least size meets this tolerance, and PETSc then accepts them all.
  Trial trial = adaptive("-ts_rtol 1e-12 -ts_atol 1e-12 -ts_adapt_dt_min 0.1");
  trial.steps = 20;
  expectAgreement(runSwept(trial), runPetsc(trial));
}

CASE(control, repeatsExactly) {
  const Trial trial = adaptive("-ts_rtol 1e-5 -ts_atol 1e-5");
  const Outcome first = runSwept(trial);
  for (const char *options : {"", "-ts_swept_depth 1", "-ts_swept_depth 3", "-ts_swept_schedule halo",
                              "-ts_swept_schedule classic", "-ts_swept_schedule auto"}) {
    const Outcome again = runSwept(trial, options);
    expect(again.solution == first.solution, "the same bits");
    expectEqual(again.steps, first.steps, "the steps");
  }
}

CASE(control, stepByStepTakesPetscsSteps) {
  for (const char *options : {"-ts_swept_lookahead 1", "-ts_adapt_type dsp"}) {
    const Trial trial = adaptive(options);
    const Outcome wanted = runPetsc(trial), actual = runSwept(trial);
    expectEqual(actual.steps, wanted.steps, "the steps");
    expectEqual(actual.rejections, wanted.rejections, "the rejections");
    expectAtMost(relativeDifference(actual.solution, wanted.solution), 1e-10, "the solutions' difference");
    expectSchedule(actual, TS_SWEPT_SCHEDULE_HALO);
  }
}

CASE(control, givesUpAfterTooManyRejections) {
  Trial trial = adaptive("-ts_error_if_step_fails 0 -ts_rtol 1e-12 -ts_atol 1e-12");
  trial.dt = 2;
  trial.prepare = [](Solver &solver) { ok(TSSetMaxStepRejections(solver.ts, 1)); };
  const Outcome wanted = runPetsc(trial), actual = runSwept(trial);
  expectEqual(wanted.reason, TS_DIVERGED_STEP_REJECTED, "TSRK's reason");
  expectEqual(actual.reason, wanted.reason, "the reason");
  expectEqual(actual.steps, 0, "the steps");
  expectAtMost(relativeDifference(actual.solution, wanted.solution), 1e-12, "the change of the initial values");
}

CASE(control, otherAdaptors) {
  Trial trial = adaptive("-ts_adapt_type history");
  trial.steps = 4;
  trial.drive = [](Solver &solver) {
    TSAdapt adapt = nullptr;
    std::array<PetscReal, 6> times{0, 0.1, 0.3, 0.4, 0.7, 0.8};
    ok(TSGetAdapt(solver.ts, &adapt));
    ok(TSAdaptHistorySetHistory(adapt, times.size(), times.data(), PETSC_FALSE));
    solver.solve();
  };
  const Outcome wanted = runPetsc(trial), actual = runSwept(trial);
  expectAgreement(actual, wanted);
  expectFallback(actual);
}

} // namespace
} // namespace harness
