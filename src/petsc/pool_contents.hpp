// The values in the Vecs of some DMs' pools, to be put back later.
//
// A callback finds there what its last call has left, and may rely on that, as for the ghost points beyond a wall. So
// what calls at a later time have left must go, before earlier ones are made.
#pragma once

#include "petsc/compat.hpp"

#include <petscdm.h>

#include <map>
#include <vector>

namespace tsswept {

/// The DMs must not be masked.
class PoolContents {
public:
  void save(const std::vector<DM> &dms);
  /// Vecs that are new since then get zeros, as they were made with.
  void restore(const std::vector<DM> &dms) const;

private:
  std::map<PetscObjectId, std::vector<PetscScalar>> _values;
};

} // namespace tsswept
