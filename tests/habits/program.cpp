#include "habits/program.hpp"

namespace harness {
namespace {

struct Context : Program {
  OnVecs onVecs;
  OnArrays onArrays;
};

Context &createContext(Solver &solver) {
  const auto context = std::make_shared<Context>();
  solver.context = std::static_pointer_cast<Program>(context);
  context->ts = solver.ts;
  context->da = solver.dm();
  context->mediumDa = Owned<DM>::share(solver.dm());
  ok(DMDAGetLocalInfo(solver.dm(), &context->home));
  ok(DMCreateLocalVector(solver.dm(), context->local.out()));
  ok(DMCreateLocalVector(solver.dm(), context->localMedium.out()));
  ok(DMCreateGlobalVector(solver.dm(), context->medium.out()));
  solver.fillPattern(context->medium);
  ok(DMGlobalToLocal(solver.dm(), context->medium, INSERT_VALUES, context->localMedium));
  context->plainMedium.resize(static_cast<std::size_t>(context->home.xm) * context->home.ym);
  auto next = context->plainMedium.begin();
  forEachOwned(context->home, [&](PetscInt i, PetscInt j) { *next++ = pattern({i, j, 0}); });
  return *context;
}

PetscErrorCode callOnVecs(TS, PetscReal t, Vec U, Vec F, void *given) {
  Context &context = *static_cast<Context *>(given);
  return context.onVecs(context, t, U, F);
}

PetscErrorCode callOnArrays(DMDALocalInfo *info, PetscReal, void *u, void *f, void *given) {
  Context &context = *static_cast<Context *>(given);
  context.onArrays(context, *info, static_cast<Rows>(u), static_cast<Rows>(f));
  return PETSC_SUCCESS;
}

Trial programThat(const std::function<void(Context &)> &install, const Action &setUp) {
  Trial trial;
  trial.form = Form::none;
  trial.steps = 12;
  trial.prepare = [=](Solver &solver) {
    install(createContext(solver));
    if (setUp) setUp(solver);
  };
  return trial;
}

} // namespace

Trial programWith(const OnVecs &callback, const Action &setUp) {
  const auto install = [=](Context &context) {
    context.onVecs = callback;
    if (callback) ok(TSSetRHSFunction(context.ts, nullptr, callOnVecs, &context));
  };
  return programThat(install, setUp);
}

Trial programWith(const OnArrays &callback, InsertMode mode, const Action &setUp) {
  const auto install = [=](Context &context) {
    context.onArrays = callback;
    ok(DMDATSSetRHSFunctionLocal(context.da, mode, callOnArrays, &context));
  };
  return programThat(install, setUp);
}

void setStretchedCoordinates(Solver &solver) {
  Vec coordinates = nullptr;
  ok(DMDASetUniformCoordinates(solver.dm(), 0, 1, 0.5, 2, 0, 0));
  ok(DMGetCoordinates(solver.dm(), &coordinates));
  ok(VecPointwiseMult(coordinates, coordinates, coordinates));
}

void withIdleHook(Solver &solver) {
  ok(TSSetPostStep(solver.ts, [](TS ts) -> PetscErrorCode {
    Solver::of(ts).noteState();
    return PETSC_SUCCESS;
  }));
  solver.solve();
}

void expectRightAnswer(const Trial &trial, Place place) {
  const Outcome wanted = runPetsc(trial), actual = runSwept(trial);
  expectAgreement(actual, wanted, place);
  std::array<int, 2> verdict{actual.schedule, -actual.schedule};
  MPI_Allreduce(MPI_IN_PLACE, verdict.data(), 2, MPI_INT, MPI_MAX, PETSC_COMM_WORLD);
  expect(verdict[0] == -verdict[1], "the same schedule on all ranks", place);
  if (verdict[0] != TS_SWEPT_SCHEDULE_CLASSIC) {
    expectSchedule(actual, TS_SWEPT_SCHEDULE_SWEPT, place);
    return;
  }
  expectFallback(actual, place);
  expectMention(refusalOf(trial, "-ts_swept_strict", place), "strict", place);
}

} // namespace harness
