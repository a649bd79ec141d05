// Grids of every shape and boundary: the answer is TSRK's, its bits depend on nothing else, and the counts are the
// rule's.
#include "stepping/traffic.hpp"
#include "support/trial.hpp"

#include <random>

namespace harness {
namespace {

using std::to_string;

constexpr std::array<DMBoundaryType, 4> sweptBoundaries{DM_BOUNDARY_PERIODIC, DM_BOUNDARY_NONE, DM_BOUNDARY_GHOSTED,
                                                        DM_BOUNDARY_MIRROR};

/// Every way to arrange the ranks in `dim` directions.
std::vector<Index> processGrids(PetscInt dim) {
  const PetscInt size = worldSize();
  std::vector<Index> grids;
  forEachPoint({1, 1, 1}, {size + 1, dim > 1 ? size + 1 : 2, dim > 2 ? size + 1 : 2}, [&](const Index &ranks) {
    if (ranks[0] * ranks[1] * ranks[2] == size) grids.push_back(ranks);
  });
  return grids;
}

std::string scheduleOption(TSSweptSchedule schedule, PetscInt depth) {
  return std::string(" -ts_swept_schedule ") + TSSweptSchedules[schedule] + " -ts_swept_depth " + to_string(depth);
}

/// Its blocks are all wide enough to sweep, some only just.
Trial randomTrial(std::mt19937 &random) {
  const auto between = [&](PetscInt low, PetscInt high) {
    return low + static_cast<PetscInt>(random() % static_cast<unsigned>(high - low + 1));
  };
  const auto oneOf = [&](const auto &choices) { return choices[random() % choices.size()]; };
  Trial trial;
  Grid &grid = trial.grid = Grid(between(1, 3));
  grid.ranks = oneOf(processGrids(grid.dim));
  grid.dof = between(1, 3);
  grid.width = between(1, grid.dim == 3 ? 2 : 3);
  grid.stencil = between(0, 1) == 0 ? DMDA_STENCIL_STAR : DMDA_STENCIL_BOX;
  if (grid.dim == 3 && grid.stencil == DMDA_STENCIL_BOX) grid.width = 1;
  for (PetscInt d = 0; d < grid.dim; d++) {
    // PETSc has no mirror for box stencils.
    grid.boundary[d] = sweptBoundaries[between(0, grid.stencil == DMDA_STENCIL_BOX ? 2 : 3)];
    std::vector<PetscInt> widths(grid.ranks[d]);
    const PetscInt least = 2 * grid.width * between(1, 4 - grid.dim);
    for (PetscInt &width : widths) width = least + between(0, 5);
    if (grid.boundary[d] != DM_BOUNDARY_PERIODIC) widths.back() += 2 * grid.width;
    grid.setRanges(d, widths);
  }
  trial.form = oneOf(bothForms);
  trial.steps = between(2, 13);
  trial.options = "-ts_adapt_type none -ts_rk_type ";
  trial.options += oneOf(std::array{"1fe", "2a", "3", "3bs", "4", "5dp"});
  if (between(0, 1) == 0) trial.options += " -ts_swept_depth " + to_string(between(1, 5));
  return trial;
}

/// The first rank's block in x is `narrow` points wide and the others are wide.
Trial withNarrowBlock(PetscInt narrow, PetscInt width) {
  Trial trial;
  trial.grid = Grid(2, 20);
  trial.grid.width = width;
  std::vector<PetscInt> widths(trial.grid.ranks[0], 20);
  widths[0] = narrow;
  trial.grid.setRanges(0, widths);
  return trial;
}

CASE(grids, random) {
  PetscInt count = 12, seed = worldSize();
  ok(PetscOptionsGetInt(nullptr, nullptr, "-random_grids", &count, nullptr));
  ok(PetscOptionsGetInt(nullptr, nullptr, "-seed", &seed, nullptr));
  std::mt19937 random(seed);
  for (PetscInt i = 0; i < count; i++) {
    const Trial trial = randomTrial(random);
    const Outcome swept = holdToPetsc(trial);
    const TSSweptSchedule rival = i % 2 == 0 ? TS_SWEPT_SCHEDULE_HALO : TS_SWEPT_SCHEDULE_CLASSIC;
    const Outcome other = runSwept(trial, scheduleOption(rival, 2 + i % 5));
    expectSchedule(other, rival);
    expect(other.solution == swept.solution, "the same bits on every schedule");
  }
}

CASE(grids, everyProcessGrid) {
  for (const Index &ranks : processGrids(2))
    for (const Form form : bothForms) {
      Trial trial;
      trial.grid.setRanks(ranks, 8);
      trial.grid.dof = 2;
      trial.grid.stencil = DMDA_STENCIL_BOX;
      trial.form = form;
      holdToPetsc(trial);
    }
}

CASE(grids, threeDimensions) {
  Trial trial;
  trial.grid = Grid(3, 6);
  trial.steps = 7;
  trial.grid.stencil = DMDA_STENCIL_BOX;
  holdToPetsc(trial);
  trial.grid.stencil = DMDA_STENCIL_STAR;
  trial.grid.boundary = {DM_BOUNDARY_GHOSTED, DM_BOUNDARY_NONE, DM_BOUNDARY_MIRROR};
  trial.form = Form::vecs;
  holdToPetsc(trial);
}

CASE(grids, anyNumberOfSteps) {
  Trial trial;
  trial.options = "-ts_rk_type 3 -ts_swept_depth 4";
  for (trial.steps = 1; trial.steps <= 8; trial.steps++) holdToPetsc(trial);
}

CASE(grids, noStencil) {
  Trial trial;
  trial.grid.width = 0;
  trial.grid.dof = 2;
  holdToPetsc(trial);
}

CASE(grids, tooNarrowToSweep) {
  if (worldSize() == 1) return;
  for (const auto &[narrow, width] : {std::pair{1, 1}, {2, 2}, {3, 2}})
    expectMention(holdFallbackToPetsc(withNarrowBlock(narrow, width)).why, "block");
}

CASE(grids, narrowBlockLimitsTheDepth) {
  if (worldSize() == 1) return;
  Trial trial = withNarrowBlock(5, 1);
  trial.options += " -ts_swept_depth 8";
  std::string view;
  trial.drive = [&](Solver &solver) {
    solver.solve();
    view = solver.view();
  };
  const Outcome outcome = holdToPetsc(trial);
  expectEqual(outcome.depth, 2, "the depth");
  expectMention(view, "limited by the narrowest block, of 5 points in x");
}

// Large enough for panels that go in pieces and for blocks that leave the cache.
CASE(large, blocks) {
  Trial trial;
  trial.grid = Grid(2, 260);
  trial.grid.dof = 3;
  trial.grid.boundary[1] = DM_BOUNDARY_GHOSTED;
  trial.steps = 6;
  const Outcome wanted = runPetsc(trial);
  for (const char *options : {"", "-ts_swept_depth 12"}) {
    const Outcome outcome = runSwept(trial, options);
    expectAgreement(outcome, wanted);
    expectSchedule(outcome, TS_SWEPT_SCHEDULE_SWEPT);
  }
}

// A tile at a seam finds its corners at the far corner of the block.
CASE(large, cornersAcrossTwoSeams) {
  Trial trial;
  trial.grid = Grid(2, 420);
  trial.grid.setRanks({1, worldSize(), 1}, 420);
  trial.grid.stencil = DMDA_STENCIL_BOX;
  trial.steps = 3;
  holdToPetsc(trial);
}

CASE(large, manySteps) {
  Trial trial;
  trial.grid = Grid(1, 16);
  trial.options = "-ts_rk_type 3bs -ts_adapt_type none";
  trial.steps = 7001;
  holdToPetsc(trial);
}

CASE(walls, everyMix) {
  Trial trial;
  trial.steps = 7;
  for (std::size_t mix = 1; mix < 16; mix++) {
    trial.grid.boundary = {sweptBoundaries[mix % 4], sweptBoundaries[mix / 4]};
    trial.grid.width = mix % 3 == 0 ? 2 : 1;
    trial.form = bothForms[(mix + mix / 4) % 2];
    holdToPetsc(trial);
  }
}

CASE(walls, ghostValuesFromTheCallback) {
  for (PetscInt dim = 1; dim <= 2; dim++)
    for (const Form form : bothForms) {
      Trial trial;
      trial.grid = Grid(dim, 13);
      trial.grid.boundary.fill(DM_BOUNDARY_GHOSTED);
      trial.grid.stencil = DMDA_STENCIL_BOX;
      trial.grid.width = 4 - dim;
      trial.grid.dof = 2;
      trial.form = form;
      trial.steps = 7;
      const Outcome swept = holdToPetsc(trial);
      expect(runSwept(trial, "-ts_swept_schedule halo").solution == swept.solution, "the same bits from halo");
    }
}

CASE(walls, ghostsLeftAtZero) {
  Trial trial;
  trial.grid.boundary.fill(DM_BOUNDARY_GHOSTED);
  trial.model.writesGhosts = false;
  for (const Form form : bothForms) {
    trial.form = form;
    holdToPetsc(trial);
  }
}

// The promise here is the right answer, on whichever schedule.
CASE(walls, oneSidedStencils) {
  for (const PetscInt reach : {2, 3, 8})
    for (const Form form : bothForms) {
      Trial trial;
      trial.grid.boundary.fill(DM_BOUNDARY_NONE);
      trial.model.oneSidedReach = reach;
      trial.form = form;
      trial.steps = 7;
      const Outcome wanted = runPetsc(trial);
      for (const char *options : {"", "-ts_swept_depth 5", "-ts_swept_schedule halo"})
        expectAgreement(runSwept(trial, options), wanted);
    }
}

CASE(walls, twistFallsBack) {
  Trial trial;
  trial.grid.boundary[0] = DM_BOUNDARY_TWIST;
  expectMention(holdFallbackToPetsc(trial).why, "twist");
}

CASE(bits, overDepthsAndSchedules) {
  Trial trial;
  trial.grid = Grid(2, 12);
  trial.grid.dof = 2;
  trial.grid.stencil = DMDA_STENCIL_BOX;
  trial.options = "-ts_rk_type 5dp -ts_adapt_type none";
  trial.steps = 9;
  const Outcome classic = runSwept(trial, "-ts_swept_schedule classic");
  expectSchedule(classic, TS_SWEPT_SCHEDULE_CLASSIC);
  for (const TSSweptSchedule schedule : {TS_SWEPT_SCHEDULE_SWEPT, TS_SWEPT_SCHEDULE_HALO})
    for (const PetscInt depth : {1, 2, 5, 1000}) {
      const Outcome outcome = runSwept(trial, scheduleOption(schedule, depth));
      // A halo of depth one is the classic schedule.
      if (schedule != TS_SWEPT_SCHEDULE_HALO || depth > 1) expectSchedule(outcome, schedule);
      if (depth < 1000 && worldSize() > 1) expectEqual(outcome.depth, depth, "the depth");
      expect(outcome.solution == classic.solution, "the classic schedule's bits");
    }
  const Outcome chosen = runSwept(trial, "-ts_swept_schedule auto");
  expect(chosen.schedule != TS_SWEPT_SCHEDULE_AUTO, "the name of the schedule that auto chose");
  expect(chosen.solution == classic.solution, "the classic schedule's bits");
}

// The ranks split into two communicators of every pair of sizes, which solve side by side.
CASE(bits, overRankCounts) {
  Values first;
  for (int size = worldSize(); size > 0; size--) {
    MPI_Comm part = MPI_COMM_NULL;
    MPI_Comm_split(PETSC_COMM_WORLD, worldRank() < size ? 0 : 1, 0, &part);
    Trial trial;
    trial.grid = Grid(2, 0, part);
    trial.grid.points = {43, 29, 1};
    trial.grid.boundary[1] = DM_BOUNDARY_GHOSTED;
    trial.form = bothForms[size % 2];
    const Outcome outcome = runSwept(trial);
    expectSchedule(outcome, TS_SWEPT_SCHEDULE_SWEPT);
    if (first.empty()) first = outcome.solution;
    expect(outcome.solution == first, "the same bits on any number of ranks");
    MPI_Comm_free(&part);
  }
}

struct Witnessed {
  Outcome outcome;
  Traffic traffic;
};

Witnessed witness(Trial trial, PetscInt steps, const std::string &options) {
  Traffic before, after;
  trial.steps = steps;
  trial.drive = [&](Solver &solver) {
    before = trafficSoFar();
    solver.solve();
    after = trafficSoFar();
  };
  Outcome outcome = runSwept(trial, options);
  return {std::move(outcome),
          {after.messages - before.messages, after.bytes - before.bytes, after.collectives - before.collectives}};
}

PetscInt64 sumOverRanks(PetscInt64 value) {
  MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPIU_INT64, MPI_SUM, PETSC_COMM_WORLD);
  return value;
}

// What a solve costs once, such as the check, drops out of the difference between a long and a short one.
CASE(counts, matchWhatMpiAndTheCallbackSee) {
  for (PetscInt dim = 1; dim <= 3; dim++) {
    Trial trial;
    trial.grid = Grid(dim, 6);
    if (dim == 2) trial.grid.boundary[0] = DM_BOUNDARY_NONE;
    const std::string options = "-ts_swept_depth 3 -ts_swept_check none";
    const Witnessed brief = witness(trial, 6, options), longer = witness(trial, 18, options);
    const auto more = [&](TSSweptCounter what) { return longer.outcome.count(what) - brief.outcome.count(what); };
    expectSchedule(longer.outcome, TS_SWEPT_SCHEDULE_SWEPT);
    expectEqual(longer.traffic.messages - brief.traffic.messages, more(TS_SWEPT_COUNTER_MESSAGES), "the messages");
    expectEqual(longer.traffic.bytes - brief.traffic.bytes, more(TS_SWEPT_COUNTER_BYTES), "the bytes");
    expectEqual(longer.traffic.collectives, brief.traffic.collectives, "the collectives");
    expectEqual(more(TS_SWEPT_COUNTER_DELIVERIES), 0, "the further deliveries");
    expectEqual(more(TS_SWEPT_COUNTER_LEVELS), 48, "the further levels");
    expectEqual(longer.outcome.points - brief.outcome.points, 48 * trial.grid.pointCount(), "the further points");
  }
}

CASE(counts, ofTheGuardInALongRun) {
  const Trial trial;
  const Witnessed brief = witness(trial, 24, "-ts_swept_depth 4"), longer = witness(trial, 424, "-ts_swept_depth 4");
  expectSchedule(longer.outcome, TS_SWEPT_SCHEDULE_SWEPT);
  expectEqual(longer.traffic.collectives, brief.traffic.collectives, "the collectives");
  expectEqual(longer.outcome.count(TS_SWEPT_COUNTER_DELIVERIES), brief.outcome.count(TS_SWEPT_COUNTER_DELIVERIES),
              "the deliveries");
  expectAtMost(static_cast<double>(longer.outcome.points - brief.outcome.points),
               (1600 + 1600 / 32.0) * static_cast<double>(trial.grid.pointCount()), "the further points");
}

CASE(counts, followTheSweptRule) {
  for (PetscInt dim = 1; dim <= 3; dim++)
    for (const auto &[steps, depth] : {std::pair{12, 3}, {5, 3}, {4, 1}}) {
      Trial trial;
      trial.grid = Grid(dim, 6);
      trial.steps = steps;
      const Outcome outcome = runSwept(trial, "-ts_swept_depth " + to_string(depth));
      const PetscInt64 levels = PetscInt64{4} * steps, halfCycles = 2 * ((levels / 2 + depth - 1) / depth);
      const PetscInt64 split = trial.grid.splitDirections();
      expectSchedule(outcome, TS_SWEPT_SCHEDULE_SWEPT);
      expectEqual(outcome.count(TS_SWEPT_COUNTER_LEVELS), levels, "the levels");
      expectEqual(sumOverRanks(outcome.count(TS_SWEPT_COUNTER_POINTS)), levels * trial.grid.pointCount(), "the points");
      expectEqual(outcome.count(TS_SWEPT_COUNTER_EXCHANGES), halfCycles * split, "the exchanges");
      // An exchange sends at most one panel in each direction that has neighbours.
      const PetscInt64 messages = outcome.count(TS_SWEPT_COUNTER_MESSAGES);
      expect(messages >= halfCycles * split && messages <= halfCycles * split * split,
             "one to " + to_string(split) + " messages per exchange, not " + to_string(messages) + " in all");

      expectAtMost(static_cast<double>(outcome.count(TS_SWEPT_COUNTER_REDUCTIONS)), 2, "the reductions");
    }
}

CASE(counts, ofTheOtherSchedules) {
  const Trial trial;
  const PetscInt64 levels = PetscInt64{4} * trial.steps, talks = worldSize() > 1 ? 1 : 0;
  const Outcome classic = runSwept(trial, "-ts_swept_schedule classic");
  expectEqual(classic.count(TS_SWEPT_COUNTER_EXCHANGES), talks * levels, "the classic exchanges");
  expectEqual(sumOverRanks(classic.count(TS_SWEPT_COUNTER_POINTS)), levels * trial.grid.pointCount(), "the points");
  const Outcome halo = runSwept(trial, scheduleOption(TS_SWEPT_SCHEDULE_HALO, 5));
  expectEqual(halo.count(TS_SWEPT_COUNTER_EXCHANGES), talks * levels / 5, "the halo exchanges");
}

} // namespace
} // namespace harness
