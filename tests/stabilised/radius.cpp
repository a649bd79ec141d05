// The spectral radius, and the stages and the dt that follow from it.
#include "line.hpp"

#include <cmath>

namespace harness {
namespace {

constexpr const char *rkc = "-ts_swept_method rkc ";

void expectRadius(const Trial &trial, double radius, Place place = Place()) {
  Stages stages;
  runSwept(trial, rkc + std::string("-ts_max_steps 1 -ts_dt 1e-9"), stages);
  expect(stages.radius >= radius && stages.radius <= 1.25 * radius,
         "just over " + std::to_string(radius) + ", not " + std::to_string(stages.radius), place);
}

CASE(radius, isEstimatedFromAbove) {
  const auto zero = [](PetscInt, PetscInt) { return 0.0; };
  expectRadius(Line{[](const Point &u) { return 50.0 * u.laplacian(); }}.trial(1, ""), 200);
  expectRadius(Line{[](const Point &u) { return 50.0 * u.laplacian() + 7.0; }, zero}.trial(1, ""), 200);
  // The stiff spot is one point.
  expectRadius(Line{[](const Point &u) { return u.laplacian() - (u.i == 40 ? 1e4 : 0) * u(); }}.trial(1, ""), 1e4 + 2);
  // A checkerboard is in the null space.
  expectRadius(Line{[](const Point &u) { return 50.0 * u.gradient(); }}.trial(1, ""), 50);
  // The eigenvalues are imaginary, and the fields have other sizes.
  Line wave{[](const Point &u) { return u.field == 0 ? u.of(1) : 100.0 * (u.of(0, -1) - 2.0 * u.of(0) + u.of(0, 1)); }};
  wave.fields = 2;
  expectRadius(wave.trial(1, ""), 20);
  // A small field is nonlinear on its own scale.
  Line two{[](const Point &u) { return u.field == 0 ? u.laplacian() : -1e24 * u() * u() * u(); },
           [](PetscInt i, PetscInt field) { return field == 0 ? 1e6 * Line::wave(i) : 1e-10; }, 2};
  expectRadius(two.trial(1, ""), 3e4);
}

CASE(radius, callsStayWithinTheRangeOfTheSolution) {
  bool strayed = false;
  Line line{[&](const Point &u) {
    strayed = strayed || (u.t == 0 && !(PetscRealPart(u()) >= 0 && PetscRealPart(u()) <= 1 &&
                                        PetscAbsScalar(u() - (u.i < 20 ? 1.0 : 0.0)) <= PETSC_SQRT_MACHINE_EPSILON));
    return u.laplacian();
  }};
  line.start = [](PetscInt i, PetscInt) { return i < 20 ? 1.0 : 0.0; };
  Stages stages;
  runSwept(line.trial(1e-3, rkc), plainSteps + std::string("-ts_max_steps 1"), stages);
  expect(!strayed && stages.radius > 4, "an estimate from states between 0 and 1");
}

CASE(radius, aSourceIsNotTakenForStiffness) {
  Stages stages;
  const Line line{[](const Point &u) { return 1.0 - u(); },
                  [](PetscInt i, PetscInt) { return 1e-9 * (2 + Line::wave(i)); }};
  runSwept(line.trial(0.01, rkc), "-ts_max_steps 1", stages);
  expectAtMost(stages.radius, 2, "the radius");
}

PetscErrorCode boundOnOneRank(TS, PetscReal t, Vec u, PetscReal *radius, void *times) {
  PetscReal largest = 0;
  static_cast<std::vector<PetscReal> *>(times)->push_back(t);
  PetscCall(VecNorm(u, NORM_INFINITY, &largest));
  *radius = worldRank() == 0 && largest < 4 ? 5000 : 1;
  return PETSC_SUCCESS;
}

CASE(radius, mayBeGivenAsANumberOrAFunction) {
  for (const char *method : stabilised) {
    Stages stages;
    std::vector<PetscReal> times;
    Trial trial = Forced::line(1000).trial(0.01, method + std::string("-ts_max_time 3"));
    const Outcome by_number = runSwept(trial, "-ts_swept_spectral_radius 5000", stages);
    expect(stages.radius == 5000, "the very radius");
    expectSchedule(by_number, TS_SWEPT_SCHEDULE_SWEPT);
    trial.drive = [&](Solver &solver) {
      ok(TSSweptSetSpectralRadiusFunction(solver.ts, boundOnOneRank, &times, [](void *list) {
        static_cast<std::vector<PetscReal> *>(list)->push_back(-1);
      }));
      solver.solve();
      expectMention(solver.view(), "given by a function");
    };
    expectSameBits(runSwept(trial), by_number);
    expect(times.size() > 3 && times.front() == 0 && times.back() == -1, "calls from the start, and then the release");
  }
}

/// The diffusivity is a function of the time, and the wave decays by its integral.
void followDiffusivity(const std::function<PetscReal(PetscReal)> &diffusivity, PetscReal integral, double most_error,
                       const std::string &options, Place place = Place()) {
  const Line line{[=](const Point &u) { return diffusivity(u.t) * u.laplacian(); }};
  for (const char *method : stabilised) {
    const Trial trial = line.trial(1. / 128, method + options + " -ts_max_time 1");
    Values errors = holdToPlainSteps(trial, "", place).solution;
    for (PetscInt i = 0; i < Line::points; i++) errors[i] -= Line::wave(i) * std::exp(Line::eigenvalue() * integral);
    expectAtMost(largestOf(errors), most_error, "the error", place);
  }
}

CASE(radius, isFollowedWhenItChanges) {
  for (const char *options : {"-ts_atol 1e-6 -ts_rtol 1e-6", fixedStep}) {
    followDiffusivity([](PetscReal t) { return std::exp(7.5 * t); }, std::expm1(7.5) / 7.5, 1e-3, options);
    followDiffusivity([](PetscReal t) { return 2000 * std::exp(-9 * t); }, -2000 * std::expm1(-9) / 9, 1e-3, options);
    followDiffusivity([](PetscReal t) { return t >= 0.875 ? 2000.0 : 1.0; }, 250.875, 1e-2, options);
  }
}

// The first step starts from no stiffness at all, and its first attempts overflow.
CASE(radius, mayGrowWithTheSolutionWithinAStep) {
  const auto cube = [](PetscScalar x) { return x * x * x; };
  const Line line{
      [=](const Point &u) { return 1e5 * (cube(u(-1)) - 2.0 * cube(u()) + cube(u(1))) + 1.0 + Line::wave(u.i); },
      [](PetscInt, PetscInt) { return 0.0; }};
  const Outcome wanted =
      runPetsc(line.trial(1e-4, "-ts_max_time 0.5 -ts_atol 1e-7 -ts_rtol 1e-7 -ts_adapt_dt_max 1e-4"));
  for (const char *options : {"", fixedStep}) {
    const Trial trial = line.trial(1. / 16, rkc + std::string(options) + " -ts_max_time 0.5");
    const Outcome swept = runSwept(trial);
    expectSchedule(swept, TS_SWEPT_SCHEDULE_SWEPT);
    expectSameBits(runSwept(trial, plainSteps), swept);
    expect(swept.rejections > 0 && (*options == 0 || swept.dt == 1. / 16), "rejections, and a fixed dt to stay");
    expectAtMost(relativeDifference(swept.solution, wanted.solution), 5e-3, "the error");
  }
}

CASE(radius, dtIsCutBeyondTheMostStages) {
  for (const char *method : stabilised) {
    Trial trial = Forced::line(1e4).trial(0.125, method + std::string("-ts_max_time 1 -ts_swept_max_stages 20"));
    PetscInt most = 0;
    trial.monitor = [&](Solver &solver) { most = std::max(most, stagesOf(solver).count); };
    const Outcome controlled = runSwept(trial);
    expectSchedule(controlled, TS_SWEPT_SCHEDULE_SWEPT);
    expect(most == 20 && controlled.steps > 150 && controlled.rejections == 0, "steps of 20 stages");
    expectAtMost(Forced::errorOf(controlled.solution, 1), 1e-4, "the error");

    const Outcome fixed = runSwept(trial, fixedStep);
    expect(most == 20 && fixed.schedule == TS_SWEPT_SCHEDULE_SWEPT, "sweeps of 20 stages");
    expectAtMost(std::abs(std::remainder(0.125, fixed.dt)), 1e-12, "what is left when dt is divided");
    expectAtMost(Forced::errorOf(fixed.solution, 1), 1e-4, "the error");
    if (worldRank() == 0) expectMention(fixed.warnings, "cuts the fixed dt");
    expectMention(refusalOf(trial, "-ts_adapt_dt_min 0.1"), "-ts_swept_max_stages");
  }
}

CASE(radius, isInTheViewWithTheStagesAndTheRejections) {
  Trial trial = Forced::line(1000).trial(2, rkc + std::string("-ts_max_time 4"));
  trial.drive = [](Solver &solver) {
    solver.solve();
    const Outcome outcome = solver.outcome();
    const std::string view = solver.view();
    expect(outcome.rejections > 0, "a rejection");
    expectMention(view, "method: rkc\n");
    expectMention(view, "spectral radius: 4.2");
    expectMention(view, "stages: " + std::to_string(stagesOf(solver).count) + " last");
    expectMention(view, std::to_string(outcome.steps) + " taken, " + std::to_string(outcome.rejections) + " rejected");
  };
  expectSchedule(runSwept(trial), TS_SWEPT_SCHEDULE_SWEPT);
}

CASE(radius, badValuesAreRefused) {
  Trial trial = Forced::line(1).trial(0.1, rkc + std::string("-ts_max_steps 3"));
  expectMention(refusalOf(trial, "-ts_swept_spectral_radius -4"), "must be positive");
  expectMention(refusalOf(trial, "-ts_swept_max_stages 1"), "between 2 and");
  expectMention(refusalOf(Line{[](const Point &) { return NAN; }}.trial(0.1, trial.options)), "NaN or Inf");
  trial.drive = [](Solver &solver) {
    const auto forgetful = [](TS, PetscReal, Vec, PetscReal *, void *) -> PetscErrorCode { return PETSC_SUCCESS; };
    ok(TSSweptSetSpectralRadiusFunction(solver.ts, forgetful, nullptr, nullptr));
    expectMention(errorOf([&] { return TSSolve(solver.ts, solver.u); }), "the function for the spectral radius");
    ok(TSSweptSetSpectralRadiusFunction(solver.ts, nullptr, nullptr, nullptr));
    solver.solve();
  };
  expectEqual(runSwept(trial).steps, 3, "the steps without the function");
}

} // namespace
} // namespace harness
