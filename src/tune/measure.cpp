#include "tune/measure.hpp"

namespace tsswept {
namespace {

template <class Action> PetscErrorCode timeRepeatedly(std::vector<double> &seconds, Action &&action) {
  for (double &time : seconds) {
    const double start = MPI_Wtime();
    PetscCall(action());
    time = MPI_Wtime() - start;
  }
  std::sort(seconds.begin(), seconds.end());
  return PETSC_SUCCESS;
}

struct ExchangeTime {
  double seconds = 0, sending = 1, messages = 0, bytes = 0;
};

/// Exchanges are timed in pairs: a rank that lags finds its message waiting, and then waits twice as long for the next.
PetscErrorCode timeExchange(Engine &engine, Index layers, Index piece_bytes, bool warm_up, std::size_t pairs,
                            ExchangeTime &result) {
  const std::vector<View> arrays{engine.scratch()};
  const SpanArrays arrays_of = [&](const Span &) -> const std::vector<View> & { return arrays; };
  Wire wire = engine.wire();
  wire.piece_bytes = piece_bytes;
  PanelExchange transfer(spread(engine.partition(), layers), engine.partition(), wire, engine.width(), 0);
  const auto exchange = [&] {
    Traffic traffic;
    PetscCall(transfer.expect(arrays_of));
    const double start = MPI_Wtime();
    PetscCall(transfer.send(arrays_of, traffic));
    result = {0, std::min(result.sending, MPI_Wtime() - start), static_cast<double>(traffic.messages),
              static_cast<double>(traffic.bytes)};
    PetscCall(transfer.receive());
    return transfer.drain();
  };
  std::vector<double> seconds(pairs);
  if (warm_up) PetscCall(exchange());
  PetscCall(timeRepeatedly(seconds, [&] {
    PetscCall(exchange());
    return exchange();
  }));
  result.seconds = seconds[(pairs - 1) / 2] / 2;
  return PETSC_SUCCESS;
}

} // namespace

/// Times a tile, a narrow strip of it, and a corner of that.
PetscErrorCode measureWork(Engine &engine, StageKernel &kernel, Equation &equation, const Instant &now,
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
  const Equation::Session session(equation);
  std::vector<double> best;
  for (const Box &box : {large, strip, small}) {
    std::vector<double> seconds(large.volume() < 1 << 14 ? 5 : 3); // The first calls find the caches cold.
    PetscCall(timeRepeatedly(seconds, [&] {
      const PetscErrorCode error = kernel.rehearse(box, now, equation);
      return std::exchange(equation.finding, {}) ? PETSC_SUCCESS : error; // the run will find it again
    }));
    best.push_back(seconds[0]);
    points += static_cast<Index>(seconds.size()) * box.volume();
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

/// Times exchanges with the real neighbours, of one layer and of as many as the storage has.
PetscErrorCode measureNetwork(Engine &engine, bool thoroughly, Costs &costs) {
  if (engine.partition().splitDirections() == 0) return PETSC_SUCCESS;
  ExchangeTime thin, thick, chopped;
  PetscCall(timeExchange(engine, 1, Wire::network_piece, false, 2, thin));
  // Where an exchange takes long, or there is little to choose, a few tell enough.
  std::vector<std::uint64_t> brief{!thoroughly || thin.seconds > 2e-5};
  PetscCall(engine.reduce(brief, MPI_MAX));
  if (!brief[0]) PetscCall(timeExchange(engine, 1, Wire::network_piece, true, 4, thin));
  PetscCall(timeExchange(engine, engine.extension(), Wire::network_piece, true, brief[0] ? 1 : 2, thick));
  if (!brief[0]) { // Small pieces can only pay where a message is very cheap.
    PetscCall(timeExchange(engine, engine.extension(), Wire::shared_memory_piece, true, 2, chopped));
    std::vector<std::uint64_t> against{thin.seconds > 5e-6 || chopped.seconds > 0.9 * thick.seconds};
    PetscCall(engine.reduce(against, MPI_MAX));
    if (!against[0]) engine.setPieceBytes(Wire::shared_memory_piece);
    if (!against[0]) thick = chopped;
  }
  // To receive a message keeps a rank about twice as busy as to send it, and no overlap hides that.
  const double handling = std::min(3 * thin.sending, thin.seconds);
  costs.per_message = handling / thin.messages;
  costs.per_byte =
      thick.bytes > thin.bytes ? std::max(thick.seconds - thin.seconds, 0.0) / (thick.bytes - thin.bytes) : 0;
  costs.latency = thin.seconds - handling;
  return PETSC_SUCCESS;
}

} // namespace tsswept
