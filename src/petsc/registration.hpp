// The right-hand side that a program has given its TS.
#pragma once

#include "petsc/compat.hpp"

#include <petscdmda.h>

#include <functional>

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

/// Stands between PETSc and the TS's right-hand side for as long as it exists. These may nest.
class Interposed {
public:
  using Call = std::function<PetscErrorCode()>;
  using Around = std::function<PetscErrorCode(PetscReal time, Vec slope, const Call &call)>;

  Interposed(TS ts, Around around);
  Interposed(const Interposed &) = delete;
  ~Interposed();

private:
  static PetscErrorCode enter(TS ts, PetscReal time, Vec state, Vec slope, void *context);

  static inline Interposed *_newest = nullptr; ///< The context stays the program's.
  Interposed *_older;
  TS _ts;
  Around _around;
  Registration::Function _function;
  bool _entered = false;
};

} // namespace tsswept
