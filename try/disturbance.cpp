#include "disturbance.hpp"

#include <chrono>
#include <utility>

namespace tsswept_try {
namespace {

/// The wait is a busy one, for the sake of clocks that count processor time.
void spend(double seconds) {
  using Clock = std::chrono::steady_clock;
  for (const auto start = Clock::now(); Clock::now() - start < std::chrono::duration<double>(seconds);) continue;
}

} // namespace

void Delay::inSetUp() {
  if (_per_step > 0 && _in_set_up++ < 4) spend(0.11);
}

/// The first is long enough for a clock that counts whole seconds.
void Delay::inStep() {
  if (_per_step > 0) spend(_per_step + (std::exchange(_stepped, true) ? 0 : 1.05));
}

PetscErrorCode Nudge::apply(TS ts) {
  Vec u = nullptr;
  PetscScalar *values = nullptr;
  PetscInt length = 0;
  PetscCall(TSGetSolution(ts, &u));
  if (!u) return PETSC_SUCCESS; // PETSc will refuse the step.
  PetscCall(VecGetLocalSize(u, &length));
  PetscCall(VecGetArray(u, &values));
  for (PetscInt n = 0; n < length; n++) values[n] *= 1 + (_random() % 2 ? 1 : -1) * PETSC_MACHINE_EPSILON;
  return VecRestoreArray(u, &values);
}

} // namespace tsswept_try
