// Callbacks that use OpenMP.
#include "habits/program.hpp"

#include <omp.h>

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

/// The callback crashes on a neighbour's points, within `section`. PETSc's stepper then needs the same lock.
void expectLockReleased(const std::function<void(const std::function<void()> &)> &section, Place place = Place()) {
  const auto callback = [&](Program &program, PetscReal t, Vec U, Vec F) {
    return withArrays(program.da, U, F, [&](const DMDALocalInfo &info, Rows u, Rows f) {
      heatKernel(info, u, f);
      const volatile PetscScalar *const kept =
          holds(program.home, info.xs, info.ys) ? program.plainMedium.data() : nullptr;
#pragma omp parallel num_threads(2) if (t > 0.5)
      section([&] {
        if (t > 0.5) f[info.ys][info.xs] += 0.0 * *const_cast<const PetscScalar *>(kept);
      });
    });
  };
  holdFallbackToPetsc(programWith(callback), place);
}

CASE(threads, crashLateInACriticalSection) {
  expectLockReleased([](const auto &body) {
#pragma omp critical
    body();
  });
  expectLockReleased([](const auto &body) {
#pragma omp critical(outer)
#pragma omp critical(inner)
    body();
  });
}

CASE(threads, crashLateUnderALock) {
  omp_lock_t lock;
  omp_init_lock(&lock);
  expectLockReleased([&](const auto &body) {
    omp_set_lock(&lock);
    body();
    omp_unset_lock(&lock);
  });
  omp_destroy_lock(&lock);

  omp_nest_lock_t nested;
  omp_init_nest_lock(&nested);
  expectLockReleased([&](const auto &body) {
    omp_set_nest_lock(&nested);
    omp_test_nest_lock(&nested);
    body();
    omp_unset_nest_lock(&nested);
    omp_unset_nest_lock(&nested);
  });
  omp_destroy_nest_lock(&nested);
}

// The first call that comes to the static variable is on a box, and is abandoned at the constructor of a communicator.
CASE(threads, abandonedWhileAStaticVariableIsInitialised) {
  const Trial trial = programWith([](Program &program, PetscReal t, Vec U, Vec F) {
    if (t > 0.72) [[maybe_unused]]
      static const int freed = [] {
        MPI_Comm copy = MPI_COMM_NULL;
        MPI_Comm_dup(MPI_COMM_WORLD, &copy);
        return MPI_Comm_free(&copy);
      }();
    return plainHeat(program, t, U, F);
  });
  const Outcome actual = runSwept(trial);
  expectAgreement(actual, runPetsc(trial));
  expectMention(actual.why, "MPI_Comm_dup()");
}

// Among threads a call cannot be abandoned, and this one ignores the errors that it gets instead.
Trial rollCall() {
  return programWith([](Program &program, PetscReal t, Vec U, Vec F) {
#pragma omp parallel num_threads(2) if (t > 0.72)
    for (int present = 0; omp_get_thread_num() == 0 && t > 0.72 && present < worldSize();) {
      present = 1;
      MPI_Allreduce(MPI_IN_PLACE, &present, 1, MPI_INT, MPI_SUM, MPI_COMM_WORLD);
    }
    return plainHeat(program, t, U, F);
  });
}

CASE(stranded, rollCall) { runSwept(rollCall()); }

CASE(threads, aRollCallUnderTheClassicSchedule) {
  expectAgreement(runSwept(rollCall(), "-ts_swept_schedule classic"), runPetsc(rollCall()));
}

} // namespace
} // namespace harness
