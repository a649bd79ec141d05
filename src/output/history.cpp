#include "output/history.hpp"

#include "petsc/clock.hpp"

namespace tsswept {

Moment Moment::presentOf(TS ts) {
  const Clock clock = Clock::of(ts);
  return {clock.step, static_cast<double>(clock.time)};
}

Moment Moment::limitOf(TS ts) {
  const Clock clock = Clock::of(ts);
  return {clock.max_steps == PETSC_INT_MAX ? INT64_MAX : clock.max_steps, static_cast<double>(clock.max_time)};
}

void SolveRecord::count(TS ts) {
  limit = Moment::limitOf(ts);
  if (++number == 1) first_limit = limit;
}

// A program may set the time back a little after a step that passed the final time, so the end is no measure.
void SolveRecord::noteStart(TS ts, const Moment &end) {
  const Moment now = Moment::presentOf(ts);
  if (number > 1 && now.time <= start.time && now.time < end.time) rewound = 1;
  start = now;
}

} // namespace tsswept
