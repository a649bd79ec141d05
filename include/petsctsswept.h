/* TSSWEPT: explicit time stepping on a DMDA with few, large exchanges. The manual page of each function is at its
   definition; docs/reference.md lists them all. */
#ifndef PETSCTSSWEPT_H
#define PETSCTSSWEPT_H

#include <petscdmda.h>
#include <petscts.h>

#if defined(__cplusplus)
  #define TSSWEPT_EXTERN extern "C" __attribute__((visibility("default")))
#else
  #define TSSWEPT_EXTERN extern __attribute__((visibility("default")))
#endif

#define TSSWEPT "swept"

/*E
  TSSweptSchedule - When `TSSWEPT` sends its messages

  Values:
+ `TS_SWEPT_SCHEDULE_SWEPT`   - pyramids and bridges, whose panels travel once or twice in many levels
. `TS_SWEPT_SCHEDULE_HALO`    - one wide exchange, then several levels with redundant work
. `TS_SWEPT_SCHEDULE_CLASSIC` - one exchange per level
- `TS_SWEPT_SCHEDULE_AUTO`    - whichever the measured costs predict to be the fastest

  Level: beginner

.seealso: `TSSweptSetSchedule()`, `TSSweptGetScheduleUsed()`
E*/
typedef enum {
  TS_SWEPT_SCHEDULE_SWEPT,
  TS_SWEPT_SCHEDULE_HALO,
  TS_SWEPT_SCHEDULE_CLASSIC,
  TS_SWEPT_SCHEDULE_AUTO
} TSSweptSchedule;
TSSWEPT_EXTERN const char *const TSSweptSchedules[];

/*E
  TSSweptRule - The variant of the swept schedule, on a process grid that is split in more than one direction

  Values:
+ `TS_SWEPT_RULE_AUTO`  - whichever the measured costs predict to be the faster; the paper's if the depth is set
. `TS_SWEPT_RULE_PAPER` - one exchange per split direction and half cycle, and no point computed twice
- `TS_SWEPT_RULE_CONE`  - one exchange per half cycle, and parts of the bridges computed twice

  Level: intermediate

.seealso: `TSSweptSetRule()`
E*/
typedef enum { TS_SWEPT_RULE_AUTO, TS_SWEPT_RULE_PAPER, TS_SWEPT_RULE_CONE } TSSweptRule;
TSSWEPT_EXTERN const char *const TSSweptRules[];

/*E
  TSSweptMethod - The family of the method: a PETSc stepper whose answer `TSSWEPT` gives, or a stabilised one

  Values:
+ `TS_SWEPT_METHOD_RK`    - `TSRK`
. `TS_SWEPT_METHOD_SSP`   - `TSSSP`
. `TS_SWEPT_METHOD_EULER` - `TSEULER`
. `TS_SWEPT_METHOD_RKC`   - Runge-Kutta-Chebyshev, of second order
- `TS_SWEPT_METHOD_RKL`   - Runge-Kutta-Legendre, of second order

  Level: beginner

.seealso: `TSSweptSetMethod()`
E*/
typedef enum {
  TS_SWEPT_METHOD_RK,
  TS_SWEPT_METHOD_SSP,
  TS_SWEPT_METHOD_EULER,
  TS_SWEPT_METHOD_RKC,
  TS_SWEPT_METHOD_RKL
} TSSweptMethod;
TSSWEPT_EXTERN const char *const TSSweptMethods[];

/*E
  TSSweptCheck - How closely `TSSWEPT` verifies that the right-hand side can be evaluated on boxes

  Values:
+ `TS_SWEPT_CHECK_NONE`    - not at all
. `TS_SWEPT_CHECK_SAMPLED` - at the start, and by samples of every run of steps; `TS_SWEPT_CHECK_START` is the same
- `TS_SWEPT_CHECK_ALWAYS`  - at every level, under the halo schedule

  Level: intermediate

.seealso: `TSSweptSetCheck()`
E*/
typedef enum { TS_SWEPT_CHECK_NONE, TS_SWEPT_CHECK_SAMPLED, TS_SWEPT_CHECK_ALWAYS } TSSweptCheck;
#define TS_SWEPT_CHECK_START TS_SWEPT_CHECK_SAMPLED
TSSWEPT_EXTERN const char *const TSSweptChecks[];

/*E
  TSSweptCounter - What this rank has done in the last `TSSolve()`, or in the present loop over `TSStep()`

  Values:
+ `TS_SWEPT_COUNTER_LEVELS`     - stencil applications to the whole grid, discarded ones included
. `TS_SWEPT_COUNTER_POINTS`     - points evaluated, summed over the levels
. `TS_SWEPT_COUNTER_CALLS`      - boxes evaluated
. `TS_SWEPT_COUNTER_EXCHANGES`  - exchanges of the schedule, each costing at most one latency
. `TS_SWEPT_COUNTER_MESSAGES`   - messages sent in those exchanges
. `TS_SWEPT_COUNTER_BYTES`      - bytes sent in those exchanges
. `TS_SWEPT_COUNTER_DELIVERIES` - further exchanges that bring steps home or spread coefficients
. `TS_SWEPT_COUNTER_REDUCTIONS` - collectives while stepping
- `TS_SWEPT_COUNTER_PROBES`     - work of the check and the cost measurement, in evaluations of this rank's block

  Level: intermediate

.seealso: `TSSweptGetCounter()`
E*/
typedef enum {
  TS_SWEPT_COUNTER_LEVELS,
  TS_SWEPT_COUNTER_POINTS,
  TS_SWEPT_COUNTER_CALLS,
  TS_SWEPT_COUNTER_EXCHANGES,
  TS_SWEPT_COUNTER_MESSAGES,
  TS_SWEPT_COUNTER_BYTES,
  TS_SWEPT_COUNTER_DELIVERIES,
  TS_SWEPT_COUNTER_REDUCTIONS,
  TS_SWEPT_COUNTER_PROBES
} TSSweptCounter;

/*S
  TSSweptBox - One substep's work on one box of the grid

  Level: intermediate

  Note:
  The arrays take global indices, like those of `DMDAVecGetArray()`. In two dimensions, cast them to `Point **`, where
  `Point` holds `grid.dof` scalars. `in` and the coefficients reach `grid.sw` points beyond the box, corners included.
  Beyond a wall they hold zeros, or the mirror image under `DM_BOUNDARY_MIRROR`. Within one call, the rows and the
  planes of each array are evenly spaced.

.seealso: `TSSweptAddSubstep()`
S*/
typedef struct {
  DMDALocalInfo grid;              /* xs, xm, ... describe the box; dof is the number of values per point */
  PetscInt step, substep;          /* both count from 0 */
  PetscReal time, dt;              /* the start and the length of the step */
  const void *in;                  /* the values before this substep */
  void *out;                       /* the values after it: set every value of every point of the box */
  const void *const *coefficients; /* in the order of TSSweptAddCoefficient() */
  PetscInt num_coefficients;
  const PetscInt *coefficient_dofs; /* values per point of each */
} TSSweptBox;

typedef PetscErrorCode TSSweptSubstepFn(const TSSweptBox *box, void *ctx);
typedef PetscErrorCode TSSweptSpectralRadiusFn(TS ts, PetscReal t, Vec u, PetscReal *radius, void *ctx);
typedef PetscErrorCode TSSweptInitialFn(PetscInt i, PetscInt j, PetscInt k, PetscScalar values[], void *ctx);

TSSWEPT_EXTERN PetscErrorCode TSSweptRegister(void);

TSSWEPT_EXTERN PetscErrorCode TSSweptSetSchedule(TS ts, TSSweptSchedule schedule);
TSSWEPT_EXTERN PetscErrorCode TSSweptGetSchedule(TS ts, TSSweptSchedule *schedule);
TSSWEPT_EXTERN PetscErrorCode TSSweptSetRule(TS ts, TSSweptRule rule);
TSSWEPT_EXTERN PetscErrorCode TSSweptGetRule(TS ts, TSSweptRule *rule);
TSSWEPT_EXTERN PetscErrorCode TSSweptSetDepth(TS ts, PetscInt depth);
TSSWEPT_EXTERN PetscErrorCode TSSweptGetDepth(TS ts, PetscInt *depth);
TSSWEPT_EXTERN PetscErrorCode TSSweptSetMethod(TS ts, TSSweptMethod method);
TSSWEPT_EXTERN PetscErrorCode TSSweptGetMethod(TS ts, TSSweptMethod *method);
TSSWEPT_EXTERN PetscErrorCode TSSweptSetStrict(TS ts, PetscBool strict);
TSSWEPT_EXTERN PetscErrorCode TSSweptGetStrict(TS ts, PetscBool *strict);
TSSWEPT_EXTERN PetscErrorCode TSSweptSetPlainSteps(TS ts, PetscBool allowed);
TSSWEPT_EXTERN PetscErrorCode TSSweptGetPlainSteps(TS ts, PetscBool *allowed);
TSSWEPT_EXTERN PetscErrorCode TSSweptSetCheck(TS ts, TSSweptCheck check);
TSSWEPT_EXTERN PetscErrorCode TSSweptGetCheck(TS ts, TSSweptCheck *check);
TSSWEPT_EXTERN PetscErrorCode TSSweptSetPure(TS ts, PetscBool pure);
TSSWEPT_EXTERN PetscErrorCode TSSweptGetPure(TS ts, PetscBool *pure);
TSSWEPT_EXTERN PetscErrorCode TSSweptSetTimeout(TS ts, PetscReal seconds);
TSSWEPT_EXTERN PetscErrorCode TSSweptGetTimeout(TS ts, PetscReal *seconds);
TSSWEPT_EXTERN PetscErrorCode TSSweptSetMonitorInterval(TS ts, PetscInt interval);
TSSWEPT_EXTERN PetscErrorCode TSSweptGetMonitorInterval(TS ts, PetscInt *interval);
TSSWEPT_EXTERN PetscErrorCode TSSweptSetPassiveHooks(TS ts, PetscBool passive);
TSSWEPT_EXTERN PetscErrorCode TSSweptGetPassiveHooks(TS ts, PetscBool *passive);
TSSWEPT_EXTERN PetscErrorCode TSSweptSetLookahead(TS ts, PetscInt steps);
TSSWEPT_EXTERN PetscErrorCode TSSweptGetLookahead(TS ts, PetscInt *steps);
TSSWEPT_EXTERN PetscErrorCode TSSweptSetCFL(TS ts, PetscReal number);
TSSWEPT_EXTERN PetscErrorCode TSSweptGetCFL(TS ts, PetscReal *number);

TSSWEPT_EXTERN PetscErrorCode TSSweptSetSpectralRadius(TS ts, PetscReal radius);
TSSWEPT_EXTERN PetscErrorCode TSSweptGetSpectralRadius(TS ts, PetscReal *radius);
TSSWEPT_EXTERN PetscErrorCode TSSweptSetSpectralRadiusFunction(TS ts, TSSweptSpectralRadiusFn *function, void *ctx,
                                                               void (*destroy)(void *));
TSSWEPT_EXTERN PetscErrorCode TSSweptSetMaxStages(TS ts, PetscInt stages);
TSSWEPT_EXTERN PetscErrorCode TSSweptGetMaxStages(TS ts, PetscInt *stages);
TSSWEPT_EXTERN PetscErrorCode TSSweptGetStagesUsed(TS ts, PetscInt *stages, PetscReal *radius);

TSSWEPT_EXTERN PetscErrorCode TSSweptSetSeries(TS ts, const char path[], PetscInt interval);
TSSWEPT_EXTERN PetscErrorCode TSSweptGetSeries(TS ts, const char *path[], PetscInt *interval);
TSSWEPT_EXTERN PetscErrorCode TSSweptSetSeriesPeriod(TS ts, PetscReal period);
TSSWEPT_EXTERN PetscErrorCode TSSweptGetSeriesPeriod(TS ts, PetscReal *period);
TSSWEPT_EXTERN PetscErrorCode TSSweptSetCheckpoint(TS ts, const char path[], PetscInt interval);
TSSWEPT_EXTERN PetscErrorCode TSSweptGetCheckpoint(TS ts, const char *path[], PetscInt *interval);
TSSWEPT_EXTERN PetscErrorCode TSSweptSetCheckpointPeriod(TS ts, PetscReal period);
TSSWEPT_EXTERN PetscErrorCode TSSweptGetCheckpointPeriod(TS ts, PetscReal *period);
TSSWEPT_EXTERN PetscErrorCode TSSweptSetRestart(TS ts, const char path[]);
TSSWEPT_EXTERN PetscErrorCode TSSweptGetRestart(TS ts, const char *path[]);
TSSWEPT_EXTERN PetscErrorCode TSSweptSetResume(TS ts, PetscBool resume);
TSSWEPT_EXTERN PetscErrorCode TSSweptGetResume(TS ts, PetscBool *resume);
TSSWEPT_EXTERN PetscErrorCode TSSweptSetRestartDt(TS ts, PetscReal dt);
TSSWEPT_EXTERN PetscErrorCode TSSweptGetRestartDt(TS ts, PetscReal *dt);
TSSWEPT_EXTERN PetscErrorCode TSSweptSetCheckpointKeep(TS ts, PetscInt count);
TSSWEPT_EXTERN PetscErrorCode TSSweptGetCheckpointKeep(TS ts, PetscInt *count);
TSSWEPT_EXTERN PetscErrorCode TSSweptSetStopSignal(TS ts, const char signals[]);
TSSWEPT_EXTERN PetscErrorCode TSSweptGetStopSignal(TS ts, const char *signals[]);
TSSWEPT_EXTERN PetscErrorCode TSSweptSetWallTime(TS ts, PetscReal seconds);
TSSWEPT_EXTERN PetscErrorCode TSSweptGetWallTime(TS ts, PetscReal *seconds);
TSSWEPT_EXTERN PetscErrorCode TSSweptSetProgress(TS ts, PetscReal seconds);
TSSWEPT_EXTERN PetscErrorCode TSSweptGetProgress(TS ts, PetscReal *seconds);

TSSWEPT_EXTERN PetscErrorCode TSSweptGetScheduleUsed(TS ts, TSSweptSchedule *schedule, PetscInt *depth,
                                                     const char *reason[]);
TSSWEPT_EXTERN PetscErrorCode TSSweptGetCounter(TS ts, TSSweptCounter counter, PetscInt64 *count);

TSSWEPT_EXTERN PetscErrorCode TSSweptAddCoefficient(TS ts, Vec coefficient);
TSSWEPT_EXTERN PetscErrorCode TSSweptClearCoefficients(TS ts);

TSSWEPT_EXTERN PetscErrorCode TSSweptAddSubstep(TS ts, TSSweptSubstepFn *substep, void *ctx, void (*destroy)(void *));
TSSWEPT_EXTERN PetscErrorCode TSSweptSetSubstepValues(TS ts, PetscInt values);
TSSWEPT_EXTERN PetscErrorCode TSSweptGetSubstepValues(TS ts, PetscInt *values);
TSSWEPT_EXTERN PetscErrorCode TSSweptComputeInitialValues(TS ts, Vec u, TSSweptInitialFn *initial, void *ctx);

#endif
