#include "petsc/step_control.hpp"

#include "petsc/time_span.hpp"
#include "system/scoped.hpp"

#include <petsc/private/tsimpl.h>

namespace tsswept {
namespace {

thread_local const TakenStep *asked_about = nullptr; // PETSc's operation takes no context.

PetscErrorCode reportError(TS, NormType, PetscInt *order, PetscReal *error) {
  if (order) *order = asked_about->order;
  *error = asked_about->error.value_or(0);
  return PETSC_SUCCESS;
}

} // namespace

StepControl StepControl::of(TS ts) {
  const _p_TSAdapt &adapt = *ts->adapt;
  return {ts->atol,
          ts->rtol,
          ts->vatol,
          ts->vrtol,
          adapt.wnormtype == NORM_INFINITY,
          adapt.ignore_max,
          adapt.dt_min,
          adapt.dt_max,
          adapt.safety,
          adapt.clip[0],
          ts->max_reject,
          ts->exact_final_time};
}

PetscErrorCode askAdaptor(TS ts, const TakenStep &step, PetscReal least_dt, PetscReal most_dt, PetscBool &accept) {
  const TSAdapt adapt = ts->adapt;
  const Scoped answer(asked_about, &step);
  const Scoped question(ts->ops->evaluatewlte, step.error ? reportError : nullptr);
  const Scoped least(adapt->dt_min, least_dt), most(adapt->dt_max, most_dt);
  PetscReal next_dt = ts->time_step;
  PetscCall(TSAdaptCandidatesClear(adapt));
  if (step.tableau)
    PetscCall(
        TSAdaptCandidateAdd(adapt, step.tableau, step.order, 1, 1, static_cast<PetscReal>(step.stages), PETSC_TRUE));
  setSpanTolerance(ts, 0); // PETSc's stepper may have asked already.
  PetscCall(TSAdaptChoose(adapt, ts, step.wish, nullptr, &next_dt, &accept));
  ts->time_step = next_dt;
  return PETSC_SUCCESS;
}

PetscErrorCode withMostDt(TS ts, PetscReal most_dt, const std::function<PetscErrorCode()> &call) {
  const Scoped most(ts->adapt->dt_max, most_dt);
  return call();
}

PetscReal &cflTimeOf(TS ts) { return ts->cfltime_local; }

void countRejection(TS ts) { ts->reject++; }

PetscErrorCode failSolve(TS ts, const std::string &cause) {
  ts->reason = TS_DIVERGED_STEP_REJECTED;
  PetscCheck(!ts->errorifstepfailed, commOf(ts), PETSC_ERR_NOT_CONVERGED, "TSSWEPT has failed due to %s: %s",
             TSConvergedReasons[ts->reason], cause.c_str());
  return PetscInfo(ts, "%s\n", cause.c_str());
}

} // namespace tsswept
