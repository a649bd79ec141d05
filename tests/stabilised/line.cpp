#include "line.hpp"

#include <cmath>

namespace harness {
namespace {

PetscErrorCode evaluate(DMDALocalInfo *grid, PetscReal t, void *u, void *f, void *context) {
  const Line &line = *static_cast<const Line *>(context);
  for (PetscInt i = grid->xs; i < grid->xs + grid->xm; i++)
    for (PetscInt c = 0; c < grid->dof; c++)
      static_cast<PetscScalar *>(f)[i * grid->dof + c] =
          line.slope({static_cast<PetscScalar *>(u), i, c, grid->dof, t});
  return PETSC_SUCCESS;
}

} // namespace

Trial Line::trial(PetscReal dt, const std::string &options) const {
  Trial trial;
  trial.grid = Grid(1);
  trial.grid.points[0] = points;
  trial.grid.dof = fields;
  trial.form = Form::none;
  trial.dt = dt;
  trial.steps = 1000000;
  trial.options = options;
  trial.prepare = [line = *this](Solver &solver) {
    PetscInt first = 0, end = 0;
    PetscScalar *values = nullptr;
    solver.context = std::make_shared<Line>(line);
    ok(DMDATSSetRHSFunctionLocal(solver.dm(), INSERT_VALUES, evaluate, solver.context.get()));
    ok(VecGetOwnershipRange(solver.u, &first, &end));
    ok(VecGetArrayWrite(solver.u, &values));
    for (PetscInt n = first; n < end; n++) values[n - first] = line.start(n / line.fields, n % line.fields);
    ok(VecRestoreArrayWrite(solver.u, &values));
  };
  return trial;
}

Line Forced::line(PetscReal diffusivity) {
  const auto slope = [=](const Point &u) {
    const PetscReal wave = Line::wave(u.i);
    return diffusivity * (u.laplacian() - Line::eigenvalue() * wave * PetscCosReal(u.t)) -
           (2 + wave) * PetscSinReal(u.t);
  };
  return {slope, [](PetscInt i, PetscInt) { return exact(i, 0); }};
}

double Forced::errorOf(const Values &values, PetscReal t) {
  Values errors = values;
  for (PetscInt i = 0; i < Line::points; i++) errors.at(i) -= exact(i, t);
  return largestOf(errors);
}

Stages stagesOf(const Solver &solver) {
  Stages stages;
  ok(TSSweptGetStagesUsed(solver.ts, &stages.count, &stages.radius));
  return stages;
}

Outcome runSwept(const Trial &trial, const std::string &options, Stages &stages) {
  Trial asking = trial;
  asking.drive = [&](Solver &solver) {
    trial.drive ? trial.drive(solver) : solver.solve();
    stages = stagesOf(solver);
  };
  return runSwept(asking, options);
}

double largestOf(const Values &values) {
  double largest = 0;
  for (const PetscScalar value : values)
    largest = PetscIsNanScalar(value) ? HUGE_VAL : std::max<double>(largest, PetscAbsScalar(value));
  return largest;
}

void expectSameBits(const Outcome &one, const Outcome &other, Place place) {
  expect(one.solution == other.solution && one.notes == other.notes, "the same bits", place);
  expect(one.time == other.time && one.dt == other.dt, "the same time and dt", place);
  expectEqual(one.steps, other.steps, "the steps", place);
  expectEqual(one.rejections, other.rejections, "the rejections", place);
}

Outcome holdToPlainSteps(const Trial &trial, const std::string &options, Place place) {
  Outcome swept = runSwept(trial, "-ts_swept_schedule swept " + options);
  expectSchedule(swept, TS_SWEPT_SCHEDULE_SWEPT, place);
  expectSameBits(runSwept(trial, plainSteps + options), swept, place);
  return swept;
}

} // namespace harness
