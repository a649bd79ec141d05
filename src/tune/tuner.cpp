#include "tune/tuner.hpp"

#include <unistd.h>

namespace tsswept {
namespace {

int dimensionOf(const Partition &partition) {
  return static_cast<int>(
      std::count_if(partition.axes.begin(), partition.axes.end(), [](const Axis &axis) { return axis.reach > 0; }));
}

/// Two buffers of values, the registers, and the callback's input and output.
Index bytesPerPoint(const Scheme &scheme, Index width) {
  return (4 + scheme.registers) * width * static_cast<Index>(sizeof(PetscScalar));
}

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

template <class Action> PetscErrorCode timeRepeatedly(std::vector<double> &seconds, Action &&action) {
  for (double &time : seconds) {
    const double start = MPI_Wtime();
    PetscCall(action());
    time = MPI_Wtime() - start;
  }
  std::sort(seconds.begin(), seconds.end());
  return PETSC_SUCCESS;
}

/// Times a tile, a narrow strip of it, and a corner of that.
PetscErrorCode measureWork(Engine &engine, Integrator &integrator, Equation &equation, const Instant &now,
                           const Extents &tile, Costs &costs, Index &points) {
  const Partition &partition = engine.partition();
  const Box home = partition.home();
  Box large = home, small = home;
  for (int d = 0; d < directions; d++) {
    const auto cutTo = [&](Index size) {
      return home[d].size() < size + partition.margin ? home[d].hi : home[d].lo + size;
    };
    small[d].hi = cutTo(partition.margin);
    if (tile[d] > 0) large[d].hi = cutTo(std::max(tile[d], partition.margin));
  }
  const Box strip = large.with(0, small[0]);
  const Equation::Visit visit(equation);
  std::vector<double> best;
  for (const Box &box : {large, strip, small}) {
    std::vector<double> seconds(3);
    PetscCall(timeRepeatedly(seconds, [&] { return integrator.rehearse(box, now, equation); }));
    best.push_back(seconds[0]);
    points += 3 * box.volume();
  }
  const auto slope = [](double rise, Index run) {
    return run > 0 ? std::max(rise, 0.0) / static_cast<double>(run) : 0;
  };
  costs.per_point = slope(best[0] - best[1], large.volume() - strip.volume());
  costs.per_row = slope(best[1] - best[2] - costs.per_point * static_cast<double>(strip.volume() - small.volume()),
                        strip.rows() - small.rows());
  costs.per_call = best[2];
  return PETSC_SUCCESS;
}

struct ExchangeTime {
  double seconds = 0, sending = 1, messages = 0, bytes = 0;
};

/// Exchanges are timed in pairs: a rank that lags finds its message waiting, and then waits twice as long for the next.
PetscErrorCode timeExchange(Engine &engine, Index layers, Index piece_bytes, std::size_t pairs, ExchangeTime &result) {
  const std::vector<View> arrays{engine.scratch()};
  const Cargo cargo = [&](const Span &) -> const std::vector<View> & { return arrays; };
  Courier courier(spread(engine.partition(), layers), engine.partition(), {engine.comm(), piece_bytes}, engine.width(),
                  0);
  const auto exchange = [&] {
    Traffic traffic;
    PetscCall(courier.expect(cargo));
    const double start = MPI_Wtime();
    PetscCall(courier.send(cargo, traffic));
    result = {0, std::min(result.sending, MPI_Wtime() - start), static_cast<double>(traffic.messages),
              static_cast<double>(traffic.bytes)};
    PetscCall(courier.receive(cargo));
    return courier.drain();
  };
  std::vector<double> seconds(pairs);
  PetscCall(exchange());
  PetscCall(timeRepeatedly(seconds, [&] {
    PetscCall(exchange());
    return exchange();
  }));
  result.seconds = seconds[(pairs - 1) / 2] / 2;
  return PETSC_SUCCESS;
}

/// With the real neighbours: one layer, and as many as the storage has.
PetscErrorCode measureNetwork(Engine &engine, bool choose_pieces, Costs &costs) {
  if (engine.partition().splitDirections() == 0) return PETSC_SUCCESS;
  ExchangeTime thin, thick, chopped;
  PetscCall(timeExchange(engine, 1, Wire::network_piece, 4, thin));
  PetscCall(timeExchange(engine, engine.extension(), Wire::network_piece, 2, thick));

  // Small pieces can only pay where a message is very cheap.
  std::vector<std::uint64_t> against{!choose_pieces || thin.seconds > 5e-6};
  PetscCall(engine.reduce(against, MPI_MAX));
  if (!against[0]) {
    PetscCall(timeExchange(engine, engine.extension(), Wire::shared_memory_piece, 2, chopped));
    against[0] = chopped.seconds > 0.9 * thick.seconds;
    PetscCall(engine.reduce(against, MPI_MAX));
  }
  if (!against[0]) {
    engine.setPieceBytes(Wire::shared_memory_piece);
    thick = chopped;
  }
  // To receive a message keeps a rank about twice as busy as to send it, and no overlap hides that.
  const double handling = std::min(3 * thin.sending, thin.seconds);
  costs.per_message = handling / thin.messages;
  costs.per_byte =
      thick.bytes > thin.bytes ? std::max(thick.seconds - thin.seconds, 0.0) / (thick.bytes - thin.bytes) : 0;
  costs.latency = thin.seconds - handling;
  return PETSC_SUCCESS;
}

std::vector<int> depthsToTry(int most, bool fixed) {
  std::vector<int> depths;
  for (int depth = most; depth > 0; depth = fixed ? 0 : std::min(depth - 1, (3 * depth + 1) / 4))
    depths.push_back(depth);
  return depths;
}

double predict(const Partition &partition, const Choice &choice, const Scheme &scheme, Index width,
               const Costs &costs) {
  PointSize size{static_cast<double>(width * sizeof(PetscScalar)), 0, scheme.registers};
  for (const Level &level : scheme.levels)
    size.state += size.values * static_cast<double>(level.carried.size()) / static_cast<double>(scheme.levels.size());
  const Plan plan = makePlan(partition, choice.schedule, choice.depth, choice.tiling);
  // Tiles were timed in the cache. They are fetched from memory, and written back, once per depth.
  constexpr double memory_bytes_per_second = 1e10;
  const bool tiled = choice.tiling.size != Extents{};
  const auto bytes = static_cast<double>(tiled ? partition.home().volume() * bytesPerPoint(scheme, width) : 0);
  return timePerLevel(plan, partition, costs, size) + bytes / memory_bytes_per_second / choice.depth;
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

/// For single steps at least.
bool usesHalo(const Settings &settings) {
  const TSSweptSchedule asked = settings.schedule.value_or(TS_SWEPT_SCHEDULE_AUTO);
  return asked == TS_SWEPT_SCHEDULE_HALO || asked == TS_SWEPT_SCHEDULE_AUTO;
}

std::string whyTooNarrow(const Partition &partition, const Settings &settings) {
  const Schedule asked = settings.schedule == TS_SWEPT_SCHEDULE_HALO ? Schedule::Halo : Schedule::Swept;
  const int least_depth = asked == Schedule::Halo ? 2 : 1;
  if (settings.schedule == TS_SWEPT_SCHEDULE_AUTO || depthLimit(partition, asked).depth >= least_depth) return "";
  return "the blocks are too narrow, because of " + describeLimit(partition, asked) +
         ". Use fewer ranks or a larger grid";
}

} // namespace

DepthRange::DepthRange(const Partition &partition, const Settings &settings, const Scheme &scheme, Index width) {
  const bool fixed = settings.depth != PETSC_DECIDE;
  const int dimension = dimensionOf(partition);
  const Index reach = partition.axes[0].reach;
  // Beyond these depths the storage grows, and no latency is left to hide.
  const bool large = partition.largestBlock() * bytesPerPoint(scheme, width) > 1 << 22;
  const Index cap =
      fixed ? std::min<Index>(settings.depth, 1 << 12) : std::array{512, 64, 16}[dimension - 1] / (large ? 2 : 1);
  const auto limited = [&](Schedule schedule, Index most) {
    return static_cast<int>(std::min<Index>(depthLimit(partition, schedule).depth, most));
  };

  // Nor does a halo pay that is several times the size of the block.
  Index halo_cap = cap;
  for (const Axis &axis : partition.axes)
    if (axis.split() && !fixed)
      halo_cap = std::min(halo_cap, std::max<Index>(axis.narrowest() / reach / partition.splitDirections(), 2));

  const TSSweptSchedule asked = settings.schedule.value_or(TS_SWEPT_SCHEDULE_SWEPT);
  const bool any = asked == TS_SWEPT_SCHEDULE_AUTO;
  _most = {any || asked == TS_SWEPT_SCHEDULE_SWEPT ? limited(Schedule::Swept, cap) : 0,
           any || asked == TS_SWEPT_SCHEDULE_HALO ? limited(Schedule::Halo, halo_cap) : 0, 1};
  if (usesHalo(settings)) _single = limited(Schedule::Halo, std::min(cap, static_cast<Index>(scheme.levels.size())));
  _extension = reach * std::max({inputReach(Schedule::Swept, most(Schedule::Swept)), most(Schedule::Halo), _single});
}

PetscErrorCode tune(Engine &engine, Integrator &integrator, Equation &equation, const Instant &now,
                    const Settings &settings, Tuning &tuning, Index &points) {
  const Partition &partition = engine.partition();
  const Scheme &scheme = integrator.scheme();
  const Extents tile = tileSize(partition, bytesPerPoint(scheme, engine.width()));
  const DepthRange range(partition, settings, scheme, engine.width());
  Costs &costs = tuning.costs;
  PetscCall(measureNetwork(engine, settings.depth == PETSC_DECIDE, costs));
  PetscCall(measureWork(engine, integrator, equation, now, tile, costs, points));

  const auto bothOrders = [&](Schedule schedule, const std::vector<int> &depths, std::vector<Candidate> &list) {
    for (const int depth : depths)
      for (const bool overlap : {false, true}) {
        const Choice choice{schedule, depth, {tile, overlap}};
        list.push_back({choice, predict(partition, choice, scheme, engine.width(), costs)});
      }
  };
  const bool fixed = settings.depth != PETSC_DECIDE, any = settings.schedule == TS_SWEPT_SCHEDULE_AUTO;
  const bool halo_possible = depthLimit(partition, Schedule::Halo).depth > 1;
  std::vector<int> halo_depths = depthsToTry(halo_possible ? range.most(Schedule::Halo) : 0, fixed);
  if (any && !halo_depths.empty() && halo_depths.back() == 1) halo_depths.pop_back(); // that is the classic schedule

  std::vector<Candidate> runs, single_steps, classic;
  bothOrders(Schedule::Swept, depthsToTry(range.most(Schedule::Swept), fixed), runs);
  bothOrders(Schedule::Halo, halo_depths, runs);
  if (any || runs.empty()) bothOrders(Schedule::Classic, {1}, runs);
  bothOrders(halo_possible || scheme.levels.size() == 1 ? Schedule::Halo : Schedule::Classic, {range.single()},
             single_steps);
  bothOrders(Schedule::Classic, {1}, classic);
  PetscCall(takeSlowestRank(engine.comm(), {&runs, &single_steps, &classic}));

  tuning.runs = fastest(runs).choice;
  tuning.single_step = usesHalo(settings) ? fastest(single_steps).choice : tuning.runs;
  tuning.too_narrow = whyTooNarrow(partition, settings);
  tuning.seconds_per_level = fastest(runs).seconds;
  tuning.classic_seconds_per_level = classic.front().seconds;
  return PETSC_SUCCESS;
}

} // namespace tsswept
