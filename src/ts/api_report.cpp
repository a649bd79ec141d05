// The public functions that tell what has happened in the last solve.
#include "ts/api.hpp"

using namespace tsswept;

/*@
  TSSweptGetScheduleUsed - Get the schedule that really ran in the last solve

  Not Collective

  Input Parameter:
. ts - the `TS`

  Output Parameters:
+ schedule - the schedule, or `NULL`
. depth    - its depth, or `NULL`
- reason   - why it is not the one asked for (`NULL` if it is), valid until the next step; or `NULL`

  Level: beginner

  Note:
  It is an error to ask before the first step.

.seealso: `TSSWEPT`, `TSSweptSetSchedule()`, `TSSweptGetCounter()`
@*/
PetscErrorCode TSSweptGetScheduleUsed(TS ts, TSSweptSchedule *schedule, PetscInt *depth, const char *reason[]) {
  return inspectSwept(ts, [&](const TS_Swept &swept) {
    const Report &report = swept.report;
    PetscCheck(report.stepped(), PETSC_COMM_SELF, PETSC_ERR_ORDER,
               "No schedule has run, because no step has been taken. Ask after a TSSolve() that takes one");
    if (schedule) *schedule = static_cast<TSSweptSchedule>(report.schedule());
    if (depth) *depth = report.depth();
    if (reason) *reason = report.reason().empty() ? nullptr : report.reason().c_str();
    return PETSC_SUCCESS;
  });
}

/*@
  TSSweptGetCounter - Get a count of this rank's work in the last solve

  Not Collective

  Input Parameters:
+ ts      - the `TS`
- counter - what to count

  Output Parameter:
. count - the count

  Level: intermediate

  Note:
  The messages and bytes of the DMDA's own scatters, which plain steps use, are not counted.

.seealso: `TSSWEPT`, `TSSweptGetScheduleUsed()`
@*/
PetscErrorCode TSSweptGetCounter(TS ts, TSSweptCounter counter, PetscInt64 *count) {
  PetscCall(requireChoice(ts, counter, TS_SWEPT_COUNTER_PROBES, "TSSweptCounter"));
  return query(ts, count, [&](const TS_Swept &swept) {
    const Work &work = swept.report.work;
    return std::array{work.levels,
                      work.points,
                      work.calls,
                      work.schedule.exchanges,
                      work.schedule.messages,
                      work.schedule.bytes,
                      work.deliveries.exchanges,
                      work.reductions,
                      swept.report.probes}[counter];
  });
}
