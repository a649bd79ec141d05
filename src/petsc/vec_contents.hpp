// The values in some Vecs, to be put back later.
#pragma once

#include "petsc/compat.hpp"

#include <petscdm.h>

#include <map>
#include <vector>

namespace tsswept {

/// It holds no references, and no Vec may be masked.
class VecContents {
public:
  /// Forgets all others.
  void save(const std::vector<Vec> &vecs);
  /// It is null for a Vec that has not been saved.
  const PetscScalar *savedOf(Vec vec) const;
  /// Those that have not been saved get zeros, as they were made with.
  void restore(const std::vector<Vec> &vecs) const;

private:
  std::map<PetscObjectId, std::vector<PetscScalar>> _values;
};

std::vector<Vec> pooledVecs(const std::vector<DM> &dms);

} // namespace tsswept
