// Callbacks that use OpenMP.
#include "habits/program.hpp"

namespace harness {
namespace {

// Whichever thread comes first talks to PETSc, and then both compute.
CASE(threads, oneRegionForTheWholeCall) {
  holdToPetsc(programWith([](Program &program, PetscReal, Vec U, Vec F) -> PetscErrorCode {
    DMDALocalInfo info{};
    Rows u = nullptr, f = nullptr, k = nullptr;
#pragma omp parallel num_threads(2)
    {
#pragma omp single
      {
        ok(DMDAGetLocalInfo(program.da, &info));
        ok(DMGlobalToLocal(program.da, U, INSERT_VALUES, program.local));
        ok(DMDAVecGetArrayRead(program.da, program.local, &u));
        ok(DMDAVecGetArrayRead(program.da, program.medium, &k));
        ok(DMDAVecGetArray(program.da, F, &f));
      }
#pragma omp for
      for (PetscInt j = info.ys; j < info.ys + info.ym; j++)
        for (PetscInt i = info.xs; i < info.xs + info.xm; i++) f[j][i] = k[j][i] * heat(u, i, j);
    }
    PetscCall(DMDAVecRestoreArray(program.da, F, &f));
    PetscCall(DMDAVecRestoreArrayRead(program.da, program.medium, &k));
    return DMDAVecRestoreArrayRead(program.da, program.local, &u);
  }));
}

CASE(threads, crashLateInACriticalSection) {
  const auto callback = [](Program &program, PetscReal t, Vec U, Vec F) {
    return withArrays(program.da, U, F, [&](const DMDALocalInfo &info, Rows u, Rows f) {
      heatKernel(info, u, f);
      const volatile PetscScalar *const kept =
          holds(program.home, info.xs, info.ys) ? program.plainMedium.data() : nullptr;
#pragma omp parallel num_threads(2) if (t > 0.5 && !kept)
#pragma omp critical
      if (t > 0.5) f[info.ys][info.xs] += 0.0 * *const_cast<const PetscScalar *>(kept);
    });
  };
  holdFallbackToPetsc(programWith(callback, [](Solver &) {}));
}

} // namespace
} // namespace harness
