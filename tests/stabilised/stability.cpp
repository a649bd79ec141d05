// A problem that does not suit the methods keeps the tolerance, or ends in an error that says why.
#include "line.hpp"

#include <cmath>
#include <cstdio>

namespace harness {
namespace {

/// A wave travels at this many points per unit of time, and diffuses.
Line advected(PetscReal speed, PetscReal diffusivity) {
  return {[=](const Point &u) { return diffusivity * u.laplacian() - speed * u.gradient(); }};
}

double errorOfAdvected(const Outcome &outcome, PetscReal speed, PetscReal diffusivity) {
  const PetscReal angle = 2 * PETSC_PI / Line::points, t = outcome.time;
  Values errors = outcome.solution;
  for (PetscInt i = 0; i < Line::points; i++)
    errors[i] -= std::exp(diffusivity * Line::eigenvalue() * t) * Line::wave(i - speed * t * std::sin(angle) / angle);
  return largestOf(errors);
}

CASE(stability, errorControlHoldsAdvectionToTheTolerance) {
  for (const char *method : stabilised)
    for (const PetscReal diffusivity : {0.0, 5.0, 50.0}) {
      const Trial trial =
          advected(100, diffusivity).trial(1, method + std::string("-ts_max_time 2 -ts_atol 1e-6 -ts_rtol 1e-6"));
      const Outcome outcome = runSwept(trial);
      expectSchedule(outcome, TS_SWEPT_SCHEDULE_SWEPT);
      expect(outcome.time == 2, "the final time");
      expectAtMost(errorOfAdvected(outcome, 100, diffusivity), 2e-6 * outcome.steps, "the error");
    }
}

/// The solve must stop with these words, and no monitor may see the solution grow by more than `most`.
void expectStop(Trial trial, double most, const std::string &words, const std::string &control = fixedStep,
                Place place = Place()) {
  double first = 0, largest = 0;
  trial.monitor = [&](Solver &solver) {
    largest = std::max(largest, largestOf(solver.gather(solver.seen.u)));
    if (solver.seen.step == 0) first = largest;
  };
  expectMention(refusalOf(trial, control, place), words, place);
  expectAtMost(largest, most * first, "the largest value seen", place);
  trial.monitor = {};
  expectMention(refusalOf(trial, control + plainSteps, place), words, place);
}

// Each step would keep the tolerance while the ripple grew to a fifth of the solution.
CASE(stability, aSlowInstabilityUnderErrorControlEndsTheSolve) {
  for (const PetscReal diffusivity : {0.0, 0.01}) {
    Line line = advected(100, diffusivity);
    line.start = [](PetscInt i, PetscInt) { return 1 + 1e-7 * Line::wave(i, 16); };
    for (const std::string method : stabilised)
      expectStop(line.trial(1, method + "-ts_max_time 20"), 1.05, "advection", "");
  }
}

CASE(stability, aFixedStepThatIsUnstableEndsTheSolve) {
  for (const std::string method : stabilised) {
    for (const PetscReal courant : {0.7, 1.0, 1.5, 3.0, 10.0, 40.0})
      expectStop(advected(1, 0).trial(courant, method + "-ts_max_steps 3000"), 1.5, "advection");
    for (const PetscReal courant : {4.0, 10.0, 100.0}) // These are upwind differences.
      expectStop(advected(1, 0.5).trial(courant, method + "-ts_max_steps 3000"), 1.5, "advection");

    Line square = advected(1, 0);
    square.start = [](PetscInt i, PetscInt) { return i < 20 ? 1.0 : 0.0; };
    expectStop(square.trial(1, method + "-ts_max_steps 3000"), 3, "advection");
    Line burgers{[](const Point &u) { return 0.05 * u.laplacian() - u() * u.gradient(); }};
    burgers.start = [](PetscInt i, PetscInt) { return 1 + 0.1 * Line::wave(i); };
    expectStop(burgers.trial(5, method + "-ts_max_steps 3000"), 1.5, "advection");
    Line wave{[](const Point &u) { return u.field == 0 ? u.of(1) : u.of(0, -1) - 2.0 * u.of(0) + u.of(0, 1); }};
    wave.fields = 2;
    expectStop(wave.trial(1, method + "-ts_max_steps 3000"), 15, "waves");
  }
}

// The unstable modes lie at the waists of the strip, where a step hardly changes them, and far below the radius.
CASE(stability, aLittleAdvectionAmongMuchDiffusionEndsTheSolveToo) {
  for (const PetscReal dt : {0.05, 0.1, 0.3}) {
    Line line = advected(100, 1000);
    line.start = [](PetscInt i, PetscInt) { return std::exp(-PetscSqr((i - 32) / 4.0)); };
    expectStop(line.trial(dt, "-ts_swept_method rkc -ts_max_steps 3000"), 10, "advection");
  }
}

CASE(stability, aStiffFieldDoesNotHideAnOscillation) {
  const auto slope = [](const Point &u) {
    return u.field == 2 ? 1e3 * u.laplacian() : u.field == 0 ? u.of(1) : -u.of(0);
  };
  const Line line{slope,
                  [](PetscInt i, PetscInt field) {
                    return field == 2 ? pattern({i, 0, 0}) : Line::wave(i + 16 * field);
                  },
                  3};
  expectStop(line.trial(0.7, "-ts_swept_method rkc -ts_max_steps 5000"), 5, "waves");
  expectStop(line.trial(0.1, "-ts_swept_method rkl -ts_atol 1e-2 -ts_rtol 1e-2 -ts_max_time 1e4"), 5, "waves", "");
}

// Every third point is stiff, and follows the first of an oscillating pair.
CASE(stability, norDoStiffValuesOfTheSameField) {
  const auto slope = [](const Point &u) {
    return u.i == 63 ? 0.0 : u.i % 3 == 0 ? u(1) : u.i % 3 == 1 ? -u(-1) : 1e5 * (u(-2) - u());
  };
  Trial trial = Line{slope, [](PetscInt i, PetscInt) { return i % 3 == 0 ? 1.0 : 0.0; }}.trial(
      0.5, "-ts_swept_method rkc -ts_max_steps 4000");
  trial.grid.width = 2;
  expectStop(trial, 8, "waves");
}

CASE(stability, aSmallFieldIsNotUnstableUnseen) {
  const Line line{[](const Point &u) { return u.field == 0 ? -0.1 * u() : -u.gradient(); },
                  [](PetscInt i, PetscInt field) { return field == 0 ? 1e9 : 1e-3 * Line::wave(i); }, 2};
  expectStop(line.trial(2, "-ts_swept_method rkc -ts_max_steps 55"), 1, "advection");
}

CASE(stability, norBesideAFieldThatKeepsMoving) {
  const auto slope = [](const Point &u) {
    return u.field == 0 ? -u.gradient() : 30.0 * u.laplacian() + PetscSinReal(0.3 * u.t) * Line::wave(u.i, 3);
  };
  const Line line{slope,
                  [](PetscInt i, PetscInt field) { return field == 0 ? std::exp(-PetscSqr((i - 32) / 4.0)) : 0; }, 2};
  expectStop(line.trial(1.2, "-ts_swept_method rkc -ts_max_steps 3000"), 10, "advection");
  expectStop(line.trial(0.1, "-ts_swept_method rkl -ts_atol 1e-2 -ts_rtol 1e-2 -ts_max_time 1e5"), 10, "advection", "");
}

// The diffusivity doubles long after the radius has settled.
CASE(stability, aLargeFieldDoesNotSilenceTheAlarmOfAnother) {
  const auto slope = [](const Point &u) { return u.field == 0 ? (u.t < 0.1 ? 3000.0 : 6000.0) * u.laplacian() : 0; };
  const Line line{slope, [](PetscInt i, PetscInt field) { return field == 0 ? Line::wave(i) : 1e19; }, 2};
  for (const bool controlled_first : {false, true}) {
    Trial trial =
        line.trial(1e-3, "-ts_swept_method rkc -ts_adapt_dt_max 1e-3 -ts_max_time 0.12 -ts_exact_final_time stepover");
    trial.drive = [&](Solver &solver) {
      const std::string path = "stabilised" + std::to_string(worldSize()) + ".ckpt";
      TSAdapt adapt = nullptr;
      if (controlled_first) {
        ok(TSSweptSetCheckpoint(solver.ts, path.c_str(), 1000));
        ok(TSSetMaxSteps(solver.ts, 90));
        solver.solve();
        ok(TSSweptSetRestart(solver.ts, path.c_str()));
        ok(TSSetMaxSteps(solver.ts, 1000));
      }
      ok(TSGetAdapt(solver.ts, &adapt));
      ok(TSAdaptSetType(adapt, TSADAPTNONE));
      solver.solve();
      if (worldRank() == 0) (void)std::remove(path.c_str());
    };
    const Outcome outcome = runSwept(trial);
    const PetscReal height = std::exp(Line::eigenvalue() * (6000 * outcome.time - 300));
    expectSchedule(outcome, TS_SWEPT_SCHEDULE_SWEPT);
    Values errors(Line::points);
    for (PetscInt i = 0; i < Line::points; i++)
      errors[i] = outcome.solution[2 * std::size_t(i)] - height * Line::wave(i);
    expectAtMost(largestOf(errors), 0.1 * height, "the error");
  }
}

// Its rates rise again and again, at the same place of the attractor.
CASE(stability, aChaoticRunGoesOn) {
  const auto lorenz = [](const Point &u) {
    const PetscScalar x = u.of(0), y = u.of(1), z = u.of(2);
    return 80.0 * u.laplacian() + (u.field == 0   ? 10.0 * (y - x)
                                   : u.field == 1 ? x * (28.0 - z) - y
                                                  : x * y - 8.0 / 3 * z);
  };
  const Line line{lorenz, [](PetscInt i, PetscInt field) { return 1 + field + Line::wave(i); }, 3};
  for (const char *options : {"-ts_atol 1e-3 -ts_rtol 1e-3", "-ts_atol 1e-2 -ts_rtol 1e-2", fixedStep}) {
    const Outcome outcome =
        runSwept(line.trial(0.02, "-ts_swept_method rkc -ts_max_time 50 " + std::string(options)), plainSteps);
    expect(outcome.time >= 50 && largestOf(outcome.solution) < 60, "the end, on the attractor");
  }
}

CASE(stability, aRadiusThatIsTooSmallIsNamedOrOvercome) {
  for (const std::string method : stabilised) {
    const Trial trial = Forced::line(1000).trial(0.05, method + "-ts_max_time 1");
    for (const char *radius : {" -ts_swept_spectral_radius 3000", " -ts_swept_spectral_radius 10"}) {
      Trial given = trial;
      given.options += radius;
      expectStop(given, 1.1, "radius");
      expectAtMost(Forced::errorOf(runSwept(given).solution, 1), 2e-3, "the error under control");
    }
  }
}

// These are far beyond any tolerance, and their estimates leap, but they are stable.
CASE(stability, aFixedStepThatIsStableGoesOn) {
  const auto rough = [](PetscInt i, PetscInt) { return pattern({i, 0, 0}); };
  const Line heat{[](const Point &u) { return 1000.0 * u.laplacian(); }, rough};
  const Line switched{[](const Point &u) {
    return 30.0 * u.laplacian() - 3.0 * u.gradient() + (u.i == 9 && std::fmod(u.t, 3) > 2 ? 100.0 : 0.0);
  }};
  const Line growing{[](const Point &u) { return u.laplacian() + 3.0 * u() * (1.0 - u() * u()); },
                     [](PetscInt i, PetscInt) {
                       return 1e-6 * pattern({i, 0, 0});
                     }};
  const auto brusselator = [](const Point &u) {
    const PetscScalar reaction = u.of(0) * u.of(0) * u.of(1);
    return 20.0 * u.laplacian() + (u.field == 0 ? 1.0 + reaction - 4.0 * u.of(0) : 3.0 * u.of(0) - reaction);
  };
  const Line cycle{brusselator, [](PetscInt i, PetscInt field) { return 1 + 2 * field + 1e-3 * Line::wave(i); }, 2};
  for (const std::string method : stabilised)
    for (const Line &line : {heat, switched, growing, cycle, advected(5, 2.5), advected(20, 500)}) {
      const Outcome outcome = runSwept(line.trial(0.1, method + fixedStep + "-ts_max_steps 600"));
      expectSchedule(outcome, TS_SWEPT_SCHEDULE_SWEPT);
      expect(outcome.steps == 600 && outcome.dt == 0.1, "all steps");
      expectAtMost(largestOf(outcome.solution), 50, "the solution");
    }
}

// A fast species starts from nothing, and its first steps pass through stiffer states than they end in.
CASE(stability, stiffChemistryGoesOnAtAFixedStep) {
  const auto robertson = [](const Point &u) {
    const PetscScalar slow = 0.04 * u.of(0) - 1e4 * u.of(1) * u.of(2), fast = 3e7 * u.of(1) * u.of(1);
    return 4.0 * u.laplacian() + (u.field == 0 ? -slow : u.field == 1 ? slow - fast : fast);
  };
  const Line line{robertson, [](PetscInt i, PetscInt field) { return field == 0 ? 1 + 0.2 * Line::wave(i) : 0; }, 3};
  const Outcome wanted = runPetsc(line.trial(1e-5, "-ts_max_time 4 -ts_atol 1e-9"));
  for (const PetscReal dt : {0.02, 0.1}) {
    const Outcome outcome = runSwept(line.trial(dt, std::string("-ts_swept_method rkc -ts_max_time 4") + fixedStep));
    expectSchedule(outcome, TS_SWEPT_SCHEDULE_SWEPT);
    expectAtMost(relativeDifference(outcome.solution, wanted.solution), 1e-3, "the error");
  }
}

CASE(stability, aTrueBlowUpEndsWithAReason) {
  const Line line{[](const Point &u) { return u.laplacian() + u() * u(); }, [](PetscInt, PetscInt) { return 1.0; }};
  for (const char *options : {"-ts_adapt_dt_min 1e-6", fixedStep}) {
    const Trial trial = line.trial(0.01, "-ts_swept_method rkc -ts_max_time 2 " + std::string(options));
    expectMention(refusalOf(trial), "TSSWEPT has failed");
    const Outcome outcome = runSwept(trial, "-ts_error_if_step_fails 0");
    expect(outcome.reason == TS_DIVERGED_STEP_REJECTED && std::abs(outcome.time - 1) < 0.05, "a stop at the pole");
    expectAtMost(largestOf(outcome.solution), 1e300, "the last solution");
  }
}

} // namespace
} // namespace harness
