// Habits that tie a callback to its rank. Each must give PETSc's answer, on whichever schedule.
#include "habits/program.hpp"

#include <petscdmcomposite.h>

namespace harness {
namespace {

CASE(right, boundsCachedAtSetUp) {
  expectRightAnswer(programWith([](Program &program, PetscReal, Vec U, Vec F) {
    return withArrays(program.da, U, F, [&](const DMDALocalInfo &, Rows u, Rows f) { heatKernel(program.home, u, f); });
  }));
  expectRightAnswer(programWith(
      [](Program &program, DMDALocalInfo &, Rows u, Rows f) { heatKernel(program.home, u, f); }, INSERT_VALUES));
}

CASE(right, lengthCachedAtSetUp) {
  expectRightAnswer(programWith([](Program &program, PetscReal, Vec U, Vec F) -> PetscErrorCode {
    PetscScalar *f = nullptr;
    PetscCall(withArrays(program.da, U, F, heatKernel));
    PetscCall(VecGetArray(F, &f));
    for (PetscInt n = 0; n < program.home.xm * program.home.ym; n++) f[n] += 0.25;
    return VecRestoreArray(F, &f);
  }));
}

/// Heat flow with a term from the plain array, whose weight depends on the time and the value.
Trial withPlainArray(PetscScalar (*weight)(PetscReal t, PetscScalar u), const Action &setUp = nullptr) {
  const auto callback = [weight](Program &program, PetscReal t, Vec U, Vec F) {
    return pointwise(program.da, U, F, [&](Rows u, PetscInt i, PetscInt j) {
      return heat(u, i, j) + 0.1 + weight(t, u[j][i]) * program.plainMedium[homeOffset(program, i, j)];
    });
  };
  return programWith(callback, setUp);
}

PetscScalar constantWeight(PetscReal, PetscScalar) { return 1; }

CASE(right, coefficientInAPlainArray) {
  expectRightAnswer(withPlainArray(constantWeight));

  // By the corners that the callback is given, as programs mostly do.
  const auto callback = [](Program &program, DMDALocalInfo &info, Rows u, Rows f) {
    const PetscScalar *k = program.plainMedium.data();
    forEachOwned(info, [&](PetscInt i, PetscInt j) { f[j][i] = *k++ * heat(u, i, j); });
  };
  expectRightAnswer(programWith(callback, INSERT_VALUES));
}

CASE(right, coefficientThroughAKeptPointer) {
  const auto callback = [](Program &program, PetscReal, Vec U, Vec F) {
    return pointwise(program.da, U, F, [&](Rows u, PetscInt i, PetscInt j) {
      return program.keptMedium[homeOffset(program, i, j)] * heat(u, i, j);
    });
  };
  expectRightAnswer(programWith(callback, [](Solver &solver) {
    const PetscScalar *values = nullptr;
    ok(VecGetArrayRead(programOf(solver).medium, &values));
    programOf(solver).keptMedium = values;
    ok(VecRestoreArrayRead(programOf(solver).medium, &values));
  }));
}

CASE(right, coefficientWithNoEffectAtTheStart) {
  expectRightAnswer(withPlainArray([](PetscReal t, PetscScalar) -> PetscScalar { return t; }));
  expectRightAnswer(withPlainArray([](PetscReal t, PetscScalar) -> PetscScalar { return t > 0.7 ? 1 : 0; }));
  expectRightAnswer(
      withPlainArray([](PetscReal, PetscScalar u) { return u; }, [](Solver &solver) { ok(VecZeroEntries(solver.u)); }));
}

CASE(right, coefficientThatIsUniformOnEachRank) {
  expectRightAnswer(withPlainArray(constantWeight, [](Solver &solver) {
    std::vector<PetscScalar> &medium = programOf(solver).plainMedium;
    medium.assign(medium.size(), worldRank() == 1 ? 0.5 : 0.25);
  }));
  expectRightAnswer(programWith([](Program &program, PetscReal, Vec U, Vec F) {
    const PetscReal k = worldRank() == 1 ? 0.5 : 0.25;
    return pointwise(program.da, U, F, [&](Rows u, PetscInt i, PetscInt j) { return k * heat(u, i, j); });
  }));
}

// Only the last rank can tell that anything is amiss, and the others must follow its verdict.
CASE(right, sourceAtOnePointOfOneRank) {
  expectRightAnswer(withPlainArray(constantWeight, [](Solver &solver) {
    Program &program = programOf(solver);
    program.plainMedium.assign(program.plainMedium.size(), 0);
    if (worldRank() == worldSize() - 1) program.plainMedium[program.home.xm + 1] = 1;
  }));
}

CASE(right, collectiveThatEntersF) {
  expectRightAnswer(programWith([](Program &program, PetscReal, Vec U, Vec F) -> PetscErrorCode {
    PetscReal largest = 0;
    PetscCall(VecNorm(U, NORM_INFINITY, &largest));
    return pointwise(program.da, U, F, [&](Rows u, PetscInt i, PetscInt j) { return largest * heat(u, i, j); });
  }));
}

Trial withIdleCollective(PetscReal from) {
  return programWith([from](Program &program, PetscReal t, Vec U, Vec F) -> PetscErrorCode {
    PetscReal speed = 1;
    PetscCall(withArrays(program.da, U, F, heatKernel));
    if (t >= from) PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &speed, 1, MPIU_REAL, MPI_MAX, PETSC_COMM_WORLD));
    return PETSC_SUCCESS;
  });
}

CASE(right, collectiveThatDoesNotEnterF) { expectRightAnswer(withIdleCollective(0)); }

void expectCommunicationFound(const Trial &trial, const char *function, Place place = Place()) {
  expectMention(holdFallbackToPetsc(trial, place).why, function, place);
}

CASE(right, collectiveThatStartsLate) {
  Trial trial = withIdleCollective(0.7);
  expectCommunicationFound(trial, "MPI_Allreduce()");
  trial.drive = withIdleHook;
  trial.options += " -ts_swept_depth 4"; // At a depth of 1, single steps are plain ones, and may do anything.
  expectCommunicationFound(trial, "MPI_Allreduce()");
}

CASE(right, barrier) {
  const auto callback = [](Program &, DMDALocalInfo &info, Rows u, Rows f) {
    MPI_Barrier(PETSC_COMM_WORLD);
    heatKernel(info, u, f);
  };
  expectCommunicationFound(programWith(callback, INSERT_VALUES), "MPI_Barrier()");
}

CASE(right, exchangeByTheDmsScatter) {
  expectRightAnswer(programWith([](Program &program, PetscReal, Vec U, Vec F) -> PetscErrorCode {
    VecScatter scatter = nullptr;
    DMDALocalInfo info;
    Rows u = nullptr, f = nullptr;
    PetscCall(DMDAGetScatter(program.da, &scatter, nullptr));
    PetscCall(VecScatterBegin(scatter, U, program.local, INSERT_VALUES, SCATTER_FORWARD));
    PetscCall(VecScatterEnd(scatter, U, program.local, INSERT_VALUES, SCATTER_FORWARD));
    PetscCall(DMDAGetLocalInfo(program.da, &info));
    PetscCall(DMDAVecGetArray(program.da, program.local, &u));
    PetscCall(DMDAVecGetArray(program.da, F, &f));
    heatKernel(info, u, f);
    PetscCall(DMDAVecRestoreArray(program.da, program.local, &u));
    return DMDAVecRestoreArray(program.da, F, &f);
  }));
}

// Upwind advection in x, with the column from the left neighbour fetched by hand.
CASE(right, exchangeOfItsOwn) {
  const auto callback = [](Program &program, DMDALocalInfo &info, Rows u, Rows f) {
    const PetscMPIInt *neighbours = nullptr;
    ok(DMDAGetNeighbors(program.da, &neighbours));
    Values column(info.ym);
    for (PetscInt j = 0; j < info.ym; j++) column[j] = u[info.ys + j][info.xs + info.xm - 1];
    MPI_Sendrecv_replace(column.data(), static_cast<int>(info.ym), MPIU_SCALAR, neighbours[5], 0, neighbours[3], 0,
                         PETSC_COMM_WORLD, MPI_STATUS_IGNORE);
    forEachOwned(
        info, [&](PetscInt i, PetscInt j) { f[j][i] = (i == info.xs ? column[j - info.ys] : u[j][i - 1]) - u[j][i]; });
  };
  expectCommunicationFound(programWith(callback, INSERT_VALUES), "MPI_Sendrecv_replace()");
}

// What the unwritten entries hold depends on how PETSc's stepper reuses its Vecs, so each stepper is tried.
CASE(right, partOfFUnwritten) {
  const auto callback = [](Program &, DMDALocalInfo &info, Rows u, Rows f) {
    forEachOwned(info, [&](PetscInt i, PetscInt j) {
      if (i > 0 && j > 0 && i < info.mx - 1 && j < info.my - 1) f[j][i] = heat(u, i, j);
    });
  };
  for (const std::string method : {"rk", "ssp", "euler"}) {
    Trial trial = programWith(callback, INSERT_VALUES);
    trial.grid.boundary.fill(DM_BOUNDARY_NONE);
    trial.options += " -ts_swept_method " + method;
    trial.reference = "-ts_type " + method;
    expectRightAnswer(trial);
  }
}

CASE(right, setsTheTimeStep) {
  for (const PetscReal from : {0.0, 0.7})
    expectRightAnswer(programWith([from](Program &program, PetscReal t, Vec U, Vec F) -> PetscErrorCode {
      if (t >= from) PetscCall(TSSetTimeStep(program.ts, 0.08 / (1 + t)));
      return withArrays(program.da, U, F, heatKernel);
    }));
}

/// Applies `change` to the whole local array before the stencil reads it.
Trial changingTheLocalCopy(PetscScalar (*change)(PetscScalar)) {
  const auto callback = [change](Program &, DMDALocalInfo &info, Rows u, Rows f) {
    const Block block(info);
    forEachPoint(block.ghostLow, block.ghostHigh, [&](const Index &p) { u[p[1]][p[0]] = change(u[p[1]][p[0]]); });
    forEachOwned(info, [&](PetscInt i, PetscInt j) { f[j][i] = heat(u, i, j) + 0.2; });
  };
  return programWith(callback, INSERT_VALUES);
}

CASE(right, changesTheLocalCopy) {
  expectRightAnswer(changingTheLocalCopy([](PetscScalar u) { return 0.5 * u * u; }));
  expectRightAnswer(changingTheLocalCopy([](PetscScalar u) { return PetscRealPart(u) > 0.6 ? PetscScalar(0.6) : u; }));

  // In place, so that a value depends on where the block starts.
  const auto callback = [](Program &, DMDALocalInfo &info, Rows u, Rows f) {
    forEachOwned(info, [&](PetscInt i, PetscInt j) {
      f[j][i] = heat(u, i, j);
      u[j][i] += 0.1 * f[j][i];
    });
  };
  expectRightAnswer(programWith(callback, INSERT_VALUES));
}

CASE(right, wallsFoundByTheRank) {
  Trial trial = programWith(
      [](Program &, DMDALocalInfo &info, Rows u, Rows f) {
        heatKernel(info, u, f);
        if (worldRank() == 0) f[info.ys][info.xs] = 1;
      },
      INSERT_VALUES);
  trial.grid.boundary.fill(DM_BOUNDARY_GHOSTED);
  expectRightAnswer(trial);
}

CASE(right, habitThatStartsInASecondSolve) {
  for (const bool communicates : {false, true}) {
    bool second = false;
    Trial trial = programWith([&](Program &program, PetscReal, Vec U, Vec F) -> PetscErrorCode {
      PetscReal largest = 1;
      if (second && communicates) PetscCall(VecNorm(U, NORM_INFINITY, &largest));
      return pointwise(program.da, U, F, [&](Rows u, PetscInt i, PetscInt j) {
        return largest * heat(u, i, j) +
               (second && !communicates ? program.plainMedium[homeOffset(program, i, j)] : 0.0);
      });
    });
    trial.drive = [&](Solver &solver) {
      second = false;
      solver.solve();
      second = true;
      ok(TSSetMaxSteps(solver.ts, 2 * solver.step()));
      solver.solve();
    };
    const Outcome wanted = runPetsc(trial), actual = runSwept(trial);
    expectAgreement(actual, wanted);
    expectFallback(actual);
  }
}

/// The warning names this cause, and no other.
void expectCause(const Trial &trial, const char *cause, Place place = Place()) {
  const Outcome outcome = holdFallbackToPetsc(trial, place);
  expectMention(outcome.why, cause, place);
  if (worldRank() == 0) expectMention(outcome.warnings, "called extra times", place);
}

CASE(reasons, tellTheCausesApart) {
  const auto withKernel = [](const OnArrays &kernel) { return programWith(kernel, INSERT_VALUES); };
  expectCause(withKernel([](Program &, DMDALocalInfo &info, Rows u, Rows f) {
                PetscScalar sum = 0;
                forEachOwned(info, [&](PetscInt i, PetscInt j) { sum += u[j][i]; });
                forEachOwned(info, [&](PetscInt i, PetscInt j) { f[j][i] = 0.01 * sum * heat(u, i, j); });
              }),
              "the whole of the rank's block");
  expectCause(withKernel([](Program &, DMDALocalInfo &info, Rows u, Rows f) {
                heatKernel(info, u, f);
                for (PetscInt j = info.ys; j < info.ys + info.ym; j++)
                  for (PetscInt i = info.xs + info.xm - 2; i >= info.xs; i--) f[j][i] -= 0.2 * f[j][i + 1];
              }),
              "compact scheme");
  expectCause(withKernel([](Program &program, DMDALocalInfo &info, Rows u, Rows f) {
                const PetscScalar *k = program.plainMedium.data();
                forEachOwned(info, [&](PetscInt i, PetscInt j) { f[j][i] = *k++ * heat(u, i, j); });
              }),
              "plain array");
  expectCause(withKernel([](Program &program, DMDALocalInfo &, Rows u, Rows f) { heatKernel(program.home, u, f); }),
              "cached");
  expectCause(withKernel([](Program &, DMDALocalInfo &info, Rows u, Rows f) {
                forEachOwned(info, [&](PetscInt i, PetscInt j) { f[j][i] = f[j][i] + 0.01 * heat(u, i, j); });
              }),
              "adds to it");
}

CASE(reasons, giveThePlace) {
  const auto callback = [](Program &program, DMDALocalInfo &info, Rows u, Rows f) {
    heatKernel(info, u, f);
    if (holds(program.home, 0, 1) && holds(info, 0, 1)) f[1][0] += 1;
  };
  const std::string why = holdFallbackToPetsc(programWith(callback, INSERT_VALUES)).why;
  for (const char *words : {"which rank computes it", "step 0", "on rank", "point (0, 1), component 0"})
    expectMention(why, words);
}

CASE(reasons, nameAnotherGrid) {
  const auto callback = [](Program &program, PetscReal t, Vec U, Vec F) -> PetscErrorCode {
    PetscCall(DMGlobalToLocal(program.mediumDa, program.medium, INSERT_VALUES, program.localMedium));
    return plainHeat(program, t, U, F);
  };
  const Trial trial = programWith(callback, [](Solver &solver) {
    Program &program = programOf(solver);
    program.mediumDa = Grid(2, 11).create();
    ok(PetscObjectSetName(asObject(program.mediumDa.get()), "faces"));
    ok(DMCreateGlobalVector(program.mediumDa, program.medium.out()));
    ok(DMCreateLocalVector(program.mediumDa, program.localMedium.out()));
  });
  expectMention(holdFallbackToPetsc(trial).why, "the DMDA \"faces\"");
}

CASE(right, readsTheSolutionInMidStep) {
  for (const PetscReal from : {0.0, 0.43}) {
    Trial trial = programWith([from](Program &program, PetscReal t, Vec U, Vec F) -> PetscErrorCode {
      PetscReal norm = 1;
      if (t >= from) PetscCall(VecNorm(Solver::of(program.ts).state(), NORM_INFINITY, &norm));
      return pointwise(program.da, U, F, [&](Rows u, PetscInt i, PetscInt j) { return norm * heat(u, i, j); });
    });
    expectMention(holdFallbackToPetsc(trial).why, "reads the TS's solution");
  }
}

// Through a pointer that no operation of the Vec shows, and to the same effect on every rank.
CASE(right, readsTheSolutionsMemory) {
  const PetscScalar *first = nullptr;
  const auto callback = [&](Program &program, PetscReal, Vec U, Vec F) {
    return pointwise(program.da, U, F, [&](Rows u, PetscInt i, PetscInt j) { return heat(u, i, j) + *first; });
  };
  Trial trial = programWith(callback, [&](Solver &solver) {
    const PetscScalar *values = nullptr;
    ok(VecSet(solver.u, 0.5));
    ok(VecGetArrayRead(solver.u, &values));
    first = values;
    ok(VecRestoreArrayRead(solver.u, &values));
  });
  trial.options += " -ts_exact_final_time stepover";
  expectMention(holdFallbackToPetsc(trial).why, "reads the TS's solution");
}

CASE(right, localCopyThatStaysOpen) {
  Rows u = nullptr;
  const auto callback = [&](Program &program, PetscReal, Vec U, Vec F) {
    return withArrays(program.da, U, program.local, F,
                      [&](const DMDALocalInfo &info, Rows, Rows f) { heatKernel(info, u, f); });
  };
  std::vector<PetscScalar *> rows; // with room for the boxes that lie beyond the block
  const Trial trial = programWith(callback, [&](Solver &solver) {
    const DMDALocalInfo &home = programOf(solver).home;
    PetscScalar *values = nullptr;
    ok(VecGetArray(programOf(solver).local, &values));
    rows.assign(3 * static_cast<std::size_t>(home.my), nullptr);
    u = &rows[home.my];
    for (PetscInt j = 0; j < home.gym; j++) u[home.gys + j] = values + j * home.gxm - home.gxs;
    ok(VecRestoreArray(programOf(solver).local, &values));
  });
  holdFallbackToPetsc(trial);
}

CASE(right, lagsACoefficientByOneCall) {
  holdFallbackToPetsc(programWith([](Program &program, PetscReal t, Vec U, Vec F) -> PetscErrorCode {
    PetscCall(plainHeat(program, t, U, F));
    PetscCall(VecPointwiseMult(F, F, program.medium));
    return VecCopy(U, program.medium);
  }));
}

void giveMatrix(Solver &solver, bool withLinearFunction) {
  Owned<Mat> matrix;
  ok(DMCreateMatrix(solver.dm(), matrix.out()));
  forEachOwned(programOf(solver).home, [&](PetscInt i, PetscInt j) {
    const std::array<MatStencil, 3> points{{{0, j, i, 0}, {0, j, i - 1, 0}, {0, j + 1, i, 0}}};
    const std::array<PetscScalar, 3> weights{-1, 0.4, 0.6};
    ok(MatSetValuesStencil(matrix, 1, points.data(), 3, points.data(), weights.data(), INSERT_VALUES));
  });
  ok(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  ok(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
  ok(TSSetProblemType(solver.ts, TS_LINEAR));
  if (withLinearFunction) ok(TSSetRHSFunction(solver.ts, nullptr, TSComputeRHSFunctionLinear, nullptr));
  ok(TSSetRHSJacobian(solver.ts, matrix, matrix, TSComputeRHSJacobianConstant, nullptr));
}

CASE(right, onlyAMatrix) {
  expectRightAnswer(programWith(OnVecs(), [](Solver &solver) { giveMatrix(solver, true); }));
}

CASE(right, productWithAMatrixInTheCallback) {
  const auto callback = [](Program &program, PetscReal, Vec U, Vec F) -> PetscErrorCode {
    Mat matrix = nullptr;
    PetscCall(TSGetRHSJacobian(program.ts, &matrix, nullptr, nullptr, nullptr));
    return MatMult(matrix, U, F);
  };
  expectRightAnswer(programWith(callback, [](Solver &solver) { giveMatrix(solver, false); }));
}

CASE(right, dmThatIsNoDmda) {
  const auto callback = [](Program &program, PetscReal, Vec U, Vec F) -> PetscErrorCode {
    DM pack = nullptr;
    Vec partOfU = nullptr, partOfF = nullptr;
    PetscCall(TSGetDM(program.ts, &pack));
    PetscCall(DMCompositeGetAccess(pack, U, &partOfU));
    PetscCall(DMCompositeGetAccess(pack, F, &partOfF));
    PetscCall(withArrays(program.da, partOfU, partOfF, heatKernel));
    PetscCall(DMCompositeRestoreAccess(pack, F, &partOfF));
    return DMCompositeRestoreAccess(pack, U, &partOfU);
  };
  Trial trial = programWith(callback, [](Solver &solver) {
    Owned<DM> pack;
    ok(DMCompositeCreate(PETSC_COMM_WORLD, pack.out()));
    ok(DMCompositeAddDM(pack, solver.dm()));
    ok(TSSetDM(solver.ts, pack));
    ok(DMCreateGlobalVector(pack, solver.u.out()));
    solver.fillPattern(solver.u);
  });
  trial.setsDm = false;
  expectMention(holdFallbackToPetsc(trial).why, "DMDA");
}

} // namespace
} // namespace harness
