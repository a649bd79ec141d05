static const char help[] = "Runs the model once for each line of options in the file -runs, in one launch of MPI.\n"
                           "harness.py writes that file and reads the results.\n\n";

#include "faults.h"
#include "model.h"
#include "questions.h"

#include <signal.h>
#include <sys/resource.h>

typedef struct {
  char name[64];
  int member; /* With -members, several groups of -ranks each run the model side by side. */
  DM da;
  TS ts;
  Vec u;
  PetscViewer states; /* This writes <name>.states. */
  FILE *answers;      /* With -ask, the first rank writes <name>.answers. */
  PetscInt dieAfter;  /* After this step, no file may grow beyond 1000 bytes. */
} Run;

/* Appends the step, the time and the solution, all as scalars. */
static PetscErrorCode SaveState(TS ts, PetscInt step, PetscReal time, Vec u, void *ctx) {
  const Run *run = (const Run *)ctx;
  PetscScalar head[2] = {step, time};
  Vec copy;

  PetscFunctionBeginUser;
  PetscCall(PetscViewerBinaryWrite(run->states, head, 2, PETSC_SCALAR));
  PetscCall(DMCreateGlobalVector(run->da, &copy));
  PetscCall(VecCopy(u, copy));
  PetscCall(VecView(copy, run->states));
  PetscCall(VecDestroy(&copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ShrinkStep(TS ts, PetscInt step, PetscReal time, Vec u, void *ctx) {
  PetscReal dt;

  PetscFunctionBeginUser;
  PetscCall(TSGetTimeStep(ts, &dt));
  if (step % 4 == 0) PetscCall(TSSetTimeStep(ts, 0.9 * dt));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TimeToEvent(TS ts, PetscReal time, Vec u, EventValue value[], void *ctx) {
  value[0] = 0.75 - time;
  return PETSC_SUCCESS;
}

static PetscErrorCode Halve(TS ts, PetscInt count, PetscInt events[], PetscReal time, Vec u, PetscBool forward,
                            void *ctx) {
  return VecScale(u, 0.5);
}

static PetscErrorCode Die(MPI_Comm comm, int line, const char *function, const char *file, PetscErrorCode code,
                          PetscErrorType type, const char *message, void *ctx) {
  raise(SIGKILL);
  return code;
}

/* The write that passes the limit comes up short, and the process is killed there, with a file half written. */
static PetscErrorCode LimitFiles(TS ts, PetscInt step, PetscReal time, Vec u, void *ctx) {
  const struct rlimit limit = {1000, 1000};

  PetscFunctionBeginUser;
  if (step == ((const Run *)ctx)->dieAfter) {
    PetscCall(PetscPushErrorHandler(Die, NULL));
    PetscCheck(setrlimit(RLIMIT_FSIZE, &limit) == 0, PETSC_COMM_SELF, PETSC_ERR_SYS, "setrlimit() failed");
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* -names a,b names the fields. -coordinates stretches the grid, so that no uniform spacing describes it. */
static PetscErrorCode DescribeGrid(DM da) {
  char *names[8];
  PetscInt count = 8;
  Vec coordinates;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetStringArray(NULL, NULL, "-names", names, &count, NULL));
  for (PetscInt i = 0; i < count; i++) {
    PetscCall(DMDASetFieldName(da, i, names[i]));
    PetscCall(PetscFree(names[i]));
  }
  if (Flag("-coordinates")) {
    PetscCall(DMDASetUniformCoordinates(da, 0, 1, 1, 3, 2, 5));
    PetscCall(DMGetCoordinates(da, &coordinates));
    PetscCall(VecPointwiseMult(coordinates, coordinates, coordinates));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateSolution(DM da, Vec *u) {
  PetscFunctionBeginUser;
  PetscCall(DMCreateGlobalVector(da, u));
  if (Flag("-vec_without_dm")) {
    PetscInt length;
    PetscCall(VecGetLocalSize(*u, &length));
    PetscCall(VecDestroy(u));
    PetscCall(VecCreateMPI(PetscObjectComm((PetscObject)da), length, PETSC_DETERMINE, u));
  }
  PetscCall(PetscObjectSetName((PetscObject)*u, "u"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OpenStates(MPI_Comm comm, Run *run) {
  char path[PETSC_MAX_PATH_LEN];

  PetscFunctionBeginUser;
  PetscCall(PetscSNPrintf(path, sizeof path, "%s.states", run->name));
  PetscCall(PetscViewerBinaryOpen(comm, path, FILE_MODE_WRITE, &run->states));
  PetscCall(PetscViewerBinarySetSkipHeader(run->states, PETSC_TRUE));
  PetscCall(PetscViewerSetUp(run->states));
  PetscCall(PetscSNPrintf(path, sizeof path, "%s.answers", run->name));
  if (Flag("-ask")) PetscCall(PetscFOpen(comm, path, "w", &run->answers));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Report(TS ts, Run *run, Vec u, FILE *log) {
  PetscBool swept;
  PetscInt step;
  PetscReal time;
  TSConvergedReason reason;

  PetscFunctionBeginUser;
  PetscCall(TSGetStepNumber(ts, &step));
  PetscCall(TSGetSolveTime(ts, &time));
  PetscCall(SaveState(ts, step, time, u, run));
  PetscCall(TSGetConvergedReason(ts, &reason));
  fprintf(log, "reason %d\n", (int)reason);
  PetscCall(PetscObjectTypeCompare((PetscObject)ts, TSSWEPT, &swept));
  if (swept && !Flag("-no_steps")) {
    TSSweptSchedule schedule;
    PetscInt64 exchanges, reductions;
    PetscCall(TSSweptGetScheduleUsed(ts, &schedule, NULL, NULL));
    PetscCall(TSSweptGetCounter(ts, TS_SWEPT_COUNTER_EXCHANGES, &exchanges));
    PetscCall(TSSweptGetCounter(ts, TS_SWEPT_COUNTER_REDUCTIONS, &reductions));
    fprintf(log, "schedule %s\nexchanges %d\nreductions %d\n", TSSweptSchedules[schedule], (int)exchanges,
            (int)reductions);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The last rank alone gets a signal, in the second step. No monitor is needed for that, so runs stay long. */
static int signalToRaise;
static volatile sig_atomic_t ownHandlerCalls;

static void OwnHandler(int number) { ownHandlerCalls++; }
static void ExitingHandler(int number) { _Exit(EXIT_FAILURE); }

static PetscErrorCode SlopeWithSignal(DMDALocalInfo *info, PetscReal t, void *u, void *f, void *ctx) {
  const int number = t > 0.12 ? signalToRaise : 0;
  if (number) {
    signalToRaise = 0;
    raise(number);
  }
  return Slope(info, t, u, f, ctx);
}

/* With -nan_at, the slope is NaN at that one time, which a shorter step may miss. */
static PetscReal timeOfNaN;

static PetscErrorCode SlopeWithNaN(DMDALocalInfo *info, PetscReal t, void *u, void *f, void *ctx) {
  return Slope(info, PetscAbsReal(t - timeOfNaN) < 1e-6 ? NAN : t, u, f, ctx);
}

/* This is a step of forward Euler. */
static PetscErrorCode Substep(const TSSweptBox *box, void *ctx) {
  DMDALocalInfo info = box->grid;
  const PetscScalar *const *in = (const PetscScalar *const *)box->in;
  PetscScalar **out = (PetscScalar **)box->out;

  PetscFunctionBeginUser;
  PetscCall(SlopeWithSignal(&info, box->time, (void *)box->in, out, NULL));
  for (PetscInt j = info.ys; j < info.ys + info.ym; j++)
    for (PetscInt n = info.xs * info.dof; n < (info.xs + info.xm) * info.dof; n++)
      out[j][n] = in[j][n] + box->dt * out[j][n];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrepareSignal(DM da) {
  PetscMPIInt rank, ranks;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PetscObjectComm((PetscObject)da), &rank));
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)da), &ranks));
  signalToRaise = rank == ranks - 1 ? (int)Number("-raise", 0) : 0;
  ownHandlerCalls = 0;
  if (Flag("-raise")) PetscCall(DMDATSSetRHSFunctionLocal(da, INSERT_VALUES, SlopeWithSignal, NULL));
  if (Flag("-own_handler")) signal((int)Number("-raise", 0), Flag("-handler_exits") ? ExitingHandler : OwnHandler);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LookAtStage(TS ts, PetscReal time, PetscInt stage, Vec *stages) { return PETSC_SUCCESS; }

static PetscErrorCode Damp(TS ts) {
  Vec u;

  PetscFunctionBeginUser;
  PetscCall(TSGetSolution(ts, &u));
  PetscCall(VecScale(u, 0.99));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateStepper(Run *run) {
  PetscFunctionBeginUser;
  PetscCall(TSDestroy(&run->ts));
  PetscCall(TSCreate(PetscObjectComm((PetscObject)run->da), &run->ts));
  TS ts = run->ts;
  PetscCall(TSSetDM(ts, run->da));
  if (Flag("-prefix")) PetscCall(TSSetOptionsPrefix(ts, "p_"));
  PetscCall(TSSetTimeStep(ts, 0.1));
  if (Flag("-ask")) PetscCall(PrepareQuestions(ts, run->answers));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-nan_at", &timeOfNaN, NULL));
  if (Flag("-nan_at")) PetscCall(DMDATSSetRHSFunctionLocal(run->da, INSERT_VALUES, SlopeWithNaN, NULL));
  if (Flag("-trace")) PetscCall(TSMonitorSet(ts, SaveState, run, NULL));
  if (Flag("-shrink_step")) PetscCall(TSMonitorSet(ts, ShrinkStep, NULL, NULL));
  if (Flag("-event"))
    PetscCall(TSSetEventHandler(ts, 1, (PetscInt[]){0}, (PetscBool[]){Flag("-event_ends")}, TimeToEvent, Halve, NULL));
  run->dieAfter = Number("-die_after", -1);
  if (run->dieAfter >= 0) PetscCall(TSMonitorSet(ts, LimitFiles, run, NULL));
  if (Flag("-stage_hook")) PetscCall(TSSetPostStage(ts, LookAtStage));
  if (Flag("-damp")) PetscCall(TSSetPostStep(ts, Damp));
  PetscCall(TSSetFromOptions(ts));
  if (Flag("-substeps")) PetscCall(TSSweptAddSubstep(ts, Substep, NULL, NULL));
  if (Flag("-type_after")) PetscCall(TSSetType(ts, TSRK));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Does what a program might do before solve number s, which is to take it one unit of time further. */
static PetscErrorCode PrepareSolve(Run *run, PetscInt s) {
  PetscInt step;
  PetscReal time;

  PetscFunctionBeginUser;
  if (s > 0 && Flag("-new_ts")) PetscCall(CreateStepper(run));
  TS ts = run->ts;
  if (Flag("-ensemble")) {
    PetscCall(SetInitialState(run->da, run->u));
    PetscCall(VecScale(run->u, s + 1));
    PetscCall(TSSetTime(ts, 0));
  }
  if (Flag("-file_per_solve")) {
    char path[32];
    PetscCall(PetscSNPrintf(path, sizeof path, "member%d.ckpt", (int)s));
    PetscCall(TSSweptSetCheckpoint(ts, path, 0));
  }
  if (Flag("-set_time")) PetscCall(TSSetTime(ts, s));
  if (Flag("-ensemble") || Flag("-reset_steps")) PetscCall(TSSetStepNumber(ts, 0));
  if (s > 0 && Flag("-kick")) PetscCall(VecShift(run->u, 0.5));
  if (Flag("-restart_step")) PetscCall(TSRestartStep(ts));
  PetscCall(TSGetStepNumber(ts, &step));
  PetscCall(TSGetTime(ts, &time));
  const PetscBool relative = Flag("-relative") || Flag("-ensemble") || Flag("-reset_steps");
  if (Flag("-by_steps")) PetscCall(TSSetMaxSteps(ts, relative ? step + 10 : 10 * (s + 1)));
  else PetscCall(TSSetMaxTime(ts, relative ? time + 1 : (s + 1) * (Flag("-stretch") ? 1.25 : 1)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes -step_loop steps by hand, counting from 0 or, with -from_present, from the step that the TS is at. */
static PetscErrorCode LoopOverSteps(TS ts, Vec u) {
  PetscInt step = 0;
  PetscReal time;

  PetscFunctionBeginUser;
  PetscCall(TSSetSolution(ts, u));
  PetscCall(TSSetUp(ts));
  if (Flag("-from_present")) PetscCall(TSGetStepNumber(ts, &step));
  for (PetscInt left = Number("-step_loop", 0) - step; left > 0; left--) {
    PetscCall(TSStep(ts));
    PetscCall(TSGetStepNumber(ts, &step));
    PetscCall(TSGetTime(ts, &time));
    if (Flag("-call_monitor")) PetscCall(TSMonitor(ts, step, time, u));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves again for as long as the reason is not the final time: after an event, a failure, or another -chunk steps. */
static PetscErrorCode SolveToTheEnd(TS ts, Vec u) {
  TSConvergedReason reason = TS_CONVERGED_ITERATING;
  PetscInt step;
  PetscReal dt;

  PetscFunctionBeginUser;
  while (reason != TS_CONVERGED_TIME && (reason != TS_CONVERGED_ITS || Flag("-chunk"))) {
    PetscCall(TSGetStepNumber(ts, &step));
    PetscCall(TSGetTimeStep(ts, &dt));
    if (Flag("-chunk")) PetscCall(TSSetMaxSteps(ts, step + Number("-chunk", 1) - step % Number("-chunk", 1)));
    if (reason < 0) PetscCall(TSSetTimeStep(ts, 0.3 * dt));
    PetscCall(TSSolve(ts, u));
    PetscCall(TSGetConvergedReason(ts, &reason));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(MPI_Comm comm, Run *run, FILE *log) {
  PetscFunctionBeginUser;
  PetscCall(CreateGrid(comm, Number("-dim", 2), Number("-dof", 2), &run->da));
  PetscCall(DescribeGrid(run->da));
  PetscCall(PrepareSignal(run->da));
  PetscCall(CreateSolution(run->da, &run->u));
  PetscCall(OpenStates(comm, run));
  PetscCall(CreateStepper(run));
  PetscCall(BeginFaults(&run->ts));
  TS ts = run->ts;
  Vec u = run->u;
  if (Flag("-early_setup")) {
    PetscCall(TSSetSolution(ts, u));
    PetscCall(TSSetUp(ts));
  }
  if (Flag("-zero_time")) PetscCall(TSSetTime(ts, 0));
  if (Flag("-cancel_monitors")) PetscCall(TSMonitorCancel(ts));
  PetscCall(SetInitialState(run->da, u));
  if (run->member > 0) PetscCall(VecShift(u, run->member));
  if (Flag("-double")) PetscCall(VecScale(u, 2));
  for (PetscInt s = 0; s < Number("-solves", 0); s++) {
    PetscCall(PrepareSolve(run, s));
    PetscCall(TSSolve(ts = run->ts, u));
  }
  if (Flag("-step_loop")) PetscCall(LoopOverSteps(ts, u));
  else if (Flag("-to_the_end")) PetscCall(SolveToTheEnd(ts, u));
  else if (!Flag("-solves")) PetscCall(TSSolve(ts, u));
  if (Flag("-solve_again_to")) {
    PetscCall(TSSetFromOptions(ts));
    PetscCall(TSSetMaxSteps(ts, Number("-solve_again_to", 0)));
    PetscCall(TSSolve(ts, u));
  }
  if (Flag("-ask")) PetscCall(AskAfterSolve(ts, u));
  PetscCall(Report(ts, run, u, log));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LogError(MPI_Comm comm, int line, const char *function, const char *file, PetscErrorCode code,
                               PetscErrorType type, const char *message, void *log) {
  if (type == PETSC_ERROR_INITIAL) fprintf((FILE *)log, "error %s (%s:%d)\n", message, file, line);
  return code;
}

/* Each rank of a run writes <name>.<rank>.log. A refusal that missed a rank shows there, or hangs the test. */
static PetscErrorCode RunLine(const char line[]) {
  Run run = {"", 0, NULL, NULL, NULL, NULL, NULL, -1};
  PetscOptions options;
  PetscMPIInt rank;
  MPI_Comm comm;
  char path[PETSC_MAX_PATH_LEN];

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsCreate(&options));
  PetscCall(PetscOptionsInsertString(options, line));
  PetscCall(PetscOptionsPush(options));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-name", run.name, sizeof run.name, NULL));
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  const int ranks = (int)Number("-ranks", 1);
  run.member = rank / ranks;
  PetscCallMPI(
      MPI_Comm_split(PETSC_COMM_WORLD, run.member < Number("-members", 1) ? run.member : MPI_UNDEFINED, rank, &comm));
  if (run.member > 0) PetscCall(PetscStrlcat(run.name, run.member == 1 ? "_second" : "_third", sizeof run.name));
  if (comm != MPI_COMM_NULL) {
    PetscCall(PetscSNPrintf(path, sizeof path, "%s.%d.log", run.name, rank % ranks));
    FILE *log = fopen(path, "w");
    PetscCheck(log, PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN, "Cannot write %s", path);
    if (run.member == 0) PetscCall(PetscPrintf(comm, "run %s\n", run.name));
    PetscCall(PetscPushErrorHandler(LogError, log));
    if (run.member > 0 || !Flag("-idle_first")) (void)Solve(comm, &run, log);
    EndFaults();
    PetscCall(PetscPopErrorHandler());
    fprintf(log, "handled %d\n", (int)ownHandlerCalls);
    fclose(log);
    if (run.answers) fclose(run.answers);
    PetscCall(TSDestroy(&run.ts));
    PetscCall(PetscViewerDestroy(&run.states));
    PetscCall(VecDestroy(&run.u));
    PetscCall(DMDestroy(&run.da));
    PetscCallMPI(MPI_Comm_free(&comm));
  }
  PetscCall(PetscOptionsPop());
  PetscCall(PetscOptionsDestroy(&options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv) {
  char path[PETSC_MAX_PATH_LEN] = "", line[4096];

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(TSSweptRegister());
  PETSC_STDERR = PETSC_STDOUT; /* This puts each warning among the lines of its run. */
  PetscCall(PetscOptionsGetString(NULL, NULL, "-runs", path, sizeof path, NULL));
  FILE *runs = fopen(path, "r");
  PetscCheck(runs, PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN, "Cannot read -runs '%s'", path);
  while (fgets(line, sizeof line, runs)) {
    line[strcspn(line, "\n")] = '\0';
    PetscCall(RunLine(line));
  }
  fclose(runs);

  PetscCall(PetscFinalize());
  return 0;
}
