#include "petsc/hooks.hpp"

#include "petsc/attached.hpp"
#include "petsc/monitors.hpp"

#include <petsc/private/tsimpl.h>

namespace tsswept {

Hooks Hooks::of(TS ts) {
  Hooks hooks{};
  hooks.step = ts->prestep || ts->poststep || ts->postevaluate;
  hooks.pre_stage = ts->prestage;
  hooks.on_stage_vecs = ts->poststage || ts->functiondomainerror || ts->adapt->checkstage;
  hooks.sensitivities =
      ts->vecs_sensi || ts->adjoint_solve || ts->forward_solve || (ts->quadraturets && ts->costintegralfwd);
  hooks.trajectory = ts->trajectory;
  hooks.events = ts->event;
  hooks.jacobian_test = ts->testjacobian || ts->testjacobiantranspose;
  hooks.adaptor_monitor = ts->adapt->monitor;
  return hooks;
}

bool mayMeddle(TS ts) { return Hooks::of(ts).step || attachedTo<Monitors>(ts)->anyOfTheProgram(); }

PetscErrorCode showStage(TS ts, PetscReal time, Vec state) {
  PetscCall(TSPreStage(ts, time));
  return TSPostStage(ts, time, 0, &state);
}

} // namespace tsswept
