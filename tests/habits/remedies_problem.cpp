// The remedies for how a problem is set up: its DMs, its Vecs, its method and its hooks.
#include "habits/remedy.hpp"

#include <cstdlib>
#include <sys/syscall.h>
#include <unistd.h>

/// Some systems forbid a process to change its tables of imports.
extern "C" int mprotect(void *address, std::size_t length, int access) noexcept {
  return std::getenv("SEALED_IMPORTS") ? -1 : static_cast<int>(syscall(SYS_mprotect, address, length, access));
}

namespace harness {
namespace {

CASE(unwatchable, runsWithoutTheCheck) {
  tryRemedy(Remedy{"use -ts_swept_check none", plainHeat}.with(options("", "-ts_swept_check none")));
}

PetscErrorCode decay(Program &, PetscReal, Vec U, Vec F) { return VecAXPBY(F, -1, 0, U); }

CASE(remedies, thatGiveTheTsItsDmda) {
  const auto withoutDm = [](Trial &trial) { trial.setsDm = patient.mended; };
  tryRemedy({"Give one to TSSetDM()", decay, nullptr,
             [](Solver &solver) {
               const DMDALocalInfo &home = programOf(solver).home;
               ok(VecCreateMPI(PETSC_COMM_WORLD, home.xm * home.ym, PETSC_DETERMINE, solver.u.out()));
               solver.fillPattern(solver.u);
             },
             withoutDm});

  tryRemedy({"Give TSSetDM() the solution's DMDA", decay, nullptr, [](Solver &solver) {
               if (!patient.mended) ok(TSSetDM(solver.ts, Grid(2, 5).create()));
             }});
}

CASE(remedies, thatUseAnOrdinaryDmdaAndVec) {
  tryRemedy({"Use a plain DMDA", plainHeat, nullptr, [](Solver &solver) {
               const auto idle = [](DM, Vec, InsertMode, Vec, void *) { return PETSC_SUCCESS; };
               if (!patient.mended) ok(DMGlobalToLocalHookAdd(solver.dm(), idle, nullptr, nullptr));
             }});

  tryRemedy(Remedy{"Use none, ghosted, mirror or periodic", decay}.with(
      [](Trial &trial) { trial.grid.boundary[0] = patient.mended ? DM_BOUNDARY_NONE : DM_BOUNDARY_TWIST; }));

  // The type of a device's Vecs, without the device.
  tryRemedy({"Use -dm_vec_type standard", decay, nullptr, [](Solver &solver) {
               ok(VecRegister("elsewhere", [](Vec vec) -> PetscErrorCode {
                 PetscCall(VecSetType(vec, VECMPI));
                 return PetscObjectChangeTypeName(asObject(vec), "elsewhere");
               }));
               ok(TSSetExactFinalTime(solver.ts, TS_EXACTFINALTIME_STEPOVER)); // A duplicate would lose the name.
               ok(DMSetVecType(solver.dm(), patient.mended ? VECSTANDARD : "elsewhere"));
               ok(DMCreateGlobalVector(solver.dm(), solver.u.out()));
               solver.fillPattern(solver.u);
             }});
}

Owned<Mat> heatMatrix(Solver &solver) {
  Owned<Mat> matrix;
  ok(DMCreateMatrix(solver.dm(), matrix.out()));
  forEachOwned(programOf(solver).home, [&](PetscInt i, PetscInt j) {
    const std::array<MatStencil, 5> points{
        {{0, j, i, 0}, {0, j, i - 1, 0}, {0, j, i + 1, 0}, {0, j - 1, i, 0}, {0, j + 1, i, 0}}};
    const std::array<PetscScalar, 5> weights{-1, 0.3, 0.2, 0.35, 0.15};
    ok(MatSetValuesStencil(matrix, 1, points.data(), 5, points.data(), weights.data(), INSERT_VALUES));
  });
  ok(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  ok(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
  return matrix;
}

CASE(remedies, thatApplyAStencilRatherThanAMatrix) {
  tryRemedy({"Apply the stencil in a function instead", plainHeat, nullptr, [](Solver &solver) {
               if (patient.mended) return;
               const Owned<Mat> matrix = heatMatrix(solver);
               ok(TSSetRHSFunction(solver.ts, nullptr, TSComputeRHSFunctionLinear, nullptr));
               ok(TSSetRHSJacobian(solver.ts, matrix, matrix, TSComputeRHSJacobianConstant, nullptr));
             }});

  Owned<Mat> matrix;
  const auto product = [&](Program &program, PetscReal t, Vec U, Vec F) {
    return patient.mended ? plainHeat(program, t, U, F) : MatMult(matrix, U, F);
  };
  tryRemedy({"a stencil rather than a Mat", product, nullptr, [&](Solver &solver) { matrix = heatMatrix(solver); }});
}

PetscErrorCode twoPasses(Program &program, PetscReal t, Vec U, Vec F) {
  PetscCall(plainHeat(program, t, U, program.medium));
  return plainHeat(program, t, program.medium, F);
}

CASE(remedies, thatWidenTheBlocks) {
  // Each rank has `narrow` points in x, until the grid grows or a single rank takes it all.
  for (const bool grows : {true, worldSize() == 1})
    for (const PetscInt narrow : {1, 3})
      tryRemedy(Remedy{"Use fewer ranks or a larger grid", narrow == 1 ? plainHeat : twoPasses}.with([=](Trial &trial) {
        if (patient.mended && !grows) trial.grid = Grid(2, 10, PETSC_COMM_SELF);
        else trial.grid.setRanks({worldSize(), 1, 1}, 10);
        trial.grid.points[0] = worldSize() * narrow * (patient.mended && grows ? 8 : 1);
      }));
}

/// Gives the medium a DMDA of this grid.
void moveMedium(Solver &solver, const Grid &grid) {
  Program &program = programOf(solver);
  program.mediumDa = grid.create();
  ok(DMCreateGlobalVector(program.mediumDa, program.medium.out()));
  ok(DMCreateLocalVector(program.mediumDa, program.localMedium.out()));
  ok(VecSet(program.medium, 1));
}

/// Adds the medium's value on the left, or 1 where that lies beyond the grid and `byIndex` is set.
OnVecs withMediumOnTheLeft(bool byIndex) {
  return [byIndex](Program &program, PetscReal, Vec U, Vec F) -> PetscErrorCode {
    Rows k = nullptr;
    PetscCall(DMGlobalToLocal(program.mediumDa, program.medium, INSERT_VALUES, program.localMedium));
    PetscCall(DMDAVecGetArrayRead(program.mediumDa, program.localMedium, &k));
    PetscCall(pointwise(program.da, U, F, [&](Rows u, PetscInt i, PetscInt j) {
      return heat(u, i, j) + (byIndex && patient.mended && i == 0 ? 1 : k[j][i - 1]);
    }));
    return DMDAVecRestoreArrayRead(program.mediumDa, program.localMedium, &k);
  };
}

CASE(remedies, thatMatchASecondDmdaToTheFirst) {
  tryRemedy({"Create it with DMDACreateCompatibleDMDA()", withMediumOnTheLeft(false), nullptr, [](Solver &solver) {
               Program &program = programOf(solver);
               Grid faces = solver.trial.grid;
               faces.points[1] += faces.ranks[1];
               faces.width = 2;
               faces.stencil = DMDA_STENCIL_BOX;
               moveMedium(solver, faces);
               if (!patient.mended) return;
               ok(DMDACreateCompatibleDMDA(solver.dm(), 1, program.mediumDa.out()));
               ok(DMCreateGlobalVector(program.mediumDa, program.medium.out()));
               ok(DMCreateLocalVector(program.mediumDa, program.localMedium.out()));
               ok(VecSet(program.medium, 1));
             }});

  tryRemedy({"Give it the same types", withMediumOnTheLeft(true), nullptr,
             [](Solver &solver) {
               Grid grid = solver.trial.grid;
               if (!patient.mended) grid.boundary[0] = DM_BOUNDARY_PERIODIC;
               moveMedium(solver, grid);
             },
             [](Trial &trial) { trial.grid.boundary[0] = DM_BOUNDARY_GHOSTED; }});
}

CASE(remedies, thatSetCoordinatesBeforehand) {
  const auto setCoordinates = [](Solver &solver) {
    if (patient.mended) ok(DMDASetUniformCoordinates(solver.dm(), 0, 1, 0, 1, 0, 0));
  };
  const auto sets = [](Program &program, PetscReal t, Vec) {
    Vec coordinates = nullptr;
    PetscCall(DMGetCoordinates(program.da, &coordinates));
    return t < 1.02 || coordinates ? PETSC_SUCCESS : DMDASetUniformCoordinates(program.da, 0, 1, 0, 1, 0, 0);
  };
  tryRemedy({"set the rest up before the solve", heatAfter(sets), nullptr, setCoordinates});

  const auto asks = [](Program &program, PetscReal t, Vec) {
    DM ofCoordinates = nullptr;
    return t < 1.02 ? PETSC_SUCCESS : DMGetCoordinateDM(program.da, &ofCoordinates);
  };
  tryRemedy({"Set them before the solve", heatAfter(asks), nullptr, setCoordinates});
}

CASE(remedies, thatAreOptions) {
  const auto setHook = [](Solver &solver) {
    ok(TSSetPreStage(solver.ts, [](TS, PetscReal) { return PETSC_SUCCESS; }));
  };
  tryRemedy({"use -ts_swept_passive_hooks", plainHeat, nullptr, setHook, options("", "-ts_swept_passive_hooks")});
  tryRemedy(Remedy{"Leave the option out", twoPasses}.with(options("-ts_swept_check always", "")));
}

} // namespace
} // namespace harness
