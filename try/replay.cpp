#include "replay.hpp"

#include <cmath>

namespace tsswept_try {

PetscErrorCode Replay::beginStep(TS ts, std::size_t index) {
  _present = nullptr;
  if (index >= _steps.size()) return PETSC_SUCCESS;
  bool controlled = false;
  PetscBool is_rk = PETSC_FALSE;
  PetscCall(TSSetUp(ts));
  PetscCall(controlsError(ts, controlled));
  PetscCall(PetscObjectTypeCompare(reinterpret_cast<PetscObject>(ts), TSRK, &is_rk));
  if (!controlled || !is_rk) return PETSC_SUCCESS;

  _present = &_steps[index];
  TSAdapt adapt = nullptr;
  PetscReal time = 0;
  PetscCall(TSGetAdapt(ts, &adapt));
  PetscCall(TSAdaptSetAlwaysAccept(adapt, PETSC_TRUE));
  PetscCall(TSGetTime(ts, &time));
  PetscReal dt = _present->time - time;
  while (time + dt < _present->time) dt = std::nextafter(dt, PETSC_MAX_REAL); // The last step must not fall short.
  return dt > 0 ? TSSetTimeStep(ts, dt) : PETSC_SUCCESS;
}

PetscErrorCode Replay::endStep(TS ts) {
  if (!_present) return PETSC_SUCCESS;
  PetscCall(TSSetTime(ts, _present->time));
  return TSSetTimeStep(ts, _present->next_dt);
}

} // namespace tsswept_try
