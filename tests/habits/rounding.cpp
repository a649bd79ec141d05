// A callback's own rounding is no fault, and a fault just above it is found.
#include "habits/rounding_kernels.hpp"
#include "support/trial.hpp"

#include <cmath>

namespace harness {
namespace {

struct Flow {
  Kernel *kernel;
  std::function<PetscReal(PetscReal angle, PetscReal bump)> depth;
  PetscReal fault = 0; ///< The first rank adds this to F from a late time on.
};

PetscErrorCode evaluate(DMDALocalInfo *info, PetscReal t, void *u, void *f, void *context) {
  const Flow &flow = *static_cast<Flow *>(context);
  const Block block(*info);
  flow.kernel(*info, u, f);
  // Whatever the compiler has made of the kernel, each box rounds the pressure in its own way.
  forEachPoint(block.low, block.high, [&](const Index &p) {
    block.at(f, p)[1] += (p[0] - block.low[0]) % 2 * PETSC_MACHINE_EPSILON * PetscAbsScalar(*block.at(u, p)) / 4;
    if (t > 4 && worldRank() == 0) *block.at(f, p) += flow.fault;
  });
  return PETSC_SUCCESS;
}

Trial trialOf(Flow &flow, const std::string &options) {
  Trial trial;
  trial.grid = Grid(2, 20);
  trial.grid.dof = 3;
  trial.grid.stencil = DMDA_STENCIL_BOX;
  trial.form = Form::none;
  trial.steps = 80;
  trial.options += " " + options;
  trial.prepare = [&flow](Solver &solver) {
    DMDALocalInfo info;
    void *values = nullptr;
    ok(DMDAGetLocalInfo(solver.dm(), &info));
    ok(VecZeroEntries(solver.u));
    ok(DMDAVecGetArray(solver.dm(), solver.u, &values));
    const Block block(info);
    forEachPoint(block.low, block.high, [&](const Index &p) {
      const PetscReal bump = std::exp(-static_cast<PetscReal>(PetscSqr(p[0] - 12) + PetscSqr(p[1] - 9)) / 12);
      *block.at(values, p) = flow.depth(2 * PETSC_PI * p[0] / info.mx, bump);
    });
    ok(DMDAVecRestoreArray(solver.dm(), solver.u, &values));
    ok(DMDATSSetRHSFunctionLocal(solver.dm(), INSERT_VALUES, evaluate, &flow));
  };
  return trial;
}

std::array<Flow, 2> flows() {
  return {
      {{sound, [](PetscReal, PetscReal bump) { return 1.1 + 1e-6 * bump; }},
       {shore, [](PetscReal angle, PetscReal bump) { return std::max<PetscReal>(0.1 * bump - std::cos(angle), 0); }}}};
}

CASE(rounding, isNoFault) {
  for (Flow &flow : flows())
    for (const bool watched : {false, true})
      for (const auto &[options, schedule] : {std::pair{"", TS_SWEPT_SCHEDULE_SWEPT},
                                              {"-ts_swept_rule cone -ts_swept_depth 5", TS_SWEPT_SCHEDULE_SWEPT},
                                              {"-ts_swept_check always -ts_swept_depth 4", TS_SWEPT_SCHEDULE_HALO}}) {
        Trial trial = trialOf(flow, options);
        if (watched) trial.monitor = [](Solver &) {};
        const Outcome actual = runSwept(trial);
        expectSchedule(actual, schedule);
        expectAtMost(static_cast<double>(actual.count(TS_SWEPT_COUNTER_LEVELS)), 2.0 * 4 * 80, "the levels");
        expectAtMost(relativeDifference(actual.solution, runPetsc(trial).solution), 1e-11, "the solutions' difference");
      }
}

CASE(rounding, hidesNoFaultOfABillionth) {
  if (worldSize() == 1) return;
  for (Flow &flow : flows()) {
    flow.fault = 1e-9;
    const Trial trial = trialOf(flow, "-ts_swept_depth 5");
    const Outcome actual = runSwept(trial);
    expectFallback(actual);
    expectAtMost(relativeDifference(actual.solution, runPetsc(trial).solution), 1e-11, "the solutions' difference");
  }
}

} // namespace
} // namespace harness
