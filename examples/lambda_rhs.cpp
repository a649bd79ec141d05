static const char help[] =
    "Gray and Scott's reaction in a medium whose feed rate varies, with a lambda as the right-hand\n\
side. It runs under any TS type: compare -ts_type rk and -ts_type swept.\n\n";

#include "timing.h"

#include <petsctsswept.hpp>

struct Species {
  PetscScalar u, v;
};

int main(int argc, char **argv) {
  DM da, feedDa;
  DMDALocalInfo grid;
  TS ts;
  Vec species, feed;
  PetscReal norm;

  PetscCall(PetscInitialize(&argc, &argv, nullptr, help));
  PetscCall(DMDACreate2d(PETSC_COMM_WORLD, DM_BOUNDARY_PERIODIC, DM_BOUNDARY_PERIODIC, DMDA_STENCIL_STAR, 96, 96,
                         PETSC_DECIDE, PETSC_DECIDE, 2, 1, nullptr, nullptr, &da));
  PetscCall(DMSetFromOptions(da));
  PetscCall(DMSetUp(da));
  PetscCall(DMDAGetLocalInfo(da, &grid));
  PetscCall(DMCreateGlobalVector(da, &species));
  PetscCall(DMDACreateCompatibleDMDA(da, 1, &feedDa));
  PetscCall(DMCreateGlobalVector(feedDa, &feed));

  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(TSSetDM(ts, da));
  PetscCall(tsswept::computeInitialValues(ts, species, [&](PetscInt i, PetscInt j) {
    const bool seeded = PetscAbs(2 * i - grid.mx) < 12 && PetscAbs(2 * j - grid.my) < 12;
    return seeded ? Species{0.5, 0.25} : Species{1, 0};
  }));
  PetscCall(tsswept::computeInitialValues(
      ts, feed, [&](PetscInt i) -> PetscScalar { return 0.03 + 0.01 * PetscReal(i) / PetscReal(grid.mx); }));
  PetscCall(TSSweptAddCoefficient(ts, feed));
  PetscCall((tsswept::setRHSFunction<Species, PetscScalar>(ts, [](auto p, auto rate) {
    const Species &c = p(0, 0), &w = p(-1, 0), &e = p(1, 0), &s = p(0, -1), &n = p(0, 1);
    const PetscScalar reaction = c.u * c.v * c.v;
    return Species{0.16 * (w.u + e.u + s.u + n.u - 4.0 * c.u) - reaction + rate() * (1.0 - c.u),
                   0.08 * (w.v + e.v + s.v + n.v - 4.0 * c.v) + reaction - (rate() + 0.06) * c.v};
  })));

  PetscCall(TSSetType(ts, TSRK));
  PetscCall(TSRKSetType(ts, TSRK4));
  PetscCall(TSSetTimeStep(ts, 1));
  PetscCall(TSSetMaxSteps(ts, 500));
  PetscCall(TSSetMaxTime(ts, 500));
  PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSSetFromOptions(ts));
  PetscCall(SolveAndTime(ts, species));
  PetscCall(VecStrideNorm(species, 1, NORM_1, &norm));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "total of v: %.10g\n", static_cast<double>(norm)));

  PetscCall(TSDestroy(&ts));
  PetscCall(VecDestroy(&feed));
  PetscCall(DMDestroy(&feedDa));
  PetscCall(VecDestroy(&species));
  PetscCall(DMDestroy(&da));
  PetscCall(PetscFinalize());
  return 0;
}
