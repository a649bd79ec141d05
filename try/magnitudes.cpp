#include "magnitudes.hpp"

#include <algorithm>
#include <cmath>

namespace tsswept_try {

PetscErrorCode Magnitudes::look(TS ts, Vec u) {
  if (!u) PetscCall(TSGetSolution(ts, &u));
  if (!u) return PETSC_SUCCESS; // PETSc will refuse the call.
  const PetscScalar *array = nullptr;
  PetscInt fields = 1, length = 0;
  PetscCall(VecGetBlockSize(u, &fields));
  PetscCall(VecGetLocalSize(u, &length));
  PetscCall(VecGetArrayRead(u, &array));
  const auto *reals = reinterpret_cast<const PetscReal *>(array);
  bool finite = true;
  peaks.resize(fields);
  for (PetscInt point = 0; point < length / fields; point++)
    for (double &peak : peaks)
      for (int part = 0; part < parts; part++) {
        const double size = std::abs(*reals++);
        if (std::isfinite(size)) peak = std::max(peak, size);
        else finite = false;
      }
  if (finite) not_finite_from.reset();
  else if (!not_finite_from) PetscCall(TSGetStepNumber(ts, &not_finite_from.emplace()));
  return VecRestoreArrayRead(u, &array);
}

} // namespace tsswept_try
