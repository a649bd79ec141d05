#include "petsc/loop_state.hpp"

#include "petsc/stand_in.hpp"
#include "petsc/time_span.hpp"

#include <petsc/private/tsimpl.h>

namespace tsswept {
namespace {

/// No header has the data of TSADAPTDSP. In all supported versions they are five coefficients, and then the history.
PetscReal *historyOf(TSAdapt adapt) {
  return hasType(adapt, TSADAPTDSP) ? static_cast<PetscReal *>(adapt->data) + 5 : nullptr;
}

} // namespace

PetscErrorCode LoopState::read(TS ts) {
  TSAdapt adapt = nullptr;
  PetscCall(TSGetAdapt(ts, &adapt));
  *this = {
      ts->ptime_prev, ts->ptime_prev_rollback,      ts->steprestart, ts->steprollback, ts->reason == TS_CONVERGED_EVENT,
      ts->reject,     adapt->timestepjustdecreased, nextTarget(ts),  stepPutAside(ts)};
  if (const PetscReal *const history = historyOf(adapt)) std::copy_n(history, filter.size(), filter.begin());
  return PETSC_SUCCESS;
}

PetscErrorCode LoopState::restore(TS ts) const {
  TSAdapt adapt = nullptr;
  PetscCall(TSGetAdapt(ts, &adapt));
  ts->ptime_prev = static_cast<PetscReal>(previous);
  ts->ptime_prev_rollback = static_cast<PetscReal>(before_previous);
  ts->steprestart = restarts ? PETSC_TRUE : PETSC_FALSE;
  ts->steprollback = rolled_back ? PETSC_TRUE : PETSC_FALSE;
  ts->reject = static_cast<PetscInt>(rejections);
  adapt->timestepjustdecreased = static_cast<PetscInt>(steps_without_growth);
  stepPutAside(ts) = static_cast<PetscReal>(put_aside);
  if (PetscReal *const history = historyOf(adapt))
    std::transform(filter.begin(), filter.end(), history, [](double value) { return value > 0 ? value : 1; });
  return PETSC_SUCCESS;
}

} // namespace tsswept
