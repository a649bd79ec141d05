// Problems on a periodic line of points, each given by a formula.
#pragma once

#include "support/trial.hpp"

namespace harness {

constexpr std::array<const char *, 2> stabilised{"-ts_swept_method rkc ", "-ts_swept_method rkl "};
constexpr const char *fixedStep = " -ts_adapt_type none ", *plainSteps = " -ts_swept_schedule classic ";

/// One value of the line, and those around it.
struct Point {
  PetscScalar operator()(PetscInt offset = 0) const { return of(field, offset); }
  PetscScalar of(PetscInt other, PetscInt offset = 0) const { return values[(i + offset) * fields + other]; }
  PetscScalar laplacian() const { return (*this)(-1) - 2.0 * (*this)() + (*this)(1); }
  PetscScalar gradient() const { return ((*this)(1) - (*this)(-1)) / 2.0; }

  const PetscScalar *values;
  PetscInt i, field, fields;
  PetscReal t;
};

struct Line {
  static constexpr PetscInt points = 64;
  /// The sine that has this many periods on the line, and its eigenvalue under the Laplacian.
  static PetscReal wave(PetscReal i, int periods = 1) { return PetscSinReal(2 * PETSC_PI * periods * i / points); }
  static PetscReal eigenvalue(int periods = 1) { return -4 * PetscSqr(PetscSinReal(PETSC_PI * periods / points)); }

  /// It has no limit on the steps.
  Trial trial(PetscReal dt, const std::string &options) const;

  std::function<PetscScalar(const Point &)> slope;
  std::function<PetscScalar(PetscInt i, PetscInt field)> start = [](PetscInt i, PetscInt) { return wave(i); };
  PetscInt fields = 1;
};

/// Diffusion with the source that makes `exact` solve it.
struct Forced {
  static PetscReal exact(PetscInt i, PetscReal t) { return (2 + Line::wave(i)) * PetscCosReal(t); }
  static Line line(PetscReal diffusivity);
  static double errorOf(const Values &values, PetscReal t);
};

struct Stages {
  PetscInt count = 0;
  PetscReal radius = 0;
};
Stages stagesOf(const Solver &solver);
/// Runs the trial like runSwept(), and gives the stages of its last step.
Outcome runSwept(const Trial &trial, const std::string &options, Stages &stages);

double largestOf(const Values &values);
void expectSameBits(const Outcome &one, const Outcome &other, Place place = Place());
/// Sweeps with `options`, and expects the bits of plain steps.
Outcome holdToPlainSteps(const Trial &trial, const std::string &options = "", Place place = Place());

} // namespace harness
