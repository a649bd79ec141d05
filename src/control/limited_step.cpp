#include "control/limited_step.hpp"

#include "callback/instants.hpp"
#include "callback/ordinary_call.hpp"
#include "petsc/step_control.hpp"
#include "petsc/ts_fields.hpp"

namespace tsswept {

std::optional<CflRule> cflRuleOf(TS ts, PetscReal number, PetscInt period) {
  if (number == 0) return {};
  const StepControl control = StepControl::of(ts);
  return CflRule{ts, number, control.least_dt, control.most_dt, period};
}

PetscErrorCode measureLimit(TS ts, PetscReal &limit) {
  Owned<Vec> state, slope;
  Finding shows_again;
  PetscCall(provideWorkVec(ts, state));
  PetscCall(provideWorkVec(ts, slope));
  PetscCall(VecCopy(solutionOf(ts), state));
  const LimitWatch watch(ts);
  PetscCall(callOrdinarily(ts, presentOf(ts), state, slope, shows_again));
  limit = watch.given();
  return PETSC_SUCCESS;
}

PetscErrorCode stepWithin(const CflRule &cfl, const PetscStepper &petsc, bool error_control,
                          const std::function<PetscErrorCode()> &step) {
  const TS ts = cfl.ts;
  Hold hold;
  StepController controller(ts, petsc, cfl.period, hold);
  Verdict verdict;
  PetscReal &limit = verdict.limits.emplace_back();
  PetscCall(measureLimit(ts, limit));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &limit, 1, MPIU_REAL, MPI_MIN, commOf(ts)));
  if (!cfl.admits(Clock::of(ts).dt, limit)) PetscCall(controller.shorten(cfl, limit));
  const Clock before = Clock::of(ts);
  if (before.reason < 0) return PETSC_SUCCESS;
  if (error_control) return withMostDt(ts, cfl.aim(cfl.most_dt, limit), step);

  PetscCall(step());
  const Clock after = Clock::of(ts);
  // A stage check may have made the stepper choose a shorter step.
  if (after.reason < 0 || after.time != before.time + before.dt) return PETSC_SUCCESS;
  if (cfl.next(before.step + 1, before.dt, limit) == before.dt) return PETSC_SUCCESS;
  const Run run{before.step, before.dt, before.previous, {before.time, after.time}, {}, {}, cfl};
  PetscCall(controller.accept(run, verdict, 0, 1, true));
  return TSSetTime(ts, after.time);
}

} // namespace tsswept
