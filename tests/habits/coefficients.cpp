// Vecs that a callback reads. They sweep whether or not they are registered.
#include "habits/program.hpp"

namespace harness {
namespace {

/// Heat flow through the last field of `medium`, which is read `reach` points away.
PetscErrorCode throughMedium(Program &program, Vec medium, PetscInt reach, Vec U, Vec F) {
  PetscInt fields = 0;
  PetscScalar ***k = nullptr;
  PetscCall(VecGetBlockSize(program.medium, &fields));
  PetscCall(DMDAVecGetArrayDOFRead(program.mediumDa, medium, &k));
  PetscCall(pointwise(program.da, U, F, [&](Rows u, PetscInt i, PetscInt j) {
    return (k[j][i - reach][fields - 1] + k[j + reach][i][0]) * heat(u, i, j);
  }));
  return DMDAVecRestoreArrayDOFRead(program.mediumDa, medium, &k);
}

PetscErrorCode readsGlobal(Program &program, PetscReal, Vec U, Vec F) {
  return throughMedium(program, program.medium, 0, U, F);
}

PetscErrorCode readsLocal(Program &program, PetscReal, Vec U, Vec F) {
  return throughMedium(program, program.localMedium, 1, U, F);
}

PetscErrorCode scattersInEachCall(Program &program, PetscReal, Vec U, Vec F) {
  Vec local = nullptr;
  PetscCall(DMGetLocalVector(program.mediumDa, &local));
  PetscCall(DMGlobalToLocal(program.mediumDa, program.medium, INSERT_VALUES, local));
  PetscCall(throughMedium(program, local, 1, U, F));
  return DMRestoreLocalVector(program.mediumDa, &local);
}

void widenMedium(Solver &solver) {
  Program &program = programOf(solver);
  ok(DMDACreateCompatibleDMDA(program.da, 3, program.mediumDa.out()));
  ok(DMCreateGlobalVector(program.mediumDa, program.medium.out()));
  ok(DMCreateLocalVector(program.mediumDa, program.localMedium.out()));
  solver.fillPattern(program.medium);
  ok(DMGlobalToLocal(program.mediumDa, program.medium, INSERT_VALUES, program.localMedium));
}

constexpr std::array mediumReaders{readsGlobal, readsLocal, scattersInEachCall};

Trial registering(decltype(&readsGlobal) reader, bool moreFields) {
  return programWith(reader, [=](Solver &solver) {
    const Program &program = programOf(solver);
    if (moreFields) widenMedium(solver);
    ok(TSSweptAddCoefficient(solver.ts, reader == readsLocal ? program.localMedium : program.medium));
  });
}

CASE(coefficients, sweepUnregistered) {
  for (const auto reader : mediumReaders) {
    holdToPetsc(programWith(reader));
    holdToPetsc(programWith(reader, widenMedium));
  }
}

CASE(coefficients, thatAreFirstReadLate) {
  for (const auto reader : mediumReaders) {
    Trial trial = programWith([reader](Program &program, PetscReal t, Vec U, Vec F) {
      return (t > 2.03 && t < 4.5 ? reader : plainHeat)(program, t, U, F);
    });
    trial.steps = 60;
    holdToPetsc(trial);
    trial.drive = withIdleHook;
    holdToPetsc(trial, TS_SWEPT_SCHEDULE_HALO);
  }
}

// PETSc compares the lengths before any operation of the Vec is called.
CASE(coefficients, thatAVecOperationFirstReadsLate) {
  Trial trial = programWith([](Program &program, PetscReal t, Vec U, Vec F) -> PetscErrorCode {
    PetscCall(plainHeat(program, t, U, F));
    return t > 2.03 ? VecAXPY(F, 0.5, program.medium) : PETSC_SUCCESS;
  });
  trial.steps = 60;
  holdToPetsc(trial);
}

CASE(coefficients, thatOneRankAloneOpens) {
  const auto callback = [](Program &program, DMDALocalInfo &info, Rows u, Rows f) {
    Rows k = nullptr;
    heatKernel(info, u, f);
    if (!holds(info, 12, 13)) return;
    ok(DMDAVecGetArray(info.da, program.medium, &k));
    f[13][12] += k[13][12];
    ok(DMDAVecRestoreArray(info.da, program.medium, &k));
  };
  holdToPetsc(programWith(callback, INSERT_VALUES));
}

CASE(coefficients, withValuesBeyondTheWalls) {
  Trial trial = programWith(readsLocal, [](Solver &solver) { ok(VecShift(programOf(solver).localMedium, 0.25)); });
  trial.grid.boundary.fill(DM_BOUNDARY_GHOSTED);
  holdToPetsc(trial);
}

CASE(coefficients, namedAndFirstFetchedLate) {
  const auto callback = [](Program &program, PetscReal t, Vec U, Vec F) -> PetscErrorCode {
    Vec named = nullptr;
    PetscCall(plainHeat(program, t, U, F));
    if (t < 2.03) return PETSC_SUCCESS;
    PetscCall(DMGetNamedGlobalVector(program.da, "square", &named));
    PetscCall(VecPointwiseMult(named, U, U));
    PetscCall(VecAXPY(F, -0.5, named));
    return DMRestoreNamedGlobalVector(program.da, "square", &named);
  };
  Trial trial = programWith(callback);
  trial.steps = 40;
  holdToPetsc(trial);
  trial.drive = withIdleHook;
  holdToPetsc(trial, TS_SWEPT_SCHEDULE_HALO);
}

OnVecs withCoordinatesFrom(PetscReal from) {
  return [from](Program &program, PetscReal t, Vec U, Vec F) -> PetscErrorCode {
    DM coordinateDa = nullptr;
    Vec coordinates = nullptr;
    DMDACoor2d **at = nullptr;
    if (t < from) return plainHeat(program, t, U, F);
    PetscCall(DMGetCoordinateDM(program.da, &coordinateDa));
    PetscCall(DMGetCoordinatesLocal(program.da, &coordinates));
    PetscCall(DMDAVecGetArrayRead(coordinateDa, coordinates, &at));
    PetscCall(
        pointwise(program.da, U, F, [&](Rows u, PetscInt i, PetscInt j) { return heat(u, i, j) + at[j][i + 1].x; }));
    return DMDAVecRestoreArrayRead(coordinateDa, coordinates, &at);
  };
}

// PETSc then drops the local coordinates, and makes them anew in the next call.
CASE(coefficients, coordinatesThatAMonitorReplaces) {
  for (const bool in_place : {true, false}) {
    Trial trial = programWith(withCoordinatesFrom(-1), setStretchedCoordinates);
    trial.steps = 62;
    trial.options += " -ts_swept_depth 4";
    trial.monitor = [in_place](Solver &solver) {
      Vec coordinates = nullptr;
      if (solver.step() % 15 != 14) return;
      if (!in_place) return ok(DMDASetUniformCoordinates(solver.dm(), 0, solver.time(), 0, 1, 0, 0));
      ok(DMGetCoordinates(solver.dm(), &coordinates));
      ok(VecScale(coordinates, 1.02));
      ok(DMSetCoordinates(solver.dm(), coordinates));
    };
    holdToPetsc(trial);
  }
}

CASE(coefficients, coordinatesFirstFetchedLate) {
  const OnVecs callback = withCoordinatesFrom(2.03);
  Trial trial = programWith(callback, setStretchedCoordinates);
  trial.steps = 40;
  holdToPetsc(trial);

  // A compatible DMDA gets the coordinate Vec of its model, and makes a coordinate DM only when it is asked.
  trial = programWith(callback, [](Solver &solver) {
    Program &program = programOf(solver);
    setStretchedCoordinates(solver);
    ok(DMDACreateCompatibleDMDA(solver.dm(), 1, program.mediumDa.out()));
    program.da = program.mediumDa;
    ok(TSSetDM(solver.ts, program.da));
  });
  trial.steps = 40;
  holdToPetsc(trial);
}

CASE(coefficients, sweepOnceRegistered) {
  for (const auto reader : mediumReaders)
    for (const bool moreFields : {false, true}) holdToPetsc(registering(reader, moreFields));
}

CASE(coefficients, onOtherSchedulesAndAtWalls) {
  Trial trial = registering(scattersInEachCall, true);
  trial.grid.boundary = {DM_BOUNDARY_MIRROR, DM_BOUNDARY_GHOSTED};
  const Outcome swept = holdToPetsc(trial);
  for (const TSSweptSchedule schedule : {TS_SWEPT_SCHEDULE_HALO, TS_SWEPT_SCHEDULE_CLASSIC}) {
    const Outcome other = runSwept(trial, std::string("-ts_swept_schedule ") + TSSweptSchedules[schedule]);
    expectSchedule(other, schedule);
    expect(other.solution == swept.solution, "the same bits on every schedule");
  }
}

CASE(coefficients, inALocalFunction) {
  const auto callback = [](Program &program, DMDALocalInfo &info, Rows u, Rows f) {
    Rows k = nullptr;
    ok(DMDAVecGetArrayRead(info.da, program.medium, &k));
    forEachOwned(info, [&](PetscInt i, PetscInt j) { f[j][i] = k[j][i] * heat(u, i, j); });
    ok(DMDAVecRestoreArrayRead(info.da, program.medium, &k));
  };
  Trial trial = programWith(callback, INSERT_VALUES);
  holdToPetsc(trial);
  trial.drive = [](Solver &solver) {
    ok(TSSweptAddCoefficient(solver.ts, programOf(solver).medium));
    solver.solve();
  };
  holdToPetsc(trial);
}

void changeMedium(Solver &solver) {
  const Program &program = programOf(solver);
  solver.note(program.medium);
  solver.fillPattern(program.medium, solver.step());
  ok(DMGlobalToLocal(program.mediumDa, program.medium, INSERT_VALUES, program.localMedium));
}

CASE(coefficients, changedBetweenSolves) {
  for (const auto reader : mediumReaders) {
    for (Trial trial : {registering(reader, false), programWith(reader)}) {
      trial.drive = [](Solver &solver) {
        solver.solve();
        changeMedium(solver);
        ok(TSSetMaxSteps(solver.ts, 2 * solver.step()));
        solver.solve();
      };
      holdToPetsc(trial);
    }
  }
}

CASE(coefficients, replacedBetweenSolves) {
  Trial trial = programWith(readsGlobal);
  trial.drive = [](Solver &solver) {
    for (int round = 1; round <= 3; round++) {
      ok(DMCreateGlobalVector(solver.dm(), programOf(solver).medium.out()));
      solver.fillPattern(programOf(solver).medium, round);
      ok(TSSetMaxSteps(solver.ts, 12 * round));
      solver.solve();
    }
  };
  holdToPetsc(trial);
}

CASE(coefficients, changedByAHook) {
  for (const auto reader : mediumReaders) {
    Trial trial = programWith(reader);
    trial.drive = [](Solver &solver) {
      ok(TSSetPostStep(solver.ts, [](TS ts) -> PetscErrorCode {
        if (Solver::of(ts).step() % 4 == 0) changeMedium(Solver::of(ts));
        return PETSC_SUCCESS;
      }));
      solver.solve();
    };
    holdToPetsc(trial, TS_SWEPT_SCHEDULE_HALO);
  }
}

CASE(coefficients, changedByAMonitorAtOnePoint) {
  Trial trial = programWith(scattersInEachCall);
  trial.steps = 50;
  trial.monitor = [](Solver &solver) {
    const Program &program = programOf(solver);
    Rows k = nullptr;
    if (solver.step() % 17 != 16) return;
    ok(DMDAVecGetArray(program.da, program.medium, &k));
    if (holds(program.home, 11, 11)) k[11][11] *= 0.5;
    ok(DMDAVecRestoreArray(program.da, program.medium, &k));
  };
  holdToPetsc(trial);
}

// The callback reloads its field now and then, which on a box it would do for that box alone.
CASE(coefficients, thatTheCallbackFillsOnceAreRefused) {
  bool loaded = false;
  const auto callback = [&](Program &program, PetscReal t, Vec U, Vec F) -> PetscErrorCode {
    if (t > 0.63 && readsAFile() && !std::exchange(loaded, true)) PetscCall(VecScale(program.medium, 0.5));
    return readsGlobal(program, t, U, F);
  };
  const Trial trial = programWith(
      callback, [](Solver &solver) { ok(PetscObjectSetName(asObject(programOf(solver).medium.get()), "rain")); });
  expectMention(refusalOf(trial), "filled the Vec \"rain\" once");
}

CASE(coefficients, canBeCleared) {
  Trial trial = registering(readsGlobal, false);
  trial.drive = [](Solver &solver) {
    solver.solve();
    ok(TSSweptClearCoefficients(solver.ts));
    ok(TSSetMaxSteps(solver.ts, 2 * solver.step()));
    solver.solve();
  };
  holdToPetsc(trial);
}

CASE(coefficients, onAnotherGridAreRefused) {
  Solver solver(programWith(plainHeat), "-ts_type swept");
  Owned<Vec> stranger;
  ok(DMCreateGlobalVector(Grid(2, 5).create(), stranger.out()));
  const std::string message = errorOf([&]() -> PetscErrorCode {
    PetscCall(TSSetFromOptions(solver.ts));
    PetscCall(TSSweptAddCoefficient(solver.ts, stranger));
    return TSSolve(solver.ts, solver.u);
  });
  expectMention(message, "coefficient");
}

/// Notes all that the check and the sweep must put back.
void noteSurroundings(Solver &solver) {
  const Program &program = programOf(solver);
  DMDALocalInfo g;
  DM da = nullptr;
  Vec coordinates = nullptr, local = nullptr, global = nullptr;
  ok(TSGetDM(solver.ts, &da));
  expect(da == program.da, "the program's DM on the TS");
  ok(DMDAGetLocalInfo(da, &g));
  for (const PetscInt number : {g.mx, g.my, g.xs, g.ys, g.xm, g.ym, g.gxs, g.gys, g.gxm, g.gym})
    solver.note(static_cast<PetscReal>(number));
  ok(DMGetCoordinatesLocal(da, &coordinates));
  ok(DMGetLocalVector(da, &local));
  ok(DMGetGlobalVector(da, &global));
  for (Vec ghosted : {local, program.local.get()}) {
    ok(VecZeroEntries(ghosted));
    ok(DMGlobalToLocal(da, solver.u, INSERT_VALUES, ghosted));
    solver.note(ghosted);
  }
  ok(TSComputeRHSFunction(solver.ts, 0, solver.u, global));
  for (Vec v : {global, coordinates, program.medium.get(), program.localMedium.get()}) solver.note(v);
  ok(DMRestoreGlobalVector(da, &global));
  ok(DMRestoreLocalVector(da, &local));
}

CASE(check, leavesEverythingAsItWas) {
  for (const bool registered : {true, false}) {
    Trial trial = registered ? registering(readsLocal, false) : programWith(readsLocal);
    trial.monitor = [](Solver &solver) {
      solver.noteState();
      if (solver.step() % 5 == 1) noteSurroundings(solver);
    };
    trial.drive = [](Solver &solver) {
      setStretchedCoordinates(solver);
      solver.solve();
      noteSurroundings(solver);
    };
    holdToPetsc(trial);
  }
}

} // namespace
} // namespace harness
