// Finds out whether a right-hand side gives the same on boxes as on its own block, in steps that each make the next
// one harmless: the block under the mask, then boxes inside it, and only then boxes outside.
#pragma once

#include "guard/probe.hpp"

namespace tsswept {

struct Verdict {
  Fault fault = Fault::None;
  Index margin = 1;             ///< see Partition
  bool walls_unwritten = false; ///< F is not set on a wall, where PETSc's work Vecs then stay zero
};

/// All functions are collective, give all ranks the same verdict, and overwrite the engine's values.
class Check {
public:
  /// The first is the present; the others lie further on in the solve.
  using Instants = std::array<Instant, 4>;

  Check(TS ts, const Grid &grid, Engine &engine) : _ts(ts), _grid(grid), _engine(engine), _ordinary(ts, grid) {}

  /// Calls the right-hand side as PETSc does, so that it can set up what it keeps. An error here is the program's own.
  PetscErrorCode warmUp(const Instant &now, Fault &fault);
  PetscErrorCode full(Rhs &rhs, const Instants &instants, Verdict &verdict);
  /// For a later solve, in which the context may have changed: whether the rims of the blocks still pass.
  PetscErrorCode repeat(Rhs &rhs, const Instants &instants, Verdict &verdict);

  Index points = 0; ///< evaluated so far

private:
  PetscErrorCode prepare(const Instant &now, Fault &fault, double &traffic);
  void callOrdinarily(const Instant &now, Fault &fault, double &traffic);
  PetscErrorCode share(Fault local, Verdict &verdict);
  void tryInPlace(Probe &probe, Rhs &rhs, const Instants &instants) const;
  PetscErrorCode tryBoxes(Probe &probe, Rhs &rhs, const Instants &instants, Verdict &verdict);
  PetscErrorCode checkMemory(Probe &probe, const Instant &now, std::optional<std::uint64_t> before, Verdict &verdict);
  void watchHome(Probe &probe, Rhs &rhs, const Instant &instant, const View &expected, Verdict &verdict) const;
  PetscErrorCode enterAlone(Probe &probe, const Instants &instants, int first_colour) const;
  void checkLoopBounds(Probe &probe, Rhs &rhs, const Instant &now) const;
  Index rimWidth(int d) const;
  Index findMargin(Probe &probe, const Instant &now) const;
  void checkInside(Probe &probe, const Instant &instant) const;
  PetscErrorCode checkOutside(Probe &probe, const Instants &instants, bool scratch_holds_present);

  TS _ts;
  const Grid &_grid;
  Engine &_engine;
  CollectiveRhs _ordinary;
  double _usual_traffic = 0; ///< of one ordinary call
  double _seconds = 0;       ///< that it took
};

} // namespace tsswept
