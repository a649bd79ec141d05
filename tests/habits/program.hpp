// What the programs of this suite share: a heat equation in two dimensions and a context for whatever they keep.
#pragma once

#include "support/trial.hpp"

#include <fcntl.h>
#include <unistd.h>

namespace harness {

using Rows = PetscScalar **;

struct Program {
  TS ts = nullptr;
  DM da = nullptr;
  DMDALocalInfo home{}; ///< this rank's block, noted at set-up
  Owned<Vec> local;     ///< a work Vec
  Owned<DM> mediumDa;   ///< `da`, or a compatible DMDA with more fields
  Owned<Vec> medium, localMedium;
  std::vector<PetscScalar> plainMedium;
  const PetscScalar *keptMedium = nullptr;
};

inline Program &programOf(const Solver &solver) { return *static_cast<Program *>(solver.context.get()); }

inline PetscScalar heat(Rows u, PetscInt i, PetscInt j) {
  return 0.3 * u[j][i - 1] + 0.2 * u[j][i + 1] + 0.35 * u[j - 1][i] + 0.15 * u[j + 1][i] - u[j][i];
}

template <class Body> void forEachOwned(const DMDALocalInfo &info, const Body &body) {
  for (PetscInt j = info.ys; j < info.ys + info.ym; j++)
    for (PetscInt i = info.xs; i < info.xs + info.xm; i++) body(i, j);
}

/// Exchanges U into `local` and calls `kernel(info, u, f)`.
template <class Kernel> PetscErrorCode withArrays(DM da, Vec U, Vec local, Vec F, const Kernel &kernel) {
  DMDALocalInfo info;
  Rows u = nullptr, f = nullptr;
  PetscCall(DMGlobalToLocalBegin(da, U, INSERT_VALUES, local));
  PetscCall(DMGlobalToLocalEnd(da, U, INSERT_VALUES, local));
  PetscCall(DMDAGetLocalInfo(da, &info));
  PetscCall(DMDAVecGetArray(da, local, &u));
  PetscCall(DMDAVecGetArray(da, F, &f));
  kernel(info, u, f);
  PetscCall(DMDAVecRestoreArray(da, F, &f));
  return DMDAVecRestoreArray(da, local, &u);
}

/// The same with a local Vec from the pool.
template <class Kernel> PetscErrorCode withArrays(DM da, Vec U, Vec F, const Kernel &kernel) {
  Vec local = nullptr;
  PetscCall(DMGetLocalVector(da, &local));
  PetscCall(withArrays(da, U, local, F, kernel));
  return DMRestoreLocalVector(da, &local);
}

/// Sets F at each owned point to `slope(u, i, j)`.
template <class Slope> PetscErrorCode pointwise(DM da, Vec U, Vec F, const Slope &slope) {
  return withArrays(da, U, F, [&](const DMDALocalInfo &info, Rows u, Rows f) {
    forEachOwned(info, [&](PetscInt i, PetscInt j) { f[j][i] = slope(u, i, j); });
  });
}

inline void heatKernel(const DMDALocalInfo &info, Rows u, Rows f) {
  forEachOwned(info, [&](PetscInt i, PetscInt j) { f[j][i] = heat(u, i, j); });
}

inline PetscErrorCode plainHeat(Program &program, PetscReal, Vec U, Vec F) {
  return withArrays(program.da, U, F, heatKernel);
}

/// Another rank's points get a wrong offset. It stays within the block, so that no test depends on what the heap holds.
inline PetscInt homeOffset(const Program &program, PetscInt i, PetscInt j) {
  const DMDALocalInfo &home = program.home;
  return std::abs((j - home.ys) * home.xm + i - home.xs) % (home.xm * home.ym);
}

inline bool holds(const DMDALocalInfo &info, PetscInt i, PetscInt j) {
  return i >= info.xs && i < info.xs + info.xm && j >= info.ys && j < info.ys + info.ym;
}

inline const int zeros = open("/dev/zero", O_RDONLY);

/// It fails in a copy of the process, so a cursor that needs it cannot be foreseen.
inline bool readsAFile() {
  char byte = 0;
  return read(zeros, &byte, 1) == 1;
}

void setStretchedCoordinates(Solver &solver);
/// For `drive`: solves with a post-step hook that notes the solution, so that the steps come one at a time.
void withIdleHook(Solver &solver);

using OnVecs = std::function<PetscErrorCode(Program &program, PetscReal t, Vec U, Vec F)>;
using OnArrays = std::function<void(Program &program, DMDALocalInfo &info, Rows u, Rows f)>;

/// A trial whose right-hand side is `callback`, with default options but for the tableau. `setUp` runs last.
Trial programWith(const OnVecs &callback, const Action &setUp = nullptr);
Trial programWith(const OnArrays &callback, InsertMode mode, const Action &setUp = nullptr);

/// The answer is PETSc's, and the run either sweeps in silence or falls back with its warning.
void expectRightAnswer(const Trial &trial, Place place = Place());

} // namespace harness
