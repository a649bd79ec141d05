// Callbacks that fill something once, or now and then, and keep it.
#include "habits/program.hpp"

namespace harness {
namespace {

/// Long enough to be swept, and so short that no steps are taken on probation.
Trial sweptFromTheStart(Trial trial) {
  trial.options += " -ts_swept_depth 3";
  trial.steps = 30;
  return trial;
}

CASE(kept, aVecFilledOnceInMidRunIsAnError) {
  bool taken = false;
  const Trial trial = sweptFromTheStart(programWith([&](Program &program, PetscReal t, Vec U, Vec F) -> PetscErrorCode {
    PetscCall(plainHeat(program, t, U, F));
    if (t < 1.02) return PETSC_SUCCESS;
    if (!std::exchange(taken, true)) PetscCall(VecCopy(U, program.medium));
    return VecAXPY(F, 0.1, program.medium);
  }));
  Solver solver(trial, "-ts_type swept");
  ok(TSSetFromOptions(solver.ts));
  expectMention(errorOf([&] { return TSSolve(solver.ts, solver.u); }), "once and for all");
}

CASE(kept, aVecFilledForEachNewTime) {
  PetscReal last = -1;
  const auto callback = [&](Program &program, PetscReal t, Vec U, Vec F) -> PetscErrorCode {
    PetscCall(plainHeat(program, t, U, F));
    if (std::exchange(last, t) != t) PetscCall(VecSet(program.medium, std::sin(t)));
    return VecAXPY(F, 0.1, program.medium);
  };
  expectMention(holdFallbackToPetsc(sweptFromTheStart(programWith(callback))).why, "only when the time has changed");
}

CASE(kept, anArrayRenewedWhenTheSizeChanges) {
  std::vector<PetscScalar> sponge;
  const auto callback = [&](Program &, DMDALocalInfo &info, Rows u, Rows f) {
    if (static_cast<PetscInt>(sponge.size()) != info.xm * info.ym) {
      sponge.clear();
      forEachOwned(info, [&](PetscInt i, PetscInt j) { sponge.emplace_back(0.1 * std::sin(i + 2 * j)); });
    }
    const PetscScalar *next = sponge.data();
    forEachOwned(info, [&](PetscInt i, PetscInt j) { f[j][i] = heat(u, i, j) - *next++ * u[j][i]; });
  };
  holdFallbackToPetsc(sweptFromTheStart(programWith(callback, INSERT_VALUES)));
}

CASE(kept, aVecOfEachCallForTheMonitor) {
  for (const bool copied : {true, false}) {
    Owned<Vec> kept;
    std::vector<PetscReal> norms;
    Trial trial = sweptFromTheStart(programWith([&](Program &program, PetscReal t, Vec U, Vec F) -> PetscErrorCode {
      PetscCall(plainHeat(program, t, U, F));
      kept = Owned<Vec>::share(F);
      if (copied) PetscCall(VecDuplicate(F, kept.out()));
      return copied ? VecCopy(F, kept) : PETSC_SUCCESS;
    }));
    trial.monitor = [&](Solver &solver) {
      if (solver.seen.step > 0) ok(VecNorm(kept, NORM_2, &norms.emplace_back()));
    };
    runPetsc(trial);
    const std::vector<PetscReal> wanted = std::exchange(norms, {});
    expect(runSwept(trial).schedule == TS_SWEPT_SCHEDULE_SWEPT, "a sweep");
    expectEqual(static_cast<PetscInt64>(norms.size()), static_cast<PetscInt64>(wanted.size()), "the number of norms");
    for (std::size_t n = 0; n < std::min(norms.size(), wanted.size()); n++)
      expectAtMost(std::abs(norms[n] / wanted[n] - 1), 1e-12, "the error of the norm");
  }
}

// A scatter with a star stencil leaves the corners of a local Vec alone.
CASE(kept, aLocalVecForTheMonitor) {
  for (const char *schedule : {"swept", "halo"}) {
    Trial trial = sweptFromTheStart(programWith([](Program &program, PetscReal t, Vec U, Vec F) -> PetscErrorCode {
      PetscCall(plainHeat(program, t, U, F));
      return DMGlobalToLocal(program.da, U, INSERT_VALUES, program.local);
    }));
    trial.monitor = [](Solver &solver) {
      PetscReal norm = 0;
      ok(VecNorm(programOf(solver).local, NORM_1, &norm));
      solver.note(norm);
    };
    expectAgreement(runSwept(trial, std::string("-ts_swept_strict -ts_swept_schedule ") + schedule), runPetsc(trial));
  }
}

CASE(kept, theSizeOfTheWholeVec) {
  holdToPetsc(programWith([](Program &program, PetscReal t, Vec U, Vec F) -> PetscErrorCode {
    PetscInt size = 0;
    PetscCall(plainHeat(program, t, U, F));
    PetscCall(VecGetSize(U, &size));
    return VecShift(F, 10.0 / static_cast<PetscReal>(size));
  }));
}

CASE(kept, aLocalWorkVecOnOneRankBetweenWalls) {
  Trial trial = programWith([](Program &program, PetscReal, Vec U, Vec F) {
    return withArrays(program.da, U, program.local, F, [](const DMDALocalInfo &info, Rows u, Rows f) {
      forEachOwned(info, [&](PetscInt i, PetscInt j) {
        f[j][i] = i == 0 || j == 0 || i == info.mx - 1 || j == info.my - 1 ? 0 : heat(u, i, j);
      });
    });
  });
  trial.grid = Grid(2, 12, PETSC_COMM_SELF);
  trial.grid.boundary.fill(DM_BOUNDARY_NONE);
  holdToPetsc(trial);
}

} // namespace
} // namespace harness
