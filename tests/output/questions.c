#include "questions.h"

#include "model.h"

#include <inttypes.h>
#include <string.h>

static FILE *file;
static PetscReal forcing; /* The monitor sets it for each step. */

static PetscErrorCode Say(const char label[], PetscReal number) {
  if (file) fprintf(file, "%s %.17g ", label, (double)number);
  return PETSC_SUCCESS;
}

/* A sum of the bits does not depend on the ranks. */
static PetscErrorCode SayVec(const char label[], Vec u) {
  const PetscScalar *values;
  PetscInt length;
  uint64_t sum = 0, bits;

  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(u, &length));
  PetscCall(VecGetArrayRead(u, &values));
  for (PetscInt i = 0; i < length; i++) {
    const double value = PetscRealPart(values[i]);
    memcpy(&bits, &value, sizeof bits);
    sum += bits;
  }
  PetscCall(VecRestoreArrayRead(u, &values));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPI_UINT64_T, MPI_SUM, PetscObjectComm((PetscObject)u)));
  if (file) fprintf(file, "%s %" PRIx64 " ", label, sum);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AskAboutStep(TS ts, PetscInt step, PetscReal time, Vec u) {
  PetscReal previous, dt;
  PetscInt rejections, count;
  Vec between, *stages;

  PetscFunctionBeginUser;
  PetscCall(TSGetPrevTime(ts, &previous));
  PetscCall(TSGetTimeStep(ts, &dt));
  PetscCall(TSGetStepRejections(ts, &rejections));
  PetscCall(Say("step", step));
  PetscCall(Say("time", time));
  PetscCall(Say("previous", previous));
  PetscCall(Say("dt", dt));
  PetscCall(Say("rejections", rejections));
  PetscCall(SayVec("u", u));
  if (step > 0 && previous < time && !Flag("-no_interpolation")) {
    PetscCall(VecDuplicate(u, &between));
    PetscCall(TSInterpolate(ts, previous + 0.3 * (time - previous), between));
    PetscCall(SayVec("between", between));
    PetscCall(VecDestroy(&between));
  }
  if (step > 0 && Flag("-stages")) {
    PetscCall(TSGetStages(ts, &count, &stages));
    PetscCall(SayVec("stage", stages[count - 1]));
  }
  if (file) fprintf(file, "\n");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal ForcingOf(PetscInt step) { return Flag("-forcing") ? 0.01 * (PetscReal)(step % 3) : 0; }

static PetscErrorCode Ask(TS ts, PetscInt step, PetscReal time, Vec u, void *ctx) {
  PetscFunctionBeginUser;
  forcing = ForcingOf(step - 1); /* A program restores its own data. */
  PetscCall(AskAboutStep(ts, step, time, u));
  forcing = ForcingOf(step);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ForcedSlope(DMDALocalInfo *info, PetscReal t, void *u, void *f, void *ts) {
  PetscFunctionBeginUser;
  PetscCall(Slope(info, t, u, f, NULL));
  for (PetscInt j = info->ys; j < info->ys + info->ym; j++)
    for (PetscInt n = info->xs * info->dof; n < (info->xs + info->xm) * info->dof; n++)
      Row(info, f, j, 0)[n] += forcing;
  PetscCall(TSSetCFLTimeLocal((TS)ts, 0.1 + 0.05 * PetscSinReal(t)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Neither is linear in time, so each takes a search of several steps. */
static PetscErrorCode Indicators(TS ts, PetscReal time, Vec u, EventValue value[], void *ctx) {
  PetscReal largest;

  PetscFunctionBeginUser;
  PetscCall(VecMax(u, NULL, &largest));
  value[0] = PetscCosReal(3.7 * time);
  value[1] = largest + PetscExpReal(-0.1 * time) - 2.1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AfterEvent(TS ts, PetscInt count, PetscInt events[], PetscReal time, Vec u, PetscBool forward,
                                 void *ctx) {
  PetscFunctionBeginUser;
  PetscCall(Say("event", events[0]));
  PetscCall(Say("at", time));
  if (file) fprintf(file, "\n");
  if (Flag("-event_kicks") && events[0] == 0) PetscCall(VecShift(u, 0.01));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Limit(TS ts, PetscReal time, PetscInt stage, Vec *stages) {
  return stage > 0 ? VecScale(stages[stage], 1 - 1e-10) : PETSC_SUCCESS;
}

PetscErrorCode PrepareQuestions(TS ts, FILE *answers) {
  DM da;

  PetscFunctionBeginUser;
  file = answers;
  forcing = 0;
  PetscCall(TSGetDM(ts, &da));
  PetscCall(DMDATSSetRHSFunctionLocal(da, INSERT_VALUES, ForcedSlope, ts));
  if (Flag("-ask_always")) PetscCall(TSMonitorSet(ts, Ask, NULL, NULL));
  if (Flag("-limiter")) PetscCall(TSSetPostStage(ts, Limit));
  if (Flag("-events"))
    PetscCall(TSSetEventHandler(ts, 2, (PetscInt[]){0, 0}, (PetscBool[]){PETSC_FALSE, Flag("-event_ends")}, Indicators,
                                AfterEvent, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AskAfterSolve(TS ts, Vec u) {
  TSConvergedReason reason;
  PetscInt step, count;
  PetscReal time;
  Vec *solutions;

  PetscFunctionBeginUser;
  PetscCall(TSGetConvergedReason(ts, &reason));
  PetscCall(TSGetSolveTime(ts, &time));
  PetscCall(Say("reason", reason));
  PetscCall(Say("end", time));
#if PETSC_VERSION_GE(3, 23, 0)
  PetscCall(TSGetEvaluationSolutions(ts, &count, NULL, &solutions));
#else
  PetscCall(TSGetTimeSpanSolutions(ts, &count, &solutions));
#endif
  for (PetscInt s = 0; s < count; s++) PetscCall(SayVec("span", solutions[s]));
  PetscCall(TSGetStepNumber(ts, &step));
  PetscCall(TSGetTime(ts, &time));
  forcing = ForcingOf(step - 1);
  PetscCall(AskAboutStep(ts, step, time, u));
  PetscFunctionReturn(PETSC_SUCCESS);
}
