// Habits that must sweep unchanged.
#include "habits/program.hpp"

namespace harness {
namespace {

CASE(sweeps, dmFromTheTs) {
  holdToPetsc(programWith([](Program &program, PetscReal, Vec U, Vec F) -> PetscErrorCode {
    DM da = nullptr;
    PetscCall(TSGetDM(program.ts, &da));
    return withArrays(da, U, F, heatKernel);
  }));
}

CASE(sweeps, dmFromTheContext) {
  Trial trial = programWith(plainHeat);
  holdToPetsc(trial);
  trial.setsDm = false;
  holdToPetsc(trial);
}

CASE(sweeps, dmFromTheVec) {
  holdToPetsc(programWith([](Program &, PetscReal, Vec U, Vec F) -> PetscErrorCode {
    DM da = nullptr;
    PetscCall(VecGetDM(U, &da));
    return withArrays(da, U, F, heatKernel);
  }));
}

CASE(sweeps, dmFromTheLocalInfo) {
  const auto callback = [](Program &, DMDALocalInfo &info, Rows u, Rows f) {
    DMDALocalInfo asked{};
    ok(DMDAGetCorners(info.da, &asked.xs, &asked.ys, nullptr, &asked.xm, &asked.ym, nullptr));
    heatKernel(asked, u, f);
  };
  holdToPetsc(programWith(callback, INSERT_VALUES));
}

CASE(sweeps, localVecKeptInTheContext) {
  holdToPetsc(programWith([](Program &program, PetscReal, Vec U, Vec F) {
    return withArrays(program.da, U, program.local, F, heatKernel);
  }));
}

CASE(sweeps, localVecCreatedInEachCall) {
  holdToPetsc(programWith([](Program &program, PetscReal, Vec U, Vec F) -> PetscErrorCode {
    Vec local = nullptr;
    PetscCall(DMCreateLocalVector(program.da, &local));
    PetscCall(withArrays(program.da, U, local, F, heatKernel));
    return VecDestroy(&local);
  }));
}

CASE(sweeps, arraysByFieldForReadingAndWriting) {
  Trial trial = programWith([](Program &program, PetscReal, Vec U, Vec F) -> PetscErrorCode {
    DMDALocalInfo info;
    PetscScalar ***u = nullptr, ***own = nullptr, ***f = nullptr;
    PetscCall(DMDAGetLocalInfo(program.da, &info));
    PetscCall(DMGlobalToLocal(program.da, U, INSERT_VALUES, program.local));
    PetscCall(DMDAVecGetArrayDOFRead(program.da, program.local, &u));
    PetscCall(DMDAVecGetArrayDOFRead(program.da, U, &own));
    PetscCall(DMDAVecGetArrayDOF(program.da, F, &f));
    forEachOwned(info, [&](PetscInt i, PetscInt j) {
      for (int c = 0; c < 3; c++) f[j][i][c] = 0.4 * u[j][i - 1][c] + 0.6 * u[j + 1][i][2 - c] - own[j][i][c];
    });
    PetscCall(DMDAVecRestoreArrayDOF(program.da, F, &f));
    PetscCall(DMDAVecRestoreArrayDOFRead(program.da, U, &own));
    return DMDAVecRestoreArrayDOFRead(program.da, program.local, &u);
  });
  trial.grid.dof = 3;
  holdToPetsc(trial);
}

CASE(sweeps, arraysForReadingAndWriting) {
  holdToPetsc(programWith([](Program &program, PetscReal, Vec U, Vec F) -> PetscErrorCode {
    DMDALocalInfo info;
    Rows u = nullptr, f = nullptr;
    PetscCall(DMDAGetLocalInfo(program.da, &info));
    PetscCall(DMGlobalToLocal(program.da, U, INSERT_VALUES, program.local));
    PetscCall(DMDAVecGetArrayRead(program.da, program.local, &u));
    PetscCall(DMDAVecGetArrayWrite(program.da, F, &f));
    heatKernel(info, u, f);
    PetscCall(DMDAVecRestoreArrayWrite(program.da, F, &f));
    return DMDAVecRestoreArrayRead(program.da, program.local, &u);
  }));
}

CASE(sweeps, flatArraysWithOwnIndices) {
  holdToPetsc(programWith([](Program &program, PetscReal, Vec U, Vec F) -> PetscErrorCode {
    DMDALocalInfo g{};
    const PetscScalar *u = nullptr;
    PetscScalar *f = nullptr;
    PetscCall(DMDAGetCorners(program.da, &g.xs, &g.ys, nullptr, &g.xm, &g.ym, nullptr));
    PetscCall(DMDAGetGhostCorners(program.da, &g.gxs, &g.gys, nullptr, &g.gxm, &g.gym, nullptr));
    PetscCall(DMGlobalToLocal(program.da, U, INSERT_VALUES, program.local));
    PetscCall(VecGetArrayRead(program.local, &u));
    PetscCall(VecGetArray(F, &f));
    forEachOwned(g, [&](PetscInt i, PetscInt j) {
      const PetscInt at = (j - g.gys) * g.gxm + i - g.gxs;
      f[(j - g.ys) * g.xm + i - g.xs] = 0.4 * u[at + 1] + 0.6 * u[at - g.gxm] - u[at];
    });
    PetscCall(VecRestoreArray(F, &f));
    return VecRestoreArrayRead(program.local, &u);
  }));
}

CASE(sweeps, pointwiseVecOperations) {
  holdToPetsc(programWith([](Program &program, PetscReal t, Vec U, Vec F) -> PetscErrorCode {
    PetscCall(VecZeroEntries(F));
    PetscCall(withArrays(program.da, U, F, [](const DMDALocalInfo &info, Rows u, Rows f) {
      forEachOwned(info, [&](PetscInt i, PetscInt j) { f[j][i] += heat(u, i, j); });
    }));
    PetscCall(VecAXPY(F, -0.25, U));
    return VecScale(F, 1 + 0.1 * t);
  }));
}

CASE(sweeps, globalWorkVecFromThePool) {
  holdToPetsc(programWith([](Program &program, PetscReal t, Vec U, Vec F) -> PetscErrorCode {
    Vec square = nullptr;
    PetscCall(plainHeat(program, t, U, F));
    PetscCall(DMGetGlobalVector(program.da, &square));
    PetscCall(VecPointwiseMult(square, U, U));
    PetscCall(VecAXPY(F, -0.5, square));
    return DMRestoreGlobalVector(program.da, &square);
  }));
}

CASE(sweeps, positionsFromTheGlobalIndex) {
  const auto callback = [](Program &, DMDALocalInfo &info, Rows u, Rows f) {
    const PetscReal hx = 1 / static_cast<PetscReal>(info.mx), hy = 1 / static_cast<PetscReal>(info.my);
    forEachOwned(info, [&](PetscInt i, PetscInt j) {
      f[j][i] = heat(u, i, j) + static_cast<PetscReal>(i) * hx - PetscSqr(static_cast<PetscReal>(j) * hy);
    });
  };
  holdToPetsc(programWith(callback, INSERT_VALUES));
}

CASE(sweeps, positionsFromTheCoordinates) {
  for (const auto get : {DMGetCoordinates, DMGetCoordinatesLocal}) {
    const auto callback = [get](Program &program, PetscReal, Vec U, Vec F) -> PetscErrorCode {
      DM coordinateDa = nullptr;
      Vec coordinates = nullptr;
      DMDACoor2d **at = nullptr;
      PetscCall(DMGetCoordinateDM(program.da, &coordinateDa));
      PetscCall(get(program.da, &coordinates));
      PetscCall(DMDAVecGetArrayRead(coordinateDa, coordinates, &at));
      const PetscInt reach = get == DMGetCoordinatesLocal ? 1 : 0;
      PetscCall(pointwise(program.da, U, F, [&](Rows u, PetscInt i, PetscInt j) {
        return heat(u, i, j) + at[j][i + reach].x * at[j - reach][i].y;
      }));
      return DMDAVecRestoreArrayRead(coordinateDa, coordinates, &at);
    };
    holdToPetsc(programWith(callback, setStretchedCoordinates));
  }
}

CASE(sweeps, coordinatesInALocalFunction) {
  const auto callback = [](Program &, DMDALocalInfo &info, Rows u, Rows f) {
    DMDACoor2d **at = nullptr;
    ok(DMDAGetCoordinateArray(info.da, &at));
    forEachOwned(info, [&](PetscInt i, PetscInt j) { f[j][i] = heat(u, i, j) + at[j][i].x * at[j][i].y; });
    ok(DMDARestoreCoordinateArray(info.da, &at));
  };
  holdToPetsc(programWith(callback, INSERT_VALUES, setStretchedCoordinates));
}

CASE(sweeps, wallsFromTheGhostCorners) {
  Trial trial = programWith(
      [](Program &, DMDALocalInfo &g, Rows u, Rows f) {
        forEachOwned(g, [&](PetscInt i, PetscInt j) {
          const bool wall = i == g.gxs || j == g.gys || i == g.gxs + g.gxm - 1 || j == g.gys + g.gym - 1;
          f[j][i] = wall ? -u[j][i] : heat(u, i, j);
        });
      },
      INSERT_VALUES);
  trial.grid.boundary.fill(DM_BOUNDARY_NONE);
  holdToPetsc(trial);
}

// The callback leaves the largest speed on its block in the context, and a hook or a monitor makes the next dt of it.
CASE(sweeps, speedLeftForTheNextStep) {
  static PetscReal speed;
  const auto callback = [](Program &, DMDALocalInfo &info, Rows u, Rows f) {
    heatKernel(info, u, f);
    speed = 0;
    forEachOwned(info, [&](PetscInt i, PetscInt j) { speed = std::max(speed, PetscAbsScalar(f[j][i])); });
  };
  const auto setStep = [](TS ts) -> PetscErrorCode {
    if (Solver::of(ts).step() == 0) return PETSC_SUCCESS;
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &speed, 1, MPIU_REAL, MPI_MAX, PETSC_COMM_WORLD));
    return TSSetTimeStep(ts, 0.2 / (1 + speed));
  };
  Trial trial = programWith(callback, INSERT_VALUES, [&](Solver &solver) { ok(TSSetPostStep(solver.ts, setStep)); });
  trial.steps = 20;
  holdToPetsc(trial, TS_SWEPT_SCHEDULE_HALO);
  trial = programWith(callback, INSERT_VALUES);
  trial.monitor = [&](Solver &solver) { ok(setStep(solver.ts)); };
  holdToPetsc(trial, TS_SWEPT_SCHEDULE_HALO);
}

} // namespace
} // namespace harness
