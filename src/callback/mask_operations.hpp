// What PETSc's operations on DMDAs and Vecs do under the mask.
#pragma once

#include "petsc/masked_dm.hpp"
#include "petsc/stand_in.hpp"

namespace tsswept {

/// They take no context, and so act for the masks that are on.
class MaskOperations {
public:
  static const VecHooks of_vecs;
  static const MaskedDM::Operations of_dms;

private:
  struct Work;
};

} // namespace tsswept
