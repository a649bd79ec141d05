// The ordinary call on a state of a run, to which all calls on boxes are held.
#pragma once

#include "callback/footprint.hpp"
#include "callback/trial.hpp"
#include "equation/replica.hpp"
#include "method/box_function.hpp"
#include "petsc/registration.hpp"

namespace tsswept {

/// No mask may be on. To save a wait, an exchange may be served from the ghost values that came with the state.
class Reference {
public:
  Reference(TS ts, const Grid &grid, const std::vector<Replica> &replicas)
      : _ts(ts), _grid(grid), _replicas(replicas) {}

  /// This is collective, and an error is the program's own. The exchange of U is served if the values are `ghosted`.
  PetscErrorCode callTogether(const Instant &instant, const View &values, bool ghosted, Finding &finding);

  /// This needs no other rank. The exchanges of U and of coefficients are served, and any other message is held back.
  /// callTogether() must have come before.
  Finding callAlone(Trial &trial, const Registration &registration, const Instant &instant, const View &values);

  /// The result of the last call.
  Vec slope() const { return _slope; }

  int scatters = 0; ///< The last call together has had this many on the solution's DMDA.

private:
  void load(const View &values);
  bool serve(DM dm, Vec from, Vec to, const View &values) const;

  TS _ts;
  const Grid &_grid;
  const std::vector<Replica> &_replicas;
  Owned<Vec> _state, _slope;
  std::vector<PetscObjectState> _states; ///< The replicas' Vecs were in these when the call began.
};

} // namespace tsswept
