// Storage for one rank's share of the grid, and the running of plans on it.
#pragma once

#include "engine/panel_exchange.hpp"

#include <cstdint>
#include <map>
#include <tuple>

namespace tsswept {

struct Task {
  Index level; ///< It counts from 1 within the run.
  Box box;
  Box share; ///< This rank answers for this part of the box.
  const View &in, &out;
};

/// The numerical method, as the engine sees it.
class Kernel {
public:
  virtual ~Kernel() = default;
  /// Returns whether it succeeded. The neighbours wait for our panels whatever happens, so errors are kept for later.
  virtual bool advance(const Task &task) noexcept = 0;
  /// The values of `level` that neighbouring points read. They are in the engine's buffer, unless the kernel has its
  /// own.
  virtual const std::vector<View> &values(Index level, const std::vector<View> &buffer) const { return buffer; }
  /// The step state that a point carries from `level` to the next.
  virtual const std::vector<View> &state(Index level) const = 0;
  /// Tells whether both go through the same arrays from either of these levels on.
  virtual bool alike(Index level, Index later) const = 0;
  /// A bound on the scalars per point of either.
  virtual Index mostScalarsSent() const = 0;
  /// Is shown Phase::spared while its values are in place. `done` levels of the run lie before the plan.
  virtual void spare(const Exchange &spared, Index done, const SpanArrays &arrays_of) = 0;
};

struct Work {
  PetscInt64 levels = 0, points = 0, calls = 0, reductions = 0;
  PetscInt64 verified = 0; ///< This many of the levels have been held to an ordinary call.
  Traffic schedule, deliveries;

  void operator+=(const Work &more) {
    levels += more.levels;
    points += more.points;
    calls += more.calls;
    reductions += more.reductions;
    verified += more.verified;
    schedule += more.schedule;
    deliveries += more.deliveries;
  }
};

class Engine {
public:
  /// Storage reaches `extension` points into the neighbours' blocks. A point has `width` values.
  Engine(Partition partition, Index extension, Index width, Storage storage);
  Engine(const Engine &) = delete;
  /// This is collective on the communicator of a PETSc object. Messages travel on that, under tags of their own.
  PetscErrorCode connect(MPI_Comm comm);

  const Partition &partition() const { return _partition; }
  const Wire &wire() const { return _wire; }
  MPI_Comm comm() const { return _wire.comm; }
  /// This must come before the first run.
  void setPieceBytes(Index bytes) { _wire.piece_bytes = bytes; }
  Index extension() const { return _extension; }
  Storage storage() const { return _storage; }
  Index width() const { return _width; }
  Box frame() const { return _partition.extended(_extension).grown(_partition.reach()); }
  Field newField(Index width) const { return {frame(), width, _storage, _partition.home()[0].lo}; }

  /// The input of the next run, which is the result of the last.
  const View &values() const { return _values[0][0]; }
  /// Anyone may use this between runs.
  const View &scratch() const { return _values[1][0]; }

  void swapBuffers() { std::swap(_values[0], _values[1]); }

  /// The last level that is still worth computing. It rides on every message, and a rank takes over a lower one. So
  /// whoever receives values that were never computed learns of that with them.
  Index horizon() const { return _horizon; }
  void haltAfter(Index level) { _horizon = std::min(_horizon, level); }
  void clearHorizon() { _horizon = no_horizon; }
  static constexpr Index no_horizon = 1 << 24, void_horizon = -1;

  /// Does one task on this rank, unless it lies beyond the horizon. Returns false if the kernel fails.
  bool perform(const Task &task, Kernel &kernel);

  /// See strips().
  std::vector<Box> stripsOfRun(Index levels, const Choice &choice, const Kernel &kernel);

  /// Collective, like all that follow. `done` levels of the run lie behind.
  PetscErrorCode run(Index done, Index levels, const Choice &choice, Kernel &kernel);
  /// The first word of each note is the horizon.
  PetscErrorCode exchange(PanelExchange &transfer, const SpanArrays &arrays_of, Traffic &traffic,
                          const Meanwhile &meanwhile = {});
  /// Exchanges these arrays outside the schedule.
  PetscErrorCode exchange(const Exchange &planned, const std::vector<View> &arrays, const Meanwhile &meanwhile = {});
  /// Extends arrays from the home block by `layers` of points.
  PetscErrorCode spread(const std::vector<View> &arrays, Index layers, const Meanwhile &meanwhile = {}) {
    return exchange(tsswept::spread(_partition, layers), arrays, meanwhile);
  }
  struct Parcel {
    View array;
    Whereabouts whereabouts;
  };
  PetscErrorCode deliver(const std::vector<Parcel> &parcels, const Meanwhile &meanwhile = {});
  PetscErrorCode reduce(std::vector<std::uint64_t> &words, MPI_Op op);
  /// Gives all ranks the lowest horizon.
  PetscErrorCode agreeOnHorizon();
  /// Says for each count whether all ranks have the same.
  PetscErrorCode compare(const std::vector<std::size_t> &counts, std::vector<bool> &same);

  Work work;

private:
  struct Program {
    Plan plan;
    std::vector<PanelExchange> transfers; ///< There is one for each phase.
  };

  using Sequence = std::vector<std::pair<Program *, Index>>; ///< Each is played this many times.

  Program &program(const Choice &choice, const Kernel &kernel);
  Sequence sequenceFor(Index levels, const Choice &choice, const Kernel &kernel);
  void stamp(const PanelExchange &transfer) const;
  void heed(const PanelExchange &transfer);
  PetscErrorCode play(Program &program, Index levels_done, bool as_before, Kernel &kernel);

  Partition _partition;
  Index _extension, _width, _horizon = no_horizon;
  Storage _storage;
  Wire _wire;
  std::array<Field, 2> _buffers;
  std::array<std::vector<View>, 2> _values; ///< Each buffer is a list here, by parity of level.
  std::map<std::tuple<Schedule, int, Extents, bool, Rule>, Program> _programs;
};

} // namespace tsswept
