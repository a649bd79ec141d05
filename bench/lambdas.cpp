// The heat and the gas of speed.c as lambdas: -pde heat or gas. Give it -timing and -ts_max_steps.
#include "../examples/timing.h"

#include <petsctsswept.hpp>

#include <array>

namespace {

using Gas = std::array<PetscScalar, 4>;

Gas flux(const Gas &q, int d) {
  const PetscScalar r = 1.0 / q[0], v = q[d] * r, p = 0.4 * (q[3] - 0.5 * r * (q[1] * q[1] + q[2] * q[2]));
  return {q[d], d == 1 ? q[1] * v + p : q[1] * v, d == 2 ? q[2] * v + p : q[2] * v, (q[3] + p) * v};
}

PetscErrorCode setGas(TS ts) {
  return tsswept::setRHSFunction<Gas>(ts, [](auto u) {
    const Gas w = flux(u(-1, 0), 1), e = flux(u(1, 0), 1), s = flux(u(0, -1), 2), n = flux(u(0, 1), 2);
    Gas f;
    for (int c = 0; c < 4; c++)
      f[c] = 0.5 * (w[c] - e[c] + s[c] - n[c]) + u(-1, 0)[c] + u(1, 0)[c] + u(0, -1)[c] + u(0, 1)[c] - 4.0 * u(0, 0)[c];
    return f;
  });
}

PetscErrorCode setHeat(TS ts) {
  return tsswept::setRHSFunction<PetscScalar>(
      ts, [](auto u) { return u(-1, 0) + u(1, 0) + u(0, -1) + u(0, 1) - 4.0 * u(0, 0); });
}

PetscErrorCode setInitial(PetscInt i, PetscInt j, PetscInt, PetscScalar values[], void *context) {
  const DMDALocalInfo &g = *static_cast<DMDALocalInfo *>(context);
  const PetscReal x = 2 * PETSC_PI * PetscReal(i) / PetscReal(g.mx), y = 2 * PETSC_PI * PetscReal(j) / PetscReal(g.my);
  const PetscReal means[] = {1, 0.2, 0.2, 3};
  for (PetscInt c = 0; c < g.dof; c++) values[c] = means[c] + 0.1 * PetscSinReal(x + PetscReal(c)) * PetscCosReal(y);
  return PETSC_SUCCESS;
}

} // namespace

int main(int argc, char **argv) {
  DM da;
  DMDALocalInfo grid;
  TS ts;
  Vec u;
  PetscBool gas;
  char pde[16] = "heat";
  PetscCall(PetscInitialize(&argc, &argv, nullptr, nullptr));
  PetscCall(PetscOptionsGetString(nullptr, nullptr, "-pde", pde, sizeof pde, nullptr));
  PetscCall(PetscStrcmp(pde, "gas", &gas));
  PetscCall(DMDACreate2d(PETSC_COMM_WORLD, DM_BOUNDARY_PERIODIC, DM_BOUNDARY_PERIODIC, DMDA_STENCIL_STAR, 64, 32,
                         PETSC_DECIDE, PETSC_DECIDE, gas ? 4 : 1, 1, nullptr, nullptr, &da));
  PetscCall(DMSetFromOptions(da));
  PetscCall(DMSetUp(da));
  PetscCall(DMDAGetLocalInfo(da, &grid));
  PetscCall(DMCreateGlobalVector(da, &u));
  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(TSSetDM(ts, da));
  PetscCall(TSSweptComputeInitialValues(ts, u, setInitial, &grid));
  PetscCall(gas ? setGas(ts) : setHeat(ts));
  PetscCall(TSSetTimeStep(ts, 0.01));
  PetscCall(TSSetMaxTime(ts, 1e9));
  PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_STEPOVER));
  PetscCall(TSSetFromOptions(ts));
  PetscCall(SolveAndTime(ts, u));
  PetscCall(TSDestroy(&ts));
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&da));
  return PetscFinalize();
}
