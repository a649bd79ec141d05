#pragma once

#include "petsc/registration.hpp"

#include <functional>

namespace tsswept {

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
