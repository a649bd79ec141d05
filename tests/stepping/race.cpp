// The choice between boxes and plain steps, under a clock that only the right-hand side puts forward.
// That clock stays, so these cases run in a process of their own.
#include "support/trial.hpp"

namespace {

thread_local double scripted_seconds = 0; ///< Once this is above 0, no other time passes.

} // namespace

extern "C" double MPI_Wtime() { return scripted_seconds > 0 ? scripted_seconds : PMPI_Wtime(); }

namespace harness {
namespace {

constexpr const char *racing = "-ts_swept_plain_steps 1";

struct Script {
  Model model;
  std::function<double(bool on_box, PetscReal t)> seconds;
  std::function<PetscErrorCode(TS ts, PetscReal t, Vec F)> more;
};

PetscErrorCode scripted(TS ts, PetscReal t, Vec U, Vec F, void *context) {
  const Script &script = *static_cast<Script *>(context);
  Model model = script.model; // It counts its points.
  scripted_seconds += t > 0 ? script.seconds(tsswept::commOf(U) != tsswept::commOf(ts), t) : 0;
  PetscCall(Model::onVecs(ts, t, U, F, &model));
  return script.more ? script.more(ts, t, F) : PETSC_SUCCESS;
}

Trial trialOf(const Script &script) {
  scripted_seconds = 1;
  Trial trial;
  trial.form = Form::none;
  trial.steps = 200;
  trial.prepare = [script](Solver &solver) {
    solver.context = std::make_shared<Script>(script);
    ok(TSSetRHSFunction(solver.ts, nullptr, scripted, solver.context.get()));
  };
  return trial;
}

/// The tuner's calls take no time, so its model leaves the matter open.
double slowBoxes(bool on_box, PetscReal) { return on_box ? 100 : 0; }

void expectPlainWithTheBitsOfASweep(const Trial &trial, Place place = Place()) {
  const Outcome raced = runSwept(trial, racing), swept = runSwept(trial);
  expectSchedule(raced, TS_SWEPT_SCHEDULE_CLASSIC, place);
  expectMention(raced.why, "plain steps are faster", place);
  expect(swept.schedule != TS_SWEPT_SCHEDULE_CLASSIC, "boxes for the other run", place);
  expect(raced.solution == swept.solution && raced.notes == swept.notes && raced.dt == swept.dt, "the same bits",
         place);
  expectEqual(raced.steps, swept.steps, "the steps", place);
}

CASE(race, keepsTheBitsOnEveryGrid) {
  for (const PetscInt dim : {1, 2, 3})
    for (const DMBoundaryType wall : {DM_BOUNDARY_PERIODIC, DM_BOUNDARY_NONE, DM_BOUNDARY_GHOSTED, DM_BOUNDARY_MIRROR})
      for (const DMDAStencilType stencil : {DMDA_STENCIL_STAR, DMDA_STENCIL_BOX}) {
        if (wall == DM_BOUNDARY_MIRROR && (dim == 3 || stencil == DMDA_STENCIL_BOX)) continue; // PETSc has no such.
        Trial trial = trialOf({{}, slowBoxes, {}});
        trial.grid = Grid(dim, dim == 3 ? 4 : 8);
        trial.grid.dof = dim == 2 ? 2 : 1;
        trial.grid.width = dim == 2 && stencil == DMDA_STENCIL_STAR ? 2 : 1;
        trial.grid.stencil = stencil;
        trial.grid.boundary[0] = trial.grid.boundary[2] = wall;
        trial.steps = 140;
        expectPlainWithTheBitsOfASweep(trial);
      }
}

CASE(race, keepsTheBitsWhoeverLooks) {
  Trial trial = trialOf({{}, slowBoxes, {}});
  trial.monitor = [](Solver &solver) { solver.noteState(); };
  expectPlainWithTheBitsOfASweep(trial);
  expectAgreement(runSwept(trial, racing), runPetsc(trial));

  trial.options = "-ts_rk_type 3bs -ts_rtol 1e-7 -ts_atol 1e-7";
  trial.steps = 400;
  expectPlainWithTheBitsOfASweep(trial);
  trial.monitor = [](Solver &solver) {
    static_cast<Script *>(solver.context.get())->model.source += solver.step() > 200 ? 1e-5 : 0;
  };
  expectPlainWithTheBitsOfASweep(trial);

  trial = trialOf({{}, slowBoxes, {}});
  trial.drive = [](Solver &solver) {
    for (PetscInt steps = 10; steps <= 200; steps += 10) {
      ok(TSSetMaxSteps(solver.ts, steps));
      solver.solve();
      solver.noteState();
    }
  };
  expectPlainWithTheBitsOfASweep(trial);
}

CASE(race, isNotRunIfTheUserHasChosenOrTheSolveIsShort) {
  Trial trial = trialOf({{}, slowBoxes, {}});
  for (const char *choice : {" -ts_swept_strict", " -ts_swept_depth 2", " -ts_swept_schedule swept"})
    expectSchedule(runSwept(trial, std::string(racing) + choice), TS_SWEPT_SCHEDULE_SWEPT);
  trial.steps = 64;
  expectSchedule(runSwept(trial, racing), TS_SWEPT_SCHEDULE_SWEPT);
}

CASE(race, goesBackToBoxesWhenTheyAreFaster) {
  if (worldSize() > 1) return; // The number of boxes would depend on the ranks.
  const auto seconds = [](bool on_box, PetscReal t) { return on_box ? (t < 7 ? 220.0 : 0.0) : 100.0; };
  Trial trial = trialOf({{}, seconds, {}});
  trial.grid = Grid(1, 40);
  trial.steps = 300;
  expectSchedule(runSwept(trial, racing), TS_SWEPT_SCHEDULE_CLASSIC);
  trial.steps = 6000;
  const Outcome raced = runSwept(trial, racing);
  expectSchedule(raced, TS_SWEPT_SCHEDULE_SWEPT);
  expect(raced.solution == runSwept(trial).solution, "the same bits");
}

// Plain steps would go on from a count that the calls on boxes have moved, and switch the source on too soon.
CASE(race, leavesACallbackThatCountsItsCallsOnBoxes) {
  static PetscInt calls = 0;
  const auto source = [](TS, PetscReal, Vec F) { return ++calls > 20000 ? VecShift(F, 0.01) : PETSC_SUCCESS; };
  Trial trial = trialOf({{}, slowBoxes, source});
  expectSchedule(runSwept(trial, racing), TS_SWEPT_SCHEDULE_SWEPT);
  expectSchedule(runSwept(trial, std::string(racing) + " -ts_swept_pure"), TS_SWEPT_SCHEDULE_CLASSIC);
  if (worldSize() > 1) return;
  calls = 0;
  trial.steps = 6000;
  expectMention(refusalOf(trial, racing), "remembers");
}

} // namespace
} // namespace harness
