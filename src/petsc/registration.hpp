// The right-hand side that a program has given its TS.
#pragma once

#include "petsc/compat.hpp"

#include <petscdmda.h>

namespace tsswept {

struct Registration {
  using Function = PetscErrorCode (*)(TS, PetscReal, Vec, Vec, void *);
  using LocalFunction = PetscErrorCode (*)(DMDALocalInfo *, PetscReal, void *, void *, void *);

  Function function = nullptr;
  void *context = nullptr;
  /// What `function` wraps, if that came through DMDATSSetRHSFunctionLocal().
  LocalFunction local = nullptr;
  void *local_context = nullptr;
  InsertMode mode = INSERT_VALUES;

  const void *callback() const { return local ? reinterpret_cast<void *>(local) : reinterpret_cast<void *>(function); }
  PetscErrorCode read(TS ts);
  bool operator==(const Registration &other) const {
    return function == other.function && local == other.local && mode == other.mode &&
           (local ? local_context == other.local_context : context == other.context);
  }
};

} // namespace tsswept
