// A Vec of the program's, held for all points that this rank may evaluate.
#pragma once

#include "equation/grid.hpp"

namespace tsswept {

struct Replica {
  Owned<Vec> vec;
  Grid grid;         ///< This describes the Vec's own DMDA.
  GhostRules stored; ///< They say what the field holds beyond the grid.
  bool local = false;
  /// The right-hand side writes to it in every call, so the program's changes to it need no watching. Each rank finds
  /// this out for itself.
  bool work_space = false;
  /// A local Vec's values beyond a wall are its own. Otherwise they are zeros, or the mirror image.
  bool own_wall_values = true;
  /// Some of them are not zero and lie at the solution's seam, where the field holds the other end of the grid.
  bool loses_wall_values = false;
  Field field;
  PetscScalar *masked_memory = nullptr; ///< The Vec's values are here while it stands in for a box.

  /// Fails, saying why, unless the Vec belongs to a DMDA with the points and blocks of `main`.
  PetscErrorCode describe(const Grid &main, Vec source, DM its_dm);
  /// The home block. For a local Vec also the ghost points beyond a wall, which only the program sets.
  Box owned() const;
  /// The values that the Vec has now.
  View contents() const;
};

/// Tells whether the fields still have the values of this rank's part of the Vecs. Work space does not count.
bool upToDate(const std::vector<Replica> &replicas);

/// Counts the references to the Vecs.
PetscInt holdersOf(const std::vector<Replica> &replicas);

/// Gives the home block of all work space its Vec's values again, and tells whether it had others.
bool renewWorkSpace(std::vector<Replica> &replicas);

/// Appends a replica for each of the Vecs that the program has registered.
PetscErrorCode describeCoefficients(const Grid &main, const std::vector<Vec> &vecs, bool own_wall_values,
                                    std::vector<Replica> &replicas);
/// This is collective. Reads the Vecs again, in one exchange. If `peers` is given, that is with those ranks alone.
PetscErrorCode refresh(Engine &engine, std::vector<Replica> &replicas, const std::vector<int> *peers = nullptr);

} // namespace tsswept
