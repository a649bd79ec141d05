// Work space in plain arrays, which other ranks' points may not fit into.
#include "habits/remedy.hpp"

#include <map>
#include <sys/mman.h>
#include <unistd.h>

namespace harness {
namespace {

std::vector<PetscScalar> work;

using Offset = std::function<PetscInt(const DMDALocalInfo &home, const DMDALocalInfo &info, PetscInt i, PetscInt j)>;

PetscInt within(const DMDALocalInfo &block, PetscInt i, PetscInt j) { return (j - block.ys) * block.xm + i - block.xs; }

/// From the time `from` on, F passes through `work`, and is right wherever that lies.
OnVecs through(const Offset &offset, PetscReal from = 0) {
  return [=](Program &program, PetscReal t, Vec U, Vec F) {
    return withArrays(program.da, U, F, [&](const DMDALocalInfo &info, Rows u, Rows f) {
      if (t < from) return heatKernel(info, u, f);
      const auto at = [&](PetscInt i, PetscInt j) {
        const PetscInt place = offset(program.home, info, i, j);
        return work.data() + place;
      };
      forEachOwned(info, [&](PetscInt i, PetscInt j) { *at(i, j) = heat(u, i, j); });
      forEachOwned(info, [&](PetscInt i, PetscInt j) { f[j][i] = *at(i, j); });
    });
  };
}

void makeRoom(Solver &solver) {
  const DMDALocalInfo &home = programOf(solver).home;
  work = std::vector<PetscScalar>(static_cast<std::size_t>(home.gxm) * home.gym);
}

CASE(overruns, areFoundBeforeTheyDoHarm) {
  const std::map<std::string, Offset> offsets{
      {"the block", [](const auto &home, const auto &, PetscInt i, PetscInt j) { return within(home, i, j); }},
      {"the block with its ghost points", [](const auto &home, const auto &, PetscInt i, PetscInt j) {
         return (j - home.gys) * home.gxm + i - home.gxs;
       }}};
  for (const auto &[how, offset] : offsets)
    for (const auto &[points, from] : {std::pair{10, 0.0}, {10, 0.52}, {200, 0.0}}) { // The last has pages of its own.
      describe(how + " of " + std::to_string(points));
      Trial trial = programWith(through(offset, from), makeRoom);
      trial.grid.setRanks({1, worldSize(), 1}, points);
      trial.steps = 8;
      if (worldSize() == 1) holdToPetsc(trial);
      else expectMention(holdFallbackToPetsc(trial).why, "write beyond an array");
    }
}

CASE(overruns, areNotArraysOfTheWholeGridOrOnesThatAreRenewed) {
  const auto ofGrid = [](Solver &solver) {
    work = std::vector<PetscScalar>(static_cast<std::size_t>(solver.trial.grid.pointCount()));
  };
  const auto inGrid = [](auto &, auto &info, PetscInt i, PetscInt j) { return j * info.mx + i; };
  holdToPetsc(programWith(through(inGrid), ofGrid));
  Trial hooked = programWith(through(inGrid, 5.02), ofGrid);
  hooked.steps = 200;
  hooked.drive = withIdleHook;
  holdToPetsc(hooked, TS_SWEPT_SCHEDULE_HALO);
  holdToPetsc(programWith(through([](auto &, const DMDALocalInfo &info, PetscInt i, PetscInt j) {
    if (const auto size = static_cast<std::size_t>(info.xm) * info.ym; work.size() != size)
      work = std::vector<PetscScalar>(size);
    return within(info, i, j);
  })));
}

CASE(overruns, areNotSoughtInAPageThatOnlyLooksLikeALargeBlock) {
  static void *volatile pointer;
  constexpr std::size_t bytes = std::size_t{1} << 26, is_mapped = 2;
  auto *const page = static_cast<std::size_t *>(mmap(nullptr, bytes, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
  mprotect(page, sysconf(_SC_PAGESIZE), PROT_READ | PROT_WRITE);
  page[1] = bytes + is_mapped;
  pointer = page + 4;
  holdToPetsc(programWith(plainHeat));
  expect(pointer == page + 4, "the pointer to stay");
  munmap(page, bytes);
}

CASE(remedies, thatIndexWorkSpaceFromTheCorners) {
  const auto offset = [](const auto &home, const auto &info, PetscInt i, PetscInt j) {
    return within(patient.mended ? info : home, i, j);
  };
  tryRemedy({"Index such an array from the corners", through(offset), nullptr, makeRoom});
}

} // namespace
} // namespace harness
