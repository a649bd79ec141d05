#include "petsc/clock.hpp"

#include <petsc/private/tsimpl.h>

#include <tuple>

namespace tsswept {

Clock Clock::of(TS ts) {
  return {ts->steps, ts->max_steps, ts->ptime, ts->ptime_prev, ts->time_step, ts->max_time, ts->reason};
}

void Clock::set(TS ts) const {
  std::tie(ts->steps, ts->max_steps, ts->ptime, ts->ptime_prev, ts->time_step, ts->max_time, ts->reason) =
      std::tie(step, max_steps, time, previous, dt, max_time, reason);
}

bool Clock::isOf(TS ts) const { return *this == of(ts); }

void setPreviousTime(TS ts, PetscReal time) { ts->ptime_prev = ts->ptime_prev_rollback = time; }

bool Clock::operator==(const Clock &other) const {
  return step == other.step && max_steps == other.max_steps && time == other.time && dt == other.dt &&
         max_time == other.max_time && reason == other.reason;
}

} // namespace tsswept
