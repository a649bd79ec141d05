// The methods are those of the papers: their polynomials, their order and their rounding.
#include "line.hpp"

#include <cmath>

namespace harness {
namespace {

using Real = long double;

/// The papers' stability polynomials, and the ends of their intervals.
struct Polynomial {
  Polynomial(bool chebyshev, int stages) : chebyshev(chebyshev), stages(stages) {
    const Real s = stages;
    if (!chebyshev) {
      w1 = 4 / (s * s + s - 2);
      b = (s * s + s - 2) / (2 * s * (s + 1));
      return;
    }
    const Real beyond = 2 / (13 * s * s), sinh = std::sqrt(beyond * (2 + beyond)), angle = std::asinh(sinh);
    w0 = 1 + beyond;
    const Real first = s * std::sinh(s * angle) / sinh;
    const Real second = (s * s * std::cosh(s * angle) - w0 * first) / (sinh * sinh);
    w1 = first / second;
    b = second / (first * first);
  }

  Real orthogonal(Real x) const {
    if (chebyshev) return x > 1 ? std::cosh(stages * std::acosh(x)) : std::cos(stages * std::acos(x));
    Real before = 1, last = x;
    for (int j = 2; j <= stages; j++) before = std::exchange(last, ((2 * j - 1) * x * last - (j - 1) * before) / j);
    return last;
  }
  Real operator()(Real z) const { return 1 + b * (orthogonal(w0 + w1 * z) - orthogonal(w0)); }
  Real end() const { return (1 + w0) / w1; }

  bool chebyshev;
  int stages;
  Real w0 = 1, w1 = 0, b = 0;
};

/// One step of 1, with a radius that needs just these stages.
Outcome oneStep(const Line &line, const Polynomial &polynomial, PetscReal radius, const std::string &more = "") {
  Stages used;
  const std::string options = stabilised[polynomial.chebyshev ? 0 : 1] + more + fixedStep + "-ts_max_steps 1 " +
                              "-ts_swept_schedule swept -ts_swept_spectral_radius " + std::to_string(radius);
  Outcome outcome = runSwept(line.trial(1, options), "", used);
  expectEqual(used.count, polynomial.stages, "the stages");
  expectSchedule(outcome, TS_SWEPT_SCHEDULE_SWEPT);
  return outcome;
}

/// RKC's count goes by a simpler bound.
PetscReal mostOf(const Polynomial &polynomial) {
  return static_cast<PetscReal>(polynomial.chebyshev ? 0.6529 * (PetscSqr(polynomial.stages) - 1)
                                                     : 0.9999 * polynomial.end());
}

// Each point is a scalar problem of its own. They lie closest at the ends of the interval, as the extremes do.
CASE(accuracy, aStepIsTheStabilityPolynomial) {
  for (const bool chebyshev : {true, false})
    for (const int stages : {2, 3, 4, 5, 8, 17, 50, 128, 333, 700}) {
      const Polynomial polynomial(chebyshev, stages);
      const PetscReal radius = mostOf(polynomial);
      const auto z = [=](PetscInt i) {
        return -radius * PetscSqr(PetscSinReal(PETSC_PI / 2 * i / (Line::points - 1)));
      };
      const Line line{[=](const Point &u) { return z(u.i) * u(); }, [](PetscInt, PetscInt) { return 1.0; }};
      Values values = oneStep(line, polynomial, radius).solution;
      expect(radius <= polynomial.end(), "a radius within the interval");
      expectAtMost(largestOf(values), 1, "the growth");
      for (PetscInt i = 0; i < Line::points; i++) values[i] -= static_cast<PetscReal>(polynomial(z(i)));
      expectAtMost(largestOf(values), 2e-15 * stages * stages, "the distance from the polynomial");
    }
}

CASE(accuracy, roundingStaysSmallAtTheMostStages) {
  for (const bool chebyshev : {true, false})
    for (const int stages : {1000, 10000}) {
      const Polynomial polynomial(chebyshev, stages);
      const PetscReal radius = mostOf(polynomial), diffusivity = radius / 4;
      const std::string more = stages > 1000 ? "-ts_swept_max_stages 10000" : "";
      Line line{[=](const Point &u) { return diffusivity * u.laplacian(); }};
      line.start = [](PetscInt i, PetscInt) { return 3 + Line::wave(i) + Line::wave(i, 31); };
      Values values = oneStep(line, polynomial, radius, more).solution;
      for (PetscInt i = 0; i < Line::points; i++)
        values[i] -= static_cast<PetscReal>(3 + polynomial(diffusivity * Line::eigenvalue()) * Line::wave(i) +
                                            polynomial(diffusivity * Line::eigenvalue(31)) * Line::wave(i, 31));
      expectAtMost(largestOf(values), PETSC_MACHINE_EPSILON * stages * stages, "the rounding");

      line.start = [](PetscInt, PetscInt) { return 0.1; };
      expect(oneStep(line, polynomial, radius, more).solution == Values(Line::points, 0.1), "a constant to stay");
    }
}

// With a given radius the steps keep many stages as dt falls.
CASE(accuracy, theOrderIsTwoWithASourceThatDependsOnTime) {
  for (const char *method : stabilised)
    for (const char *radius : {"", "-ts_swept_spectral_radius 1e5"}) {
      std::vector<double> errors;
      for (const PetscReal dt : {1. / 16, 1. / 32, 1. / 64}) {
        Stages stages;
        const Trial trial = Forced::line(300).trial(dt, method + std::string(radius) + fixedStep + "-ts_max_time 2");
        const Outcome outcome = runSwept(trial, "-ts_swept_schedule swept", stages);
        expectSchedule(outcome, TS_SWEPT_SCHEDULE_SWEPT);
        expect(stages.count >= 6 && outcome.rejections == 0, "several stages, and no rejection");
        errors.push_back(Forced::errorOf(outcome.solution, 2));
      }
      for (const int n : {0, 1})
        expectAtMost(std::abs(std::log2(errors[n] / errors[n + 1]) - 2), 0.15, "the order less 2");
    }
}

// The error of a method of second order goes with the power 2/3 of the tolerance.
CASE(accuracy, followsTheTolerance) {
  for (const char *method : stabilised)
    for (const char *more : {"", "-ts_adapt_wnormtype infinity", "-ts_adapt_type dsp -ts_swept_schedule swept"})
      for (const double tolerance : {1e-3, 1e-6}) {
        const std::string bounds = " -ts_atol " + std::to_string(tolerance) + " -ts_rtol " + std::to_string(tolerance);
        const Outcome outcome = runSwept(Forced::line(1000).trial(0.5, method + (more + bounds) + " -ts_max_time 4"));
        const double error = Forced::errorOf(outcome.solution, 4) / std::pow(tolerance, 2. / 3);
        expectSchedule(outcome, TS_SWEPT_SCHEDULE_SWEPT);
        expect(outcome.time == 4 && error > 0.02 && error < 3, "an error that fits, not " + std::to_string(error));
      }
}

CASE(accuracy, tolerancesMayBeVecs) {
  Trial trial = Forced::line(100).trial(0.01, "-ts_swept_method rkc -ts_max_time 3");
  const Outcome wanted = runSwept(trial, "-ts_atol 1e-6 -ts_rtol 1e-6");
  trial.drive = [](Solver &solver) {
    Owned<Vec> tolerance;
    ok(VecDuplicate(solver.u, tolerance.out()));
    ok(VecSet(tolerance, 1e-6));
    ok(TSSetTolerances(solver.ts, 1, tolerance, 1, tolerance));
    solver.solve();
  };
  expectSchedule(wanted, TS_SWEPT_SCHEDULE_SWEPT);
  for (const char *schedule : {"", plainSteps}) expectSameBits(runSwept(trial, schedule), wanted);
}

} // namespace
} // namespace harness
