#include "petsc/clock.hpp"

#include <petsc/private/tsimpl.h>

#include <tuple>

namespace tsswept {

double countedTraffic() {
#if PetscDefined(USE_LOG)
  return petsc_send_ct + petsc_recv_ct + petsc_isend_ct + petsc_irecv_ct + petsc_gather_ct + petsc_scatter_ct +
         petsc_allreduce_ct;
#else
  return 0;
#endif
}

double countedCollectives() {
#if PetscDefined(USE_LOG) && !PetscDefined(USE_DEBUG)
  return petsc_allreduce_ct;
#else
  return 0;
#endif
}

Clock Clock::of(TS ts) { return {ts->steps, ts->max_steps, ts->ptime, ts->time_step, ts->max_time, ts->reason}; }

void Clock::set(TS ts) const {
  std::tie(ts->steps, ts->max_steps, ts->ptime, ts->time_step, ts->max_time, ts->reason) =
      std::tie(step, max_steps, time, dt, max_time, reason);
}

bool Clock::operator==(const Clock &other) const {
  return step == other.step && max_steps == other.max_steps && time == other.time && dt == other.dt &&
         max_time == other.max_time && reason == other.reason;
}

} // namespace tsswept
