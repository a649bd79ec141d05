// The right-hand side that a program has given its TS.
#pragma once

#include "petsc/compat.hpp"

#include <petscdmda.h>

namespace tsswept {

struct Registration {
  using Function = PetscErrorCode (*)(TS, PetscReal, Vec, Vec, void *);
  using LocalFunction = PetscErrorCode (*)(DMDALocalInfo *, PetscReal, void *, void *, void *);

  Function function = nullptr;
  LocalFunction local = nullptr; ///< if it came through DMDATSSetRHSFunctionLocal()
  void *context = nullptr;       ///< of the local function if there is one
  InsertMode mode = INSERT_VALUES;

  PetscErrorCode read(TS ts);
  bool operator==(const Registration &other) const {
    return function == other.function && local == other.local && context == other.context && mode == other.mode;
  }
};

} // namespace tsswept
