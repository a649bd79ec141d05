#include "support/trial.hpp"

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <limits>
#include <numeric>
#include <sstream>

namespace harness {
namespace {

std::string summary(const Trial &trial, const std::string &options) {
  const Grid &grid = trial.grid;
  std::ostringstream text;
  for (PetscInt d = 0; d < grid.dim; d++) {
    text << grid.points[d] << " points on " << grid.ranks[d] << " ranks";
    for (const PetscInt width : grid.ranges[d]) text << " |" << width;
    text << " " << DMBoundaryTypes[grid.boundary[d]] << ", ";
  }
  text << "dof " << grid.dof << ", width " << grid.width << (grid.stencil == DMDA_STENCIL_BOX ? " box" : " star")
       << (trial.form == Form::vecs ? ", on Vecs, " : ", ") << trial.steps << " steps of " << trial.dt << ", "
       << trial.options << " " << options;
  return text.str();
}

Block blockOf(DM da) {
  DMDALocalInfo info;
  ok(DMDAGetLocalInfo(da, &info));
  return Block(info);
}

PetscErrorCode callMonitor(TS ts, PetscInt step, PetscReal time, Vec u, void *) {
  Solver &solver = Solver::of(ts);
  solver.seen = {step, time, u};
  solver.trial.monitor(solver);
  return PETSC_SUCCESS;
}

} // namespace

Grid::Grid(PetscInt dim, PetscInt block, MPI_Comm comm) : comm(comm), dim(dim) {
  int size = 0;
  std::array<int, 3> counts{0, dim > 1 ? 0 : 1, dim > 2 ? 0 : 1};
  MPI_Comm_size(comm, &size);
  MPI_Dims_create(size, 3, counts.data());
  setRanks({counts[0], counts[1], counts[2]}, block);
}

void Grid::setRanks(const Index &ranksPerDirection, PetscInt block) {
  ranks = ranksPerDirection;
  for (PetscInt d = 0; d < dim; d++) points[d] = ranks[d] * (block + d % 2) + 1;
}

void Grid::setRanges(PetscInt direction, const std::vector<PetscInt> &widths) {
  ranges[direction] = widths;
  points[direction] = std::accumulate(widths.begin(), widths.end(), PetscInt{0});
}

PetscInt Grid::splitDirections() const {
  return static_cast<PetscInt>(std::count_if(ranks.begin(), ranks.end(), [](PetscInt count) { return count > 1; }));
}

Owned<DM> Grid::create() const {
  const auto widths = [&](int d) { return ranges[d].empty() ? nullptr : ranges[d].data(); };
  const auto edge = [&](int d) { return d < dim ? boundary[d] : DM_BOUNDARY_NONE; };
  Owned<DM> da;
  ok(DMDACreate(comm, da.out()));
  ok(DMSetDimension(da, dim));
  ok(DMDASetSizes(da, points[0], points[1], points[2]));
  ok(DMDASetNumProcs(da, ranks[0], ranks[1], ranks[2]));
  ok(DMDASetBoundaryType(da, edge(0), edge(1), edge(2)));
  ok(DMDASetDof(da, dof));
  ok(DMDASetStencilType(da, stencil));
  ok(DMDASetStencilWidth(da, width));
  ok(DMDASetOwnershipRanges(da, widths(0), widths(1), widths(2)));
  ok(DMSetUp(da));
  return da;
}

Solver::Solver(const Trial &trial, const std::string &options)
    : _options(nullptr, [](PetscOptions database) { ok(PetscOptionsDestroy(&database)); }), trial(trial) {
  describe(summary(trial, options));
  PetscOptions database = nullptr;
  ok(PetscOptionsCreate(&database));
  _options.reset(database);
  ok(PetscOptionsInsertString(database, (trial.options + " " + options).c_str()));
  ok(TSCreate(trial.grid.comm, ts.out()));
  ok(PetscObjectSetOptions(asObject(ts.get()), database));
  ok(TSSetApplicationContext(ts, this));
  setGrid(trial.grid);
  ok(TSSetTimeStep(ts, trial.dt));
  ok(TSSetMaxSteps(ts, trial.steps));
  if (trial.monitor) ok(TSMonitorSet(ts, callMonitor, nullptr, nullptr));
  if (trial.prepare) trial.prepare(*this);
}

Solver &Solver::of(TS ts) {
  Solver *solver = nullptr;
  ok(TSGetApplicationContext(ts, &solver));
  return *solver;
}

void Solver::setGrid(const Grid &grid) {
  _dm = grid.create();
  if (trial.setsDm) ok(TSSetDM(ts, _dm));
  setForm(trial.form);
  ok(DMCreateGlobalVector(_dm, u.out()));
  fillPattern(u, 3);
}

void Solver::setForm(Form form) {
  if (form == Form::arrays) ok(DMDATSSetRHSFunctionLocal(_dm, INSERT_VALUES, Model::onArrays, &trial.model));
  if (form == Form::vecs) ok(TSSetRHSFunction(ts, nullptr, Model::onVecs, &trial.model));
}

void Solver::fillPattern(Vec v, PetscInt shift) const {
  const Block block = blockOf(_dm);
  PetscInt fields = 0;
  PetscScalar *values = nullptr;
  ok(VecGetBlockSize(v, &fields));
  ok(VecGetArray(v, &values));
  PetscScalar *next = values;
  forEachPoint(block.low, block.high, [&](const Index &p) {
    for (PetscInt c = 0; c < fields; c++) {
      *next = pattern(p, c + shift);
#if defined(PETSC_USE_COMPLEX)
      *next += PetscCMPLX(0, 0.1 * pattern(p, c + shift + 1));
#endif
      next++;
    }
  });
  ok(VecRestoreArray(v, &values));
}

Outcome Solver::run() {
  takeWarnings();
  ok(TSSetFromOptions(ts));
  if (trial.drive) trial.drive(*this);
  else solve();
  return outcome();
}

Outcome Solver::outcome() {
  Outcome result;
  result.solution = gather(u);
  result.notes = notes;
  result.steps = step();
  result.time = time();
  result.dt = dt();
  ok(TSGetStepRejections(ts, &result.rejections));
  ok(TSGetSolveTime(ts, &result.solveTime));
  ok(TSGetPrevTime(ts, &result.previousTime));
  ok(TSGetConvergedReason(ts, &result.reason));
  MPI_Allreduce(&trial.model.points, &result.points, 1, MPIU_INT64, MPI_SUM, trial.grid.comm);

  PetscBool swept = PETSC_FALSE;
  ok(PetscObjectTypeCompare(asObject(ts.get()), TSSWEPT, &swept));
  if (!swept) return result;
  const char *why = nullptr;
  ok(TSSweptGetScheduleUsed(ts, &result.schedule, &result.depth, &why));
  result.why = why ? why : "";
  for (int counter = 0; counter <= TS_SWEPT_COUNTER_PROBES; counter++)
    ok(TSSweptGetCounter(ts, static_cast<TSSweptCounter>(counter), &result.counters.emplace_back()));
  result.warnings = takeWarnings();
  return result;
}

PetscInt Solver::step() const {
  PetscInt number = 0;
  ok(TSGetStepNumber(ts, &number));
  return number;
}

PetscReal Solver::time() const {
  PetscReal t = 0;
  ok(TSGetTime(ts, &t));
  return t;
}

PetscReal Solver::dt() const {
  PetscReal size = 0;
  ok(TSGetTimeStep(ts, &size));
  return size;
}

Vec Solver::state() const {
  Vec solution = nullptr;
  ok(TSGetSolution(ts, &solution));
  return solution;
}

Values Solver::gather(Vec v) const {
  const Block block = blockOf(_dm);
  const PetscInt dof = block.info.dof;
  PetscInt length = 0;
  const PetscScalar *values = nullptr;
  ok(VecGetSize(v, &length));
  ok(VecGetArrayRead(v, &values));
  Values all(length);
  const PetscScalar *next = values;
  forEachPoint(block.low, block.high, [&](const Index &p) {
    std::copy_n(next, dof, &all[((p[2] * block.size[1] + p[1]) * block.size[0] + p[0]) * dof]);
    next += dof;
  });
  ok(VecRestoreArrayRead(v, &values));
  MPI_Allreduce(MPI_IN_PLACE, all.data(), static_cast<int>(all.size() * sizeof(PetscScalar)), MPI_BYTE, MPI_BOR,
                trial.grid.comm);
  return all;
}

std::string Solver::view() const {
  std::array<char, 8192> text{};
  FILE *file = fmemopen(text.data(), text.size() - 1, "w");
  Owned<PetscViewer> viewer;
  ok(PetscViewerASCIIOpenWithFILE(trial.grid.comm, file, viewer.out()));
  ok(TSView(ts, viewer));
  viewer.reset();
  (void)std::fclose(file);
  MPI_Bcast(text.data(), static_cast<int>(text.size()), MPI_CHAR, 0, trial.grid.comm);
  return text.data();
}

void Solver::note(Vec v) {
  PetscInt length = 0;
  const PetscScalar *values = nullptr;
  ok(VecGetLocalSize(v, &length));
  ok(VecGetArrayRead(v, &values));
  notes.insert(notes.end(), values, values + length);
  ok(VecRestoreArrayRead(v, &values));
}

void Solver::noteState() {
  note(static_cast<PetscReal>(step()));
  note(time());
  note(dt());
  note(state());
}

Outcome runPetsc(const Trial &trial) { return Solver(trial, trial.reference).run(); }

// What a test finds must not depend on the clock.
constexpr const char *swept = "-ts_type swept -ts_swept_plain_steps 0 ";

Outcome runSwept(const Trial &trial, const std::string &options) { return Solver(trial, swept + options).run(); }

std::string refusalOf(const Trial &trial, const std::string &options, Place place) {
  const Solver solver(trial, swept + options);
  return errorOf(
      [&]() -> PetscErrorCode {
        PetscCall(TSSetFromOptions(solver.ts));
        return TSSolve(solver.ts, solver.u);
      },
      place);
}

double relativeDifference(const Values &actual, const Values &wanted) {
  constexpr double infinite = std::numeric_limits<double>::infinity();
  if (actual.size() != wanted.size()) return infinite;
  double difference = 0, scale = std::numeric_limits<double>::min();
  for (std::size_t i = 0; i < wanted.size(); i++) {
    const double gap = PetscAbsScalar(actual[i] - wanted[i]);
    if (std::isnan(gap)) return infinite;
    difference = std::max(difference, gap);
    scale = std::max<double>(scale, PetscAbsScalar(wanted[i]));
  }
  return difference / scale;
}

void expectAgreement(const Outcome &actual, const Outcome &wanted, Place place) {
  expectAtMost(relativeDifference(actual.solution, wanted.solution), rounding, "the solutions' difference", place);
  expectAtMost(relativeDifference(actual.notes, wanted.notes), rounding, "the notes' difference", place);
  expectEqual(actual.steps, wanted.steps, "the step number", place);
  expectEqual(actual.rejections, wanted.rejections, "the rejections", place);
  expectEqual(actual.reason, wanted.reason, "the converged reason", place);
  expectAtMost(relativeDifference({actual.time, actual.solveTime, actual.previousTime, actual.dt},
                                  {wanted.time, wanted.solveTime, wanted.previousTime, wanted.dt}),
               rounding, "the difference in time, solve time, previous time and dt", place);
}

void expectSchedule(const Outcome &outcome, TSSweptSchedule schedule, Place place) {
  expect(outcome.schedule == schedule,
         TSSweptSchedules[schedule] + std::string(", not ") + TSSweptSchedules[outcome.schedule] + ": " + outcome.why,
         place);
  expect(outcome.warnings.empty(), "no warning, not " + outcome.warnings, place);
}

void expectFallback(const Outcome &outcome, Place place) {
  expect(outcome.schedule == TS_SWEPT_SCHEDULE_CLASSIC,
         std::string("a fallback to classic, not ") + TSSweptSchedules[outcome.schedule], place);
  expect(!outcome.why.empty(), "a reason for the fallback", place);
  const std::string &text = outcome.warnings;
  if (worldRank() > 0) expect(text.empty(), "a warning from the first rank only", place);
  else expect(text.rfind("Warning: TSSWEPT") == 0, "one warning, not \"" + text + '"', place);
}

Outcome holdToPetsc(const Trial &trial, TSSweptSchedule schedule, Place place) {
  const Outcome wanted = runPetsc(trial);
  Outcome actual = runSwept(trial);
  expectAgreement(actual, wanted, place);
  expectSchedule(actual, schedule, place);
  return actual;
}

Outcome holdFallbackToPetsc(const Trial &trial, Place place) {
  const Outcome wanted = runPetsc(trial);
  Outcome actual = runSwept(trial);
  expectAgreement(actual, wanted, place);
  expectFallback(actual, place);
  expectMention(refusalOf(trial, "-ts_swept_strict", place), "strict", place);
  return actual;
}

} // namespace harness
