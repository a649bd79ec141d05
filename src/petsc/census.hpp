// Which DMDAs exist, and which Vecs were made for them. PETSc keeps no such list, so the DMDA type is wrapped.
#pragma once

#include "petsc/compat.hpp"

#include <vector>

namespace tsswept::census {

/// From then on, counts every new DMDA. Can be repeated.
PetscErrorCode begin();

/// Adds a DMDA that is older than the census. Its later Vecs are counted.
void add(DM dm);
void add(Vec vec, DM dm, bool local);
void remove(Vec vec);
/// Marks a Vec as the library's own. Copies that the program makes of it are the program's.
void claim(Vec vec);

struct Member {
  Vec vec;
  DM dm;
  bool local;
  bool ours = false;
};

// Both are in the order of creation. They hold no references.
/// The DMDA of which this is a global Vec, or null.
DM dmOf(Vec vec);

const std::vector<DM> &dms();
const std::vector<Member> &vecs();

} // namespace tsswept::census
