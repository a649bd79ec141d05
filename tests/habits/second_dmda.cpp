// Ghost values follow the boundary types and the stencil of the DMDA that they come through.
#include "habits/program.hpp"

namespace harness {
namespace {

Action withSecondDmda(DMBoundaryType wall, DMDAStencilType stencil, PetscInt width) {
  return [=](Solver &solver) {
    Program &program = programOf(solver);
    Grid grid = solver.trial.grid;
    grid.boundary.fill(wall);
    grid.stencil = stencil;
    grid.width = width;
    program.mediumDa = grid.create();
    ok(DMCreateGlobalVector(program.mediumDa, program.medium.out()));
    ok(DMCreateLocalVector(program.mediumDa, program.localMedium.out()));
    solver.fillPattern(program.medium);
    ok(DMGlobalToLocal(program.mediumDa, program.medium, INSERT_VALUES, program.localMedium));
  };
}

enum class Source { coefficient, localCoefficient, state };

/// Adds the furthest values that the second DMDA's stencil has.
OnVecs reading(Source source) {
  return [source](Program &program, PetscReal t, Vec U, Vec F) -> PetscErrorCode {
    DMDALocalInfo g;
    Rows k = nullptr, f = nullptr;
    PetscCall(plainHeat(program, t, U, F));
    if (source != Source::localCoefficient)
      PetscCall(DMGlobalToLocal(program.mediumDa, source == Source::state ? U : program.medium.get(), INSERT_VALUES,
                                program.localMedium));
    PetscCall(DMDAGetLocalInfo(program.mediumDa, &g));
    PetscCall(DMDAVecGetArrayRead(program.mediumDa, program.localMedium, &k));
    PetscCall(DMDAVecGetArray(program.da, F, &f));
    const PetscInt across = g.st == DMDA_STENCIL_BOX ? g.sw : 0;
    const auto at = [&](PetscInt i, PetscInt j) -> PetscScalar {
      return i < g.gxs || j < g.gys || i >= g.gxs + g.gxm || j >= g.gys + g.gym ? 0 : k[j][i];
    };
    forEachOwned(g, [&](PetscInt i, PetscInt j) {
      f[j][i] += 0.1 * (at(i - g.sw, j - across) - 0.7 * at(i + across, j + g.sw) + 0.3 * at(i + g.sw, j));
    });
    PetscCall(DMDAVecRestoreArray(program.da, F, &f));
    return DMDAVecRestoreArrayRead(program.mediumDa, program.localMedium, &k);
  };
}

CASE(second, dmdaOfEveryKind) {
  for (const DMBoundaryType own : {DM_BOUNDARY_PERIODIC, DM_BOUNDARY_GHOSTED, DM_BOUNDARY_MIRROR})
    for (const DMBoundaryType wall : {DM_BOUNDARY_PERIODIC, DM_BOUNDARY_GHOSTED, DM_BOUNDARY_MIRROR, DM_BOUNDARY_NONE})
      for (const Source source : {Source::coefficient, Source::localCoefficient, Source::state})
        for (const PetscInt width : {1, 2}) {
          const bool box = wall != DM_BOUNDARY_MIRROR && width == 1; // PETSc has no mirror for corners.
          Trial trial =
              programWith(reading(source), withSecondDmda(wall, box ? DMDA_STENCIL_BOX : DMDA_STENCIL_STAR, width));
          trial.grid.boundary.fill(own);
          trial.options +=
              " -ts_swept_depth 2 -second " + std::to_string(wall) + std::to_string(static_cast<int>(source));
          // No rank has the other end of the grid then, unless the program has fetched it.
          const bool unknown = wall == DM_BOUNDARY_PERIODIC && own != wall && source != Source::localCoefficient;
          if (unknown) expectMention(holdFallbackToPetsc(trial).why, "second DMDA");
          else holdToPetsc(trial);
        }
}

CASE(second, dmdaWithValuesOfItsOwnBeyondTheSeam) {
  Trial trial = programWith(reading(Source::localCoefficient), [](Solver &solver) {
    const Program &program = programOf(solver);
    withSecondDmda(DM_BOUNDARY_GHOSTED, DMDA_STENCIL_STAR, 1)(solver);
    ok(VecSet(program.localMedium, 3));
    ok(DMGlobalToLocal(program.mediumDa, program.medium, INSERT_VALUES, program.localMedium));
  });
  if (worldSize() == 1) expectRightAnswer(trial);
  else expectMention(holdFallbackToPetsc(trial).why, "other boundary types");
}

// The callback is shown indices beyond the seam, where this source is not what it is at the other end.
CASE(second, passWithASourceThatHasNoPeriod) {
  Trial trial = programWith([](Program &program, PetscReal t, Vec U, Vec F) -> PetscErrorCode {
    PetscCall(pointwise(program.da, U, program.medium, [&](Rows u, PetscInt i, PetscInt j) {
      return u[j][i] + (t > 1.02 && t < 2.02 ? 1 / (2.0 + static_cast<PetscReal>(i)) : 0);
    }));
    return plainHeat(program, t, program.medium, F);
  });
  trial.steps = 40;
  expectRightAnswer(trial);
}

} // namespace
} // namespace harness
