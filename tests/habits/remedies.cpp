// The remedies for what a right-hand side does.
#include "habits/remedy.hpp"

#include <ctime>
#include <utility>

namespace harness {
namespace {

/// The callback is the heat equation plus `term(program, t, info, u, i, j)`.
template <class Term> OnVecs heatPlus(const Term &term) {
  return [term](Program &program, PetscReal t, Vec U, Vec F) {
    return withArrays(program.da, U, F, [&](const DMDALocalInfo &info, Rows u, Rows f) {
      forEachOwned(info, [&](PetscInt i, PetscInt j) { f[j][i] = heat(u, i, j) + term(program, t, info, u, i, j); });
    });
  };
}

/// The callback calls `scatter(program, t, U)`, and is then the heat equation of the program's local Vec.
template <class Scatter> OnVecs heatOf(const Scatter &scatter) {
  return [scatter](Program &program, PetscReal t, Vec U, Vec F) -> PetscErrorCode {
    Rows u = nullptr;
    PetscCall(scatter(program, t, U));
    PetscCall(DMDAVecGetArrayRead(program.da, program.local, &u));
    PetscCall(pointwise(program.da, U, F, [&](Rows, PetscInt i, PetscInt j) { return heat(u, i, j); }));
    return DMDAVecRestoreArrayRead(program.da, program.local, &u);
  };
}

void copySolution(Solver &solver) { ok(VecCopy(solver.state(), programOf(solver).medium)); }
void takeNorm(Solver &solver) { ok(VecNorm(solver.state(), NORM_INFINITY, &patient.number)); }

CASE(remedies, thatMoveAReductionToAHook) {
  const auto norm = [](Program &, PetscReal, Vec U) {
    return patient.mended ? PETSC_SUCCESS : VecNorm(U, NORM_INFINITY, &patient.number);
  };
  tryRemedy({"uses the result", heatAfter(norm), takeNorm});
  const auto lateNorm = [=](Program &program, PetscReal t, Vec U) {
    patient.number = patient.mended ? patient.number : 1;
    return t < 1.02 ? PETSC_SUCCESS : norm(program, t, U);
  };
  tryRemedy({"Move a reduction", heatAfter(lateNorm), takeNorm});

  const auto sum = [](PetscReal t) {
    patient.number = t;
    if (t > 1.02) MPI_Allreduce(MPI_IN_PLACE, &patient.number, 1, MPIU_REAL, MPI_SUM, PETSC_COMM_WORLD);
    return PETSC_SUCCESS;
  };
  tryRemedy({"Move that to TSSetPreStep()",
             heatAfter([=](Program &, PetscReal t, Vec) { return patient.mended ? PETSC_SUCCESS : sum(t); }),
             [=](Solver &solver) { ok(sum(solver.time())); }});

  const auto ofSolution = [](Program &program, PetscReal, Vec) -> PetscErrorCode {
    Vec solution = nullptr;
    PetscCall(TSGetSolution(program.ts, &solution));
    return patient.mended ? PETSC_SUCCESS : VecCopy(solution, program.medium);
  };
  tryRemedy({"Compute what it needs of them in TSSetPreStep()", heatAfter(ofSolution), copySolution});
}

CASE(remedies, thatMoveAMaximumOverTheBlockToAHook) {
  const auto callback = [](Program &program, PetscReal, Vec U, Vec F) {
    return withArrays(program.da, U, F, [&](const DMDALocalInfo &info, Rows u, Rows f) {
      PetscReal top = 0;
      forEachOwned(info, [&](PetscInt i, PetscInt j) { top = std::max(top, PetscAbsScalar(u[j][i])); });
      forEachOwned(info,
                   [&](PetscInt i, PetscInt j) { f[j][i] = heat(u, i, j) / (patient.mended ? patient.number : top); });
    });
  };
  tryRemedy({"Compute such a number in TSSetPreStep()", callback, takeNorm});
  // With the maximum in the block's first row, a box there has it too, and only those elsewhere differ.
  tryRemedy({"take a maximum in TSSetPreStep()", callback, takeNorm, [](Solver &solver) {
               PetscInt first = 0;
               ok(VecGetOwnershipRange(solver.u, &first, nullptr));
               ok(VecSetValue(solver.u, first, 5, INSERT_VALUES));
               ok(VecAssemblyBegin(solver.u));
               ok(VecAssemblyEnd(solver.u));
             }});
}

CASE(remedies, thatMoveAChangeOfTheTsToAHook) {
  const auto setDt = [](Program &program, PetscReal t, Vec) {
    return patient.mended || t < 1.02 ? PETSC_SUCCESS : TSSetTimeStep(program.ts, 0.05);
  };
  tryRemedy({"Do that in TSSetPreStep()", heatAfter(setDt),
             [](Solver &solver) { ok(TSSetTimeStep(solver.ts, solver.time() < 1.02 ? 0.1 : 0.05)); }});
}

CASE(remedies, thatFillAVecAtAnotherTime) {
  const auto once = [](Program &program, PetscReal t, Vec) {
    return t < 1.02 || std::exchange(patient.done, true) ? PETSC_SUCCESS : VecSet(program.medium, 2);
  };
  const auto lateSource = [=](Program &program, PetscReal t, Vec U, Vec F) -> PetscErrorCode {
    PetscCall(once(program, t, U));
    PetscCall(plainHeat(program, t, U, F));
    return t < 1.02 ? PETSC_SUCCESS : VecAXPY(F, 0.01, program.medium);
  };
  tryRemedy({"Fill it before the solve", lateSource, nullptr, [=](Solver &solver) {
               if (patient.mended) ok(once(programOf(solver), 2, nullptr));
             }});

  tryRemedy({"or in a pre-step hook", lateSource, [=](Solver &solver) { ok(once(programOf(solver), 2, nullptr)); }});

  const auto atNewTimes = [](Program &program, PetscReal t, Vec) {
    return std::exchange(patient.last, t) == t && !patient.mended ? PETSC_SUCCESS : VecSet(program.medium, std::sin(t));
  };
  tryRemedy({"Fill it in every call", heatAfter(atNewTimes)});
}

CASE(remedies, thatKeepDataOfTheBlockInAVec) {
  const auto callback = [](Program &program, PetscReal t, Vec U, Vec F) -> PetscErrorCode {
    if (patient.mended) {
      PetscCall(plainHeat(program, t, U, F));
      return VecAXPY(F, 1, program.medium);
    }
    std::size_t next = 0;
    return pointwise(program.da, U, F,
                     [&](Rows u, PetscInt i, PetscInt j) { return heat(u, i, j) + program.plainMedium[next++]; });
  };
  tryRemedy({"Keep the data in a Vec of the DMDA", callback});
}

CASE(remedies, thatGoByTheCornersOfEachCall) {
  const auto source = [](Program &program, PetscReal, const DMDALocalInfo &info, Rows, PetscInt i, PetscInt j) {
    return i == 0 && j == 0 && holds(patient.mended ? info : program.home, 0, 0) ? 1.0 : 0.0;
  };
  tryRemedy({"Decide by the corners of each call", heatPlus(source)});

  const auto cached = [](Program &program, PetscReal, Vec U, Vec F) {
    return withArrays(program.da, U, F, [&](const DMDALocalInfo &info, Rows u, Rows f) {
      heatKernel(patient.mended ? info : program.home, u, f);
    });
  };
  tryRemedy({"Call DMDAGetCorners() in every call", cached});
}

CASE(remedies, thatWaitForASlowSetUp) {
  const auto setUpSlowly = [](Program &, PetscReal t, Vec) {
    if (t < 1.02 || std::exchange(patient.done, true)) return PETSC_SUCCESS;
    for (const std::clock_t end = std::clock() + CLOCKS_PER_SEC / 4; std::clock() < end;)
      for (volatile int turn = 0; turn < 100000;) turn = turn + 1;
    return PETSC_SUCCESS;
  };
  const Remedy remedy{"Raise -ts_swept_timeout", heatAfter(setUpSlowly)};
  tryRemedy(remedy.with([](Trial &trial) {
    trial.options += patient.mended ? "" : "-ts_swept_timeout 0.02";
    trial.monitor = [](Solver &) {};
  }));
}

CASE(remedies, thatShowTheLinesToPaste) {
  const auto cached = [](Program &program, PetscReal, Vec U, Vec F) {
    return withArrays(program.da, U, F, [&](const DMDALocalInfo &, Rows u, Rows f) { heatKernel(program.home, u, f); });
  };
  const auto local = [](Program &program, DMDALocalInfo &, Rows u, Rows f) { heatKernel(program.home, u, f); };
  const Outcome onVecs = holdFallbackToPetsc(programWith(cached));
  const Outcome onArrays = holdFallbackToPetsc(programWith(local, INSERT_VALUES));
  expect(onVecs.why.find('\n') == std::string::npos, "a reason of one line");
  if (worldRank() > 0) return;
  expectMention(onVecs.warnings, "\n    PetscInt xs, ys, xm, ym;\n    PetscCall(TSGetDM(ts, &da));\n"
                                 "    PetscCall(DMDAGetCorners(da, &xs, &ys, NULL, &xm, &ym, NULL));\n");
  expectMention(onArrays.warnings, "const PetscInt xs = info->xs, ys = info->ys, xm = info->xm, ym = info->ym;\n");
}

CASE(remedies, thatTakeALimitOverThePointsOfEachCall) {
  const auto declare = [](Program &program, PetscReal, Vec U) -> PetscErrorCode {
    PetscInt points = 0;
    PetscCall(VecGetLocalSize(U, &points));
    return TSSetCFLTimeLocal(program.ts, patient.mended || points < 100 ? 0.2 : 0.3);
  };
  const Remedy remedy{"Take the limit over the points", heatAfter(declare)};
  if (worldSize() > 1) tryRemedy(remedy.with(options("-ts_swept_cfl 0.5", "-ts_swept_cfl 0")));
}

CASE(remedies, thatSetPlainDataUpBeforeTheSolve) {
  const auto sponge = [](Program &, PetscReal t, const DMDALocalInfo &info, Rows u, PetscInt i, PetscInt j) {
    if (t > 1.02 && !std::exchange(patient.done, true)) patient.noted = info;
    return t > 1.02 && holds(patient.noted, i, j) ? -0.1 * u[j][i] : 0;
  };
  const auto setUp = [](Solver &solver) {
    patient.done = patient.mended;
    patient.noted.xm = solver.trial.grid.points[0];
    patient.noted.ym = solver.trial.grid.points[1];
  };
  tryRemedy({"before the solve", heatPlus(sponge), nullptr, setUp});
}

CASE(remedies, thatLookTheTimeUpAfresh) {
  const auto cursor = [](Program &, PetscReal t, Vec) {
    if (patient.mended) patient.number = 1;
    while (t > patient.number + 0.52 && readsAFile()) patient.number++;
    return PETSC_SUCCESS;
  };
  tryRemedy({"Look the time up afresh", heatAfter(cursor)});

  // In a longer solve the cursor is found before it does harm.
  Trial trial = programWith(heatAfter(cursor), [](Solver &) { patient.number = 1; });
  trial.steps = 400;
  expectMention(holdToPetsc(trial, TS_SWEPT_SCHEDULE_HALO).why, "look the time up afresh");
  patient.mended = true;
  holdToPetsc(trial);
  patient = {};
}

CASE(remedies, thatWriteAllOfFAndNoneOfU) {
  const auto partly = [](Program &program, PetscReal, Vec U, Vec F) -> PetscErrorCode {
    if (patient.mended) PetscCall(VecZeroEntries(F));
    return withArrays(program.da, U, F, [](const DMDALocalInfo &info, Rows u, Rows f) {
      forEachOwned(info, [&](PetscInt i, PetscInt j) {
        if (i != 5) f[j][i] = heat(u, i, j);
      });
    });
  };
  tryRemedy({"begin with VecZeroEntries()", partly});

  const auto clipped = [](Program &program, PetscReal, Vec U, Vec F) -> PetscErrorCode {
    const auto clip = [](Vec vec) -> PetscErrorCode {
      const PetscScalar *values = nullptr;
      PetscInt length = 0;
      PetscCall(VecGetLocalSize(vec, &length));
      PetscCall(VecGetArrayRead(vec, &values));
      for (PetscInt i = 0; i < length; i++) const_cast<PetscScalar *>(values)[i] = PetscAbsScalar(values[i] - 1.0);
      return VecRestoreArrayRead(vec, &values);
    };
    if (!patient.mended) PetscCall(clip(U));
    return withArrays(program.da, U, program.local, F, [&](const DMDALocalInfo &info, Rows local, Rows f) {
      if (patient.mended) ok(clip(program.local));
      heatKernel(info, local, f);
    });
  };
  tryRemedy({"Change the local copy", clipped});
}

CASE(remedies, thatGiveAPassTheGridsPeriod) {
  const auto ramp = [](Program &program, PetscReal t, Vec U, Vec F) -> PetscErrorCode {
    PetscCall(pointwise(program.da, U, program.medium, [&](Rows u, PetscInt i, PetscInt j) {
      const PetscInt size = program.home.mx;
      return u[j][i] + 0.01 * static_cast<PetscReal>(patient.mended ? (i + size) % size : i);
    }));
    return plainHeat(program, t, program.medium, F);
  };
  tryRemedy({"Take the index modulo", ramp});
}

CASE(remedies, thatMakeACallRepeatable) {
  const auto lagged = [](Program &program, PetscReal t, Vec U, Vec F) -> PetscErrorCode {
    PetscCall(plainHeat(program, t, U, F));
    PetscCall(VecAXPY(F, 0.01, program.medium));
    return patient.mended ? PETSC_SUCCESS : VecCopy(U, program.medium);
  };
  tryRemedy({"let a pre-step hook renew what is random or lagged", lagged, copySolution});

  const auto mean = [](Program &program, PetscReal, Vec U) {
    return patient.mended ? PETSC_SUCCESS : VecAXPBY(program.medium, 0.1, 0.9, U);
  };
  tryRemedy({"Let a pre-step hook renew that", heatAfter(mean),
             [](Solver &solver) { ok(VecAXPBY(programOf(solver).medium, 0.1, 0.9, solver.state())); }});
}

PetscErrorCode addUp(PetscReal number) {
  return MPI_Allreduce(MPI_IN_PLACE, &number, 1, MPIU_REAL, MPI_SUM, PETSC_COMM_WORLD) ? PETSC_ERR_MPI : PETSC_SUCCESS;
}

CASE(remedies, thatMoveAReportToAMonitor) {
  const auto counted = [](Program &, PetscReal t, Vec) {
    return patient.mended || ++patient.calls % 100 != 0 ? PETSC_SUCCESS : addUp(t);
  };
  tryRemedy(Remedy{"Make that call in a monitor", heatAfter(counted)}.with([](Trial &trial) {
    if (patient.mended) trial.monitor = [](Solver &solver) { ok(addUp(solver.time())); };
  }));
}

CASE(remedies, thatSetASolverUpBeforehand) {
  static Owned<Mat> matrix;
  const auto assemble = []() -> PetscErrorCode {
    if (std::exchange(patient.done, true)) return PETSC_SUCCESS;
    PetscCall(MatSetValue(matrix, worldRank(), (worldRank() + 1) % worldSize(), 1, INSERT_VALUES));
    PetscCall(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
    return MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY);
  };
  const auto callback = heatAfter([=](Program &, PetscReal t, Vec) { return t > 1.02 ? assemble() : PETSC_SUCCESS; });
  for (const bool byHook : {false, true})
    tryRemedy(
        {"builds a parallel matrix", callback, [=](Solver &) { ok(assemble()); },
         [=](Solver &) {
           ok(MatCreateAIJ(PETSC_COMM_WORLD, 1, 1, PETSC_DECIDE, PETSC_DECIDE, 1, nullptr, 1, nullptr, matrix.out()));
           if (patient.mended && !byHook) ok(assemble());
         }});
  matrix.reset();
}

CASE(remedies, thatLeaveTheGhostValuesToTheDmda) {
  const auto byScatter = [](Program &program, PetscReal, Vec U) -> PetscErrorCode {
    VecScatter scatter = nullptr;
    if (patient.mended) return DMGlobalToLocal(program.da, U, INSERT_VALUES, program.local);
    PetscCall(DMDAGetScatter(program.da, &scatter, nullptr));
    PetscCall(VecScatterBegin(scatter, U, program.local, INSERT_VALUES, SCATTER_FORWARD));
    return VecScatterEnd(scatter, U, program.local, INSERT_VALUES, SCATTER_FORWARD);
  };
  tryRemedy({"Get ghost values from DMGlobalToLocal()", heatOf(byScatter)});

  const auto byAdding = [](Program &program, PetscReal, Vec U) -> PetscErrorCode {
    PetscCall(VecZeroEntries(program.local));
    return DMGlobalToLocal(program.da, U, patient.mended ? INSERT_VALUES : ADD_VALUES, program.local);
  };
  tryRemedy({"INSERT_VALUES into local ones", heatOf(byAdding)});
}

CASE(remedies, thatOpenTheVecsInEveryCall) {
  const auto fromKeptRows = [](Program &program, PetscReal, Vec U, Vec F) {
    return withArrays(program.da, U, program.local, F, [](const DMDALocalInfo &info, Rows u, Rows f) {
      heatKernel(info, patient.mended ? u : patient.rows.data() + info.my, f);
    });
  };
  const auto keepRows = [](Solver &solver) {
    const DMDALocalInfo &home = programOf(solver).home;
    PetscScalar *values = nullptr;
    ok(VecGetArray(programOf(solver).local, &values));
    patient.rows.assign(3 * static_cast<std::size_t>(home.my), nullptr);
    for (PetscInt j = 0; j < home.gym; j++) patient.rows[home.my + home.gys + j] = values + j * home.gxm - home.gxs;
    ok(VecRestoreArray(programOf(solver).local, &values));
  };
  tryRemedy({"open", fromKeptRows, nullptr, keepRows});

  const auto fill = [](Program &program, bool add, Vec F) -> PetscErrorCode {
    Vec pooled = nullptr;
    PetscCall(DMGetGlobalVector(program.da, &pooled));
    if (!add || patient.mended) PetscCall(VecSet(pooled, 0.1));
    if (add) PetscCall(VecAXPY(F, 1, pooled));
    return DMRestoreGlobalVector(program.da, &pooled);
  };
  const auto fromThePool = [=](Program &program, PetscReal t, Vec U, Vec F) -> PetscErrorCode {
    PetscCall(plainHeat(program, t, U, F));
    return fill(program, true, F);
  };
  tryRemedy({"set all values that it reads", fromThePool, nullptr,
             [=](Solver &solver) { ok(fill(programOf(solver), false, nullptr)); }});

  const auto fromLateOn = [](Program &program, PetscReal t, Vec U, Vec F) -> PetscErrorCode {
    Rows opened = nullptr;
    PetscCall(DMDAVecGetArrayRead(program.da, program.medium, &opened));
    PetscCall(pointwise(program.da, U, F, [&](Rows u, PetscInt i, PetscInt j) {
      const bool known = patient.mended || holds(program.home, i, j); // There is no row for another rank's points.
      PetscScalar *volatile const row = known ? opened[j] : nullptr;
      return heat(u, i, j) + (t > 1.02 ? row[i] : 0);
    }));
    return DMDAVecRestoreArrayRead(program.da, program.medium, &opened);
  };
  tryRemedy({"Get the corners and open the Vecs in every call", fromLateOn});
}

CASE(remedies, thatAskNothingOfTheLayout) {
  const auto ofRanks = [](Program &, PetscReal, Vec U) -> PetscErrorCode {
    int ranks = 0;
    MPI_Comm_size(tsswept::commOf(U), &ranks);
    PetscCheck(patient.mended || ranks == worldSize(), PETSC_COMM_SELF, PETSC_ERR_USER, "U is not parallel");
    return PETSC_SUCCESS;
  };
  tryRemedy({"nothing of their parallel layout", heatAfter(ofRanks)});

  const auto ofLength = [](Program &program, PetscReal, Vec U) -> PetscErrorCode {
    DMDALocalInfo info = program.home;
    PetscInt length = 0;
    if (patient.mended) PetscCall(DMDAGetLocalInfo(program.da, &info));
    PetscCall(VecGetLocalSize(U, &length));
    PetscCheck(length == info.xm * info.ym, PETSC_COMM_SELF, PETSC_ERR_USER, "U has another length");
    return PETSC_SUCCESS;
  };
  tryRemedy({"Take the bounds from the DMDA in every call", heatAfter(ofLength)});
}

CASE(remedies, thatUseAnExplicitStencil) {
  const auto compact = [](Program &program, PetscReal, Vec U, Vec F) {
    return withArrays(program.da, U, F, [](const DMDALocalInfo &info, Rows u, Rows f) {
      heatKernel(info, u, f);
      for (PetscInt j = info.ys; j < info.ys + info.ym && !patient.mended; j++)
        for (PetscInt i = info.xs + info.xm - 2; i >= info.xs; i--) f[j][i] -= 0.2 * f[j][i + 1];
    });
  };
  tryRemedy({"Use an explicit stencil", compact});
}

CASE(remedies, thatCreateAndRegisterVecsBeforehand) {
  // A box with the far corner meets an unknown Vec, and so ends its rank's run before the others have theirs.
  const auto keeps = [](Program &program, PetscReal t, Vec U) -> PetscErrorCode {
    DMDALocalInfo info;
    const PetscScalar *k = nullptr;
    PetscCall(DMDAGetLocalInfo(program.da, &info));
    if (t > 1.02 && !patient.vec) PetscCall(VecDuplicate(U, patient.vec.out()));
    if (t < 0.97 || !holds(info, info.mx - 4, info.my - 4)) return PETSC_SUCCESS;
    PetscCall(VecGetArrayRead(program.localMedium, &k));
    return VecRestoreArrayRead(program.localMedium, &k);
  };
  tryRemedy({"Create it before the solve", heatAfter(keeps), nullptr, [](Solver &solver) {
               if (patient.mended) ok(VecDuplicate(solver.u, patient.vec.out()));
             }});

  // The first rank has a Vec of its own, and only there does the medium come into play.
  const auto someUse = [](Program &program, PetscReal t, Vec U, Vec F) -> PetscErrorCode {
    DMDALocalInfo info;
    Rows k = nullptr;
    PetscCall(DMDAGetLocalInfo(program.da, &info));
    if (!holds(info, 3, 3)) return plainHeat(program, t, U, F);
    PetscCall(DMDAVecGetArrayRead(program.da, program.localMedium, &k));
    PetscCall(pointwise(program.da, U, F, [&](Rows u, PetscInt i, PetscInt j) {
      return heat(u, i, j) + (i == 3 && j == 3 ? k[j][i] : 0);
    }));
    return DMDAVecRestoreArrayRead(program.da, program.localMedium, &k);
  };
  tryRemedy({"Register it with TSSweptAddCoefficient()", someUse, nullptr, [](Solver &solver) {
               if (worldRank() == 0) ok(DMCreateLocalVector(solver.dm(), patient.vec.out()));
               if (patient.mended) ok(TSSweptAddCoefficient(solver.ts, programOf(solver).localMedium));
             }});
}

} // namespace
} // namespace harness
