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

void Endings::note(std::int64_t solve, TSConvergedReason reason) {
  while (!words.empty() && static_cast<std::int64_t>(words[words.size() - 2]) >= solve) words.resize(words.size() - 2);
  if (of(solve) != reason)
    words.insert(words.end(), {static_cast<std::uint64_t>(solve), static_cast<std::uint64_t>(std::int64_t{reason})});
}

TSConvergedReason Endings::of(std::int64_t solve) const {
  for (std::size_t end = words.size(); end >= 2; end -= 2)
    if (static_cast<std::int64_t>(words[end - 2]) <= solve)
      return static_cast<TSConvergedReason>(static_cast<std::int64_t>(words[end - 1]));
  return TS_CONVERGED_ITERATING;
}

} // namespace tsswept
