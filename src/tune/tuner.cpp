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
  if (home.volume() * bytes_per_point <= 2 * cacheBytes()) return {};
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

double predict(const Partition &partition, const Choice &choice, const Scheme &scheme, Index width, const Costs &costs,
               bool exceeds_cache) {
  PointSize size{static_cast<double>(width * sizeof(PetscScalar)), 0, scheme.registers};
  for (const Level &level : scheme.levels)
    size.state += size.values * static_cast<double>(level.carried.size()) / static_cast<double>(scheme.levels.size());
  const Plan plan = makePlan(partition, choice.schedule, choice.depth, choice.tiling);
  // Tiles were timed in the cache. They are fetched from memory, and written back, once per depth.
  constexpr double memory_bytes_per_second = 1e10;
  const auto bytes = static_cast<double>(exceeds_cache ? partition.home().volume() * bytesPerPoint(scheme, width) : 0);
  const int levels_in_cache = choice.tiling.size == Extents{} ? 1 : choice.depth;
  return timePerLevel(plan, partition, costs, size) + bytes / memory_bytes_per_second / levels_in_cache;
}

struct Candidate {
  Choice choice;
  double seconds; ///< per level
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

PetscErrorCode tune(Engine &engine, StageKernel &kernel, Equation &equation, const Instant &now,
                    const Preferences &preferences, Tuning &tuning, Index &points) {
  const Partition &partition = engine.partition();
  const Scheme &scheme = kernel.scheme();
  const Extents tile = tileSize(partition, bytesPerPoint(scheme, engine.width()));
  const DepthRange range(partition, preferences, scheme, engine.width());
  const bool fixed = preferences.depthIsFixed(), any = preferences.schedule == TS_SWEPT_SCHEDULE_AUTO;
  Costs &costs = tuning.costs;
  PetscCall(measureNetwork(engine, !fixed, costs));
  PetscCall(measureWork(engine, kernel, equation, now, tile, costs, points));

  const auto add = [&](Schedule schedule, const std::vector<int> &depths, std::vector<Candidate> &list) {
    const bool exact = preferences.guarded && schedule != Schedule::Swept; // which evaluates the block in one call
    for (const int depth : depths)
      for (const bool overlap : {false, true}) {
        const Choice choice{schedule, depth, {exact ? Extents{} : tile, overlap}};
        if (!(exact && overlap))
          list.push_back({choice, predict(partition, choice, scheme, engine.width(), costs, tile != Extents{})});
      }
  };
  const int halo_limit = depthLimit(partition, Schedule::Halo).depth;
  std::vector<int> halo_depths = depthsToTry(halo_limit > 1 ? range.most(Schedule::Halo) : 0, fixed);
  if (any && !halo_depths.empty() && halo_depths.back() == 1) halo_depths.pop_back(); // that is the classic schedule
  const auto stored_depth = static_cast<int>(range.extension() / partition.axes[0].reach);

  std::vector<Candidate> runs, single_steps, exact_runs, classic;
  add(Schedule::Swept, depthsToTry(range.most(Schedule::Swept), fixed), runs);
  add(Schedule::Halo, halo_depths, runs);
  if (any || runs.empty()) add(Schedule::Classic, {1}, runs);
  add(halo_limit > 1 || scheme.levels.size() == 1 ? Schedule::Halo : Schedule::Classic, {range.single()}, single_steps);
  add(Schedule::Halo, depthsToTry(preferences.guarded ? std::min({halo_limit, stored_depth, 32}) : 1, false),
      exact_runs);
  add(Schedule::Classic, {1}, classic);
  PetscCall(takeSlowestRank(engine.comm(), {&runs, &single_steps, &exact_runs, &classic}));

  tuning.runs = fastest(runs).choice;
  tuning.single_step = preferences.allowsHalo() ? fastest(single_steps).choice : tuning.runs;
  tuning.exact_runs = tuning.runs.schedule == Schedule::Swept ? fastest(exact_runs).choice : tuning.runs;
  tuning.too_narrow = whyTooNarrow(partition, preferences);
  tuning.seconds_per_level = fastest(runs).seconds;
  tuning.classic_seconds_per_level = classic.front().seconds;
  return PETSC_SUCCESS;
}

} // namespace tsswept
