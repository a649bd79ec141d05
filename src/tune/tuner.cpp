#include "tune/tuner.hpp"

#include <unistd.h>

namespace tsswept {
namespace {

Index cacheBytes() {
#ifdef _SC_LEVEL2_CACHE_SIZE
  if (const long size = sysconf(_SC_LEVEL2_CACHE_SIZE); size > 0) return size;
#endif
  return 1 << 19;
}

/// Tiles that fill most of the cache, as long in x as can be, because short rows are slow. None if the block fits.
Extents tileSize(const Partition &partition, Index bytes_per_point) {
  const Box home = partition.home();
  if (fitsCache(home.volume() * bytes_per_point)) return {};
  const int dimension = dimensionOf(partition);
  const Index least = 12 * partition.axes[0].reach; // across a tile, which leans by a stencil width per level
  Index points = cacheBytes() * 3 / 4 / bytes_per_point;
  Extents size{};
  for (int d = 0; d < dimension; d++) {
    Index wanted = points;
    for (int later = d + 1; later < dimension; later++) wanted /= least;
    wanted = std::max(wanted, least);
    size[d] = 3 * wanted < 2 * home[d].size() ? wanted : 0;
    points /= size[d] ? size[d] : home[d].size();
  }
  return size;
}

std::vector<int> depthsToTry(int most, bool fixed) {
  std::vector<int> depths;
  for (int depth = most; depth > 0; depth = fixed ? 0 : std::min(depth - 1, (3 * depth + 1) / 4))
    depths.push_back(depth);
  return depths;
}

/// The cost model, for one rank and one problem.
struct Model {
  const Partition &partition;
  const Costs &costs;
  PointSize size;
  bool guarded;
  double memory_seconds; ///< A block that exceeds the cache takes this long to fetch and write back.

  /// In seconds per level, for a halo of this many levels in all, or else for long runs.
  double predict(const Choice &choice, int levels) const {
    if (choice.schedule != Schedule::Swept && levels > choice.depth) {
      const int rest = levels % choice.depth;
      return ((levels - rest) * predict(choice, choice.depth) + (rest > 0 ? rest * predict(choice, rest) : 0)) / levels;
    }
    if (levels == 0) levels = choice.depth;
    if (choice.schedule != Schedule::Swept && guarded)
      return timeOfExactBurst(choice.depth, levels, partition, costs, size) / levels + memory_seconds;
    const Plan plan = makePlan(partition, {choice.schedule, levels, choice.tiling, choice.rule});
    const double guarding = guarded ? timeOfGuarding(plan, partition, costs, size) : 0;
    // Tiles were timed in the cache, where they stay for all levels.
    return (timeOf(plan, partition, costs, size) + guarding) / plan.levels +
           memory_seconds / (choice.tiling.size == Extents{} ? 1 : levels);
  }
};

struct Candidate {
  Choice choice;
  double seconds; ///< This is the time per level.
};

PetscErrorCode takeSlowestRank(MPI_Comm comm, std::initializer_list<std::vector<Candidate> *> lists) {
  std::vector<double> seconds;
  for (const auto *list : lists)
    for (const Candidate &candidate : *list) seconds.push_back(candidate.seconds);
  PetscCallMPI(
      MPI_Allreduce(MPI_IN_PLACE, seconds.data(), static_cast<int>(seconds.size()), MPI_DOUBLE, MPI_MAX, comm));
  auto slowest = seconds.begin();
  for (auto *list : lists)
    for (Candidate &candidate : *list) candidate.seconds = *slowest++;
  return PETSC_SUCCESS;
}

/// The list is in order of preference, for predictions that are too close to tell apart.
const Candidate &fastest(const std::vector<Candidate> &list) {
  double best = list.front().seconds;
  for (const Candidate &candidate : list) best = std::min(best, candidate.seconds);
  return *std::find_if(list.begin(), list.end(),
                       [&](const Candidate &candidate) { return candidate.seconds <= 1.05 * best; });
}

std::string whyTooNarrow(const Partition &partition, const Preferences &preferences) {
  const Schedule asked = preferences.schedule == TS_SWEPT_SCHEDULE_HALO ? Schedule::Halo : Schedule::Swept;
  const int least_depth = asked == Schedule::Halo ? 2 : 1;
  if (preferences.schedule == TS_SWEPT_SCHEDULE_AUTO || depthLimit(partition, asked).depth >= least_depth) return "";
  return "the blocks are too narrow, because of " + describeLimit(partition, asked) +
         ". Use fewer ranks or a larger grid";
}

} // namespace

bool fitsCache(Index bytes) { return bytes <= 2 * cacheBytes(); }

PetscErrorCode tune(Engine &engine, StageKernel &kernel, Equation &equation, const Instant &now,
                    const Preferences &preferences, Tuning &tuning, Index &points) {
  const Partition &partition = engine.partition();
  const Scheme &scheme = kernel.scheme();
  const Index bytes_per_point = kernel.scalarsPerPoint() * static_cast<Index>(sizeof(PetscScalar));
  const Extents tile = tileSize(partition, bytes_per_point);
  const DepthRange range(partition, preferences, scheme, engine.width());
  const bool fixed = preferences.depthIsFixed(), any = preferences.schedule == TS_SWEPT_SCHEDULE_AUTO;
  PetscCall(measureNetwork(engine, !fixed, tuning.costs));
  PetscCall(measureWork(engine, kernel, equation, now, tile, tuning.costs, points));
  constexpr double memory_bytes_per_second = 1e10; // The last cache gives a small block four times as much.
  const auto bytes = static_cast<double>(tile == Extents{} ? 0 : partition.home().volume() * bytes_per_point);
  const Model model{partition, tuning.costs, kernel.pointSize(), preferences.guarded,
                    bytes / memory_bytes_per_second / (bytes < 1 << 24 ? 4 : 1)};

  const auto add = [&](std::vector<Candidate> &list, Schedule schedule, const std::vector<int> &depths,
                       Rule rule = Rule::Paper, int levels = 0) {
    const bool exact = preferences.guarded && schedule != Schedule::Swept; // which evaluates the block in one call
    for (const int depth : depths)
      for (const bool overlap : {false, true}) {
        const Choice choice{schedule, depth, {exact ? Extents{} : tile, overlap}, rule};
        // A depth that is set gives the same plan on every run.
        if (overlap ? !exact : exact || !fixed) list.push_back({choice, model.predict(choice, levels)});
      }
  };
  const int halo_limit = depthLimit(partition, Schedule::Halo).depth, levels = static_cast<int>(scheme.levels.size());
  std::vector<int> halo_depths = depthsToTry(halo_limit > 1 ? range.most(Schedule::Halo) : 0, fixed);
  if (any && !halo_depths.empty() && halo_depths.back() == 1) halo_depths.pop_back(); // that is the classic schedule
  const auto stored_depth = static_cast<int>(range.extension() / partition.axes[0].reach);

  std::vector<Candidate> runs, cones, single_steps, exact_runs, classic, halos;
  add(runs, Schedule::Swept, depthsToTry(range.most(Rule::Paper), fixed));
  add(cones, Schedule::Swept, depthsToTry(range.most(Rule::Cone), fixed), Rule::Cone);
  add(runs, Schedule::Halo, halo_depths);
  if (any || (runs.empty() && cones.empty())) add(runs, Schedule::Classic, {1});
  add(single_steps, halo_limit > 1 || levels == 1 ? Schedule::Halo : Schedule::Classic,
      depthsToTry(range.single(), fixed), Rule::Paper, levels);
  add(exact_runs, Schedule::Halo,
      depthsToTry(preferences.guarded ? std::min({halo_limit, stored_depth, 32}) : 1, fixed));
  add(classic, Schedule::Classic, {1});
  classic[0].seconds += (preferences.waits_per_call - 1) * (tuning.costs.latency + tuning.costs.per_message);
  add(halos, Schedule::Halo, depthsToTry(std::max(range.autoHalo(), 1), fixed));
  PetscCall(takeSlowestRank(engine.comm(), {&runs, &cones, &single_steps, &exact_runs, &classic, &halos}));

  if (!cones.empty() && (runs.empty() || fastest(cones).seconds < fastest(runs).seconds)) runs = cones;
  tuning.runs = fastest(runs).choice;
  tuning.single_step = preferences.allowsHalo() ? fastest(single_steps).choice : tuning.runs;
  tuning.single_levels = levels;
  tuning.exact_runs = tuning.runs.schedule == Schedule::Swept ? fastest(exact_runs).choice : tuning.runs;
  tuning.too_narrow = whyTooNarrow(partition, preferences);
  tuning.seconds = fastest(runs).seconds;
  tuning.classic_seconds = classic.front().seconds;
  tuning.halo_seconds = fastest(halos).seconds;
  return PETSC_SUCCESS;
}

PetscErrorCode Tuning::view(PetscViewer ascii) const {
  PetscCall(PetscViewerASCIIPrintf(ascii,
                                   "  measured network: latency %.3g us, %.3g us per message, %.3g ns per byte\n",
                                   1e6 * costs.latency, 1e6 * costs.per_message, 1e9 * costs.per_byte));
  PetscCall(PetscViewerASCIIPrintf(ascii, "  measured work: %.3g ns per point, %.3g ns per row, %.3g ns per call\n",
                                   1e9 * costs.per_point, 1e9 * costs.per_row, 1e9 * costs.per_call));
  return PETSC_SUCCESS;
}

} // namespace tsswept
