// Callbacks with work space, with several passes, or with more reach than their stencil. All of them sweep.
#include "habits/program.hpp"

namespace harness {
namespace {

constexpr std::array walls{DM_BOUNDARY_PERIODIC, DM_BOUNDARY_GHOSTED, DM_BOUNDARY_MIRROR};

/// In long runs at each kind of wall, and in single steps, and with a monitor that looks at the work Vec.
void holdEveryWay(Trial trial, std::size_t kindsOfWall = walls.size(), Place place = Place()) {
  trial.grid.setRanks(trial.grid.ranks, 14);
  for (std::size_t w = 0; w < kindsOfWall; w++) {
    trial.grid.boundary = {walls[w], walls[w / 2]};
    holdToPetsc(trial, TS_SWEPT_SCHEDULE_SWEPT, place);
  }
  trial.monitor = [](Solver &solver) {
    if (solver.seen.step > 7) solver.note(programOf(solver).medium);
  };
  holdToPetsc(trial, TS_SWEPT_SCHEDULE_SWEPT, place);
  trial.drive = withIdleHook;
  holdToPetsc(trial, TS_SWEPT_SCHEDULE_HALO, place);
}

CASE(passes, workVecThatTheProgramKeeps) {
  holdEveryWay(programWith([](Program &program, PetscReal t, Vec U, Vec F) -> PetscErrorCode {
    PetscCall(VecPointwiseMult(program.medium, U, U));
    PetscCall(plainHeat(program, t, U, F));
    return VecAXPY(F, -0.5, program.medium);
  }));
}

CASE(passes, workArrayOfTheDmda) {
  const auto callback = [](Program &, DMDALocalInfo &info, Rows u, Rows f) {
    Rows square = nullptr;
    ok(DMDAGetArray(info.da, PETSC_TRUE, &square));
    for (PetscInt j = info.ys; j < info.ys + info.ym; j++)
      for (PetscInt i = info.xs - 1; i < info.xs + info.xm; i++) square[j][i] = u[j][i] * u[j][i];
    forEachOwned(info, [&](PetscInt i, PetscInt j) { f[j][i] = heat(u, i, j) + square[j][i - 1] - square[j][i]; });
    ok(DMDARestoreArray(info.da, PETSC_TRUE, &square));
  };
  holdEveryWay(programWith(callback, INSERT_VALUES));
}

CASE(passes, workVecWithGhostValuesSetOnceOrEachTime) {
  for (const bool once : {true, false}) {
    const auto callback = [once](Program &program, PetscReal t, Vec U, Vec F) -> PetscErrorCode {
      if (!once) PetscCall(VecSet(program.local, 1 + t));
      return withArrays(program.da, U, program.local, F, heatKernel);
    };
    Trial trial = programWith(callback, [](Solver &solver) { ok(VecSet(programOf(solver).local, 0.75)); });
    trial.grid.boundary.fill(DM_BOUNDARY_GHOSTED);
    holdToPetsc(trial);
  }
}

CASE(passes, aScatterOfFThatIsNeverRead) {
  Trial trial = programWith([](Program &program, PetscReal, Vec U, Vec F) -> PetscErrorCode {
    PetscCall(DMGlobalToLocal(program.da, F, INSERT_VALUES, program.local));
    return withArrays(program.da, U, program.local, F, heatKernel);
  });
  trial.options += " -ts_swept_depth 5";
  expectEqual(holdToPetsc(trial).depth, 5, "the depth that the stencil alone allows");
}

/// The stencil applied `count` times, through a kept Vec of `mediumDa`.
PetscErrorCode repeatedStencil(Program &program, int count, Vec U, Vec F) {
  PetscCall(withArrays(program.da, U, program.medium, heatKernel));
  for (int pass = 2; pass < count; pass++) {
    PetscCall(withArrays(program.mediumDa, program.medium, F, heatKernel));
    PetscCall(VecCopy(F, program.medium));
  }
  PetscCall(withArrays(program.mediumDa, program.medium, program.localMedium, F, heatKernel));
  return VecScale(F, count % 2 ? 1 : -1);
}

void moveToSecondDm(Solver &solver) {
  Program &program = programOf(solver);
  ok(DMDACreateCompatibleDMDA(program.da, 1, program.mediumDa.out()));
  ok(DMCreateGlobalVector(program.mediumDa, program.medium.out()));
  ok(DMCreateLocalVector(program.mediumDa, program.localMedium.out()));
}

CASE(passes, twoOrThreeOnOneDmOrTwo) {
  for (const int count : {2, 3}) {
    const auto callback = [count](Program &program, PetscReal, Vec U, Vec F) {
      return repeatedStencil(program, count, U, F);
    };
    holdEveryWay(programWith(callback, count == 2 ? moveToSecondDm : nullptr));
  }
}

CASE(passes, onTiles) {
  if (worldSize() > 2) return;
  Trial trial =
      programWith([](Program &program, PetscReal, Vec U, Vec F) { return repeatedStencil(program, 2, U, F); });
  trial.grid.setRanks(trial.grid.ranks, 450);
  trial.steps = 6;
  holdToPetsc(trial);
}

CASE(passes, aSecondOneThatBeginsLate) {
  Trial trial = programWith([](Program &program, PetscReal t, Vec U, Vec F) {
    return t > 0.63 ? repeatedStencil(program, 2, U, F) : plainHeat(program, t, U, F);
  });
  holdEveryWay(trial, 1);
}

/// The model twice, in any dimension, through the pool.
PetscErrorCode modelTwice(TS ts, PetscReal t, Vec U, Vec F, void *model) {
  DM da = nullptr;
  Vec once = nullptr;
  PetscCall(TSGetDM(ts, &da));
  PetscCall(DMGetGlobalVector(da, &once));
  PetscCall(Model::onVecs(ts, t, U, once, model));
  PetscCall(Model::onVecs(ts, t, once, F, model));
  PetscCall(VecScale(F, -0.25));
  return DMRestoreGlobalVector(da, &once);
}

CASE(passes, inEveryDimension) {
  for (PetscInt dim = 1; dim <= 3; dim++)
    for (const DMBoundaryType wall : {DM_BOUNDARY_PERIODIC, DM_BOUNDARY_NONE}) {
      Trial trial;
      trial.grid = Grid(dim, dim == 1 ? 30 : 9);
      trial.grid.boundary.fill(wall);
      trial.grid.dof = dim == 3 ? 1 : 2;
      trial.grid.width = dim == 1 ? 2 : 1;
      trial.steps = 5;
      trial.model.source = wall == DM_BOUNDARY_PERIODIC ? 0 : 0.2; // its pattern has no period
      trial.prepare = [](Solver &solver) { ok(TSSetRHSFunction(solver.ts, nullptr, modelTwice, &solver.trial.model)); };
      holdToPetsc(trial);
    }
}

void addFluxes(const DMDALocalInfo &info, Rows u, Rows f) {
  forEachOwned(info, [&](PetscInt i, PetscInt j) {
    // Under ADD_VALUES, PETSc leaves old slopes in the ghost points beyond a wall.
    const PetscScalar east = 0.3 * (u[j][i] - (i + 1 == info.mx && info.bx == DM_BOUNDARY_GHOSTED ? 0 : u[j][i + 1]));
    const PetscScalar north = 0.2 * (u[j][i] - (j + 1 == info.my && info.by == DM_BOUNDARY_GHOSTED ? 0 : u[j + 1][i]));
    f[j][i] -= east + north;
    f[j][i + 1] += east;
    f[j + 1][i] += north;
  });
}

CASE(passes, fluxesAddedToNeighbours) {
  holdEveryWay(programWith([](Program &, DMDALocalInfo &info, Rows u, Rows f) { addFluxes(info, u, f); }, ADD_VALUES));
  holdEveryWay(programWith([](Program &program, PetscReal, Vec U, Vec F) -> PetscErrorCode {
                 PetscCall(VecZeroEntries(program.local));
                 PetscCall(VecZeroEntries(F));
                 PetscCall(withArrays(program.da, U, program.local, addFluxes));
                 return DMLocalToGlobal(program.da, program.local, ADD_VALUES, F);
               }),
               2);
}

// The conductivity comes from the grid index, and lacks the grid's period.
CASE(passes, fluxesAddedAcrossASeam) {
  const auto callback = [](Program &, DMDALocalInfo &info, Rows u, Rows f) {
    forEachOwned(info, [&](PetscInt i, PetscInt j) {
      const PetscReal conductivity = 0.1 + 0.002 * static_cast<PetscReal>(i + 2 * j);
      for (const auto &[di, dj] : {std::pair{1, 0}, std::pair{0, -1}}) {
        const PetscScalar flux = conductivity * (u[j][i] - u[j + dj][i + di]);
        f[j][i] -= flux;
        f[j + dj][i + di] += flux;
      }
    });
  };
  holdEveryWay(programWith(callback, ADD_VALUES), 1);
}

CASE(passes, localResultInsertedIntoF) {
  Trial trial = programWith([](Program &program, PetscReal, Vec U, Vec F) -> PetscErrorCode {
    PetscCall(withArrays(program.da, U, program.local, heatKernel));
    return DMLocalToGlobal(program.da, program.local, INSERT_VALUES, F);
  });
  trial.grid.boundary.fill(DM_BOUNDARY_GHOSTED);
  holdToPetsc(trial);
}

void squareOwned(const DMDALocalInfo &info, Rows u) {
  forEachOwned(info, [&](PetscInt i, PetscInt j) { u[j][i] *= u[j][i]; });
}

// Without an exchange the ghost points keep their values, so the answer depends on where the blocks end.
CASE(passes, localCopyChangedAtOwnedPoints) {
  const auto callback = [](Program &, DMDALocalInfo &info, Rows u, Rows f) {
    squareOwned(info, u);
    heatKernel(info, u, f);
  };
  holdEveryWay(programWith(callback, INSERT_VALUES), 2);
}

CASE(passes, localCopyChangedAndExchanged) {
  const auto callback = [](Program &program, PetscReal, Vec U, Vec F) {
    return withArrays(program.da, U, program.local, F, [&](const DMDALocalInfo &info, Rows u, Rows f) {
      squareOwned(info, u);
      ok(DMLocalToLocalBegin(program.da, program.local, INSERT_VALUES, program.local));
      ok(DMLocalToLocalEnd(program.da, program.local, INSERT_VALUES, program.local));
      heatKernel(info, u, f);
    });
  };
  if (!PetscDefined(USE_DEBUG)) holdEveryWay(programWith(callback), 2); // which does not scatter a Vec that is open
}

/// As in a summation-by-parts operator, a box at a wall gets three rows that each read five points.
void closeWalls(const DMDALocalInfo &info, Rows u, Rows f) {
  const auto inner = [](PetscInt i, PetscInt size) { return i >= 3 && i < size - 3; };
  forEachOwned(info, [&](PetscInt i, PetscInt j) {
    if (inner(j, info.my)) f[j][i] = 0.4 * u[j - 1][i] + 0.6 * u[j + 1][i] - u[j][i];
  });
  for (PetscInt i = info.xs; i < info.xs + info.xm; i++)
    for (PetscInt row = 0; row < 3; row++) {
      const PetscInt last = info.my - 1;
      if (info.ys == 0) f[row][i] = 0.3 * (u[4][i] + u[0][i]) - u[row][i] + 0.1;
      if (info.ys + info.ym == info.my) f[last - row][i] = 0.3 * (u[last - 4][i] + u[last][i]) - u[last - row][i];
    }
  forEachOwned(info, [&](PetscInt i, PetscInt j) {
    if (i == 0) f[j][i] += 0.2 * (u[j][5] - u[j][0]);
  });
}

// From a state of zeros, the start shows nothing of how far a closure reads.
CASE(passes, wallClosureWiderThanTheStencil) {
  for (const bool fromZero : {false, true}) {
    const Action start = [fromZero](Solver &solver) { ok(VecScale(solver.u, fromZero ? 0 : 1)); };
    for (Trial trial : {programWith([](Program &, DMDALocalInfo &info, Rows u, Rows f) { closeWalls(info, u, f); },
                                    INSERT_VALUES, start),
                        programWith([](Program &program, PetscReal, Vec U,
                                       Vec F) { return withArrays(program.da, U, F, closeWalls); },
                                    start)}) {
      trial.grid.setRanks(trial.grid.ranks, 16);
      trial.grid.boundary.fill(DM_BOUNDARY_NONE);
      holdToPetsc(trial);
    }
  }
}

} // namespace
} // namespace harness
