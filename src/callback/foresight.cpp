#include "callback/foresight.hpp"

#include "callback/instants.hpp"
#include "callback/pulse_finder.hpp"
#include "petsc/events.hpp"
#include "petsc/ts_fields.hpp"
#include "plan/samples.hpp"

#include <chrono>
#include <cstring>

namespace tsswept {
namespace {

/// The calls may add this part to the time of a sweep. They leave out steps if need be.
constexpr double most_cost = 0.125;
/// The samples meet a pulse that is longer than this many levels.
constexpr Index longest_pulse = 4 * least_span;

} // namespace

bool Foresight::isShared() const { return _workspace.grid.partition.splitDirections() > 0; }

PetscInt Foresight::stepsOfAPulse() const {
  return static_cast<PetscInt>(longest_pulse / _workspace.kernel().levelsPerStep() + 2);
}

void Foresight::noteStart(const Instant &now, const View &state) {
  const Partition &partition = _workspace.engine().partition();
  if (now.time != 0) return;
  _start = now;
  _first_state = _workspace.engine().newField(state.width);
  copy(_first_state.view(), state, partition.home().grown(partition.reach()));
}

/// The call goes back to the start. Made there, it would have moved whatever waits for the time to advance.
PetscErrorCode Foresight::findOutAboutTime(Rhs &rhs) {
  std::vector<std::uint64_t> anywhere{true};
  if (const Field state = std::move(_first_state)) {
    _workspace.probed_points += _workspace.grid.home().volume();
    anywhere[0] = rhs.readsTime(_start, state.view());
    rhs.wearMask(false);
    _variables.setBackAll();
  }
  PetscCall(_workspace.engine().reduce(anywhere, MPI_MAX));
  _reads_time = anywhere[0];
  return PETSC_SUCCESS;
}

/// A pulse may be a factor of the solution or its gradient, and those may still be zero.
Field Foresight::roughState() const {
  const Box home = _workspace.grid.home();
  const View solution = _workspace.grid.viewOf(solutionOf(_workspace.ts));
  Field state = _workspace.engine().newField(solution.width);
  forEachValue(_workspace.engine().frame(), solution.width, [&](const Extents &p, Index c) {
    const PetscScalar value = solution.at(nearestIn(home, p))[c];
    state.view().at(p)[c] = value + roughnessAt(p, c) * (value == PetscScalar(0) ? 1 : PetscAbsScalar(value)) / 1000;
  });
  return state;
}

/// This is for a copy. It makes the last calls of steps, at the very times that the solve will have.
Foresight::Sight Foresight::rehearse(const Run &run, PetscInt steps, Rhs &rhs, KeepAlive keep_alive) const {
  using Clock = std::chrono::steady_clock;
  const QuietFloats quiet;
  const Box home = _workspace.grid.home();
  const Index levels = _workspace.kernel().levelsPerStep();
  const Field state = roughState();
  Run all{run.first_step, run.dt, run.previous, {run.times[0]}, {}, {}};
  while (all.steps() < steps) all.times.push_back(all.times.back() + run.dt);
  std::vector<PetscScalar> slope(home.volume() * state.view().width);
  double seconds = HUGE_VAL;
  const auto callIn = [&](PetscInt step) {
    View result;
    keep_alive();
    const Clock::time_point start = Clock::now();
    rhs.finding = {};
    const Instant instant = all.instant(_workspace.kernel().scheme(), step * levels);
    if (rhs.evaluate(home, instant, state.view(), result) != PETSC_SUCCESS) return false;
    copy(View::packed(slope.data(), home, result.width), result, home);
    seconds = std::min(seconds, std::chrono::duration<double>(Clock::now() - start).count());
    return true;
  };
  stopLogging();
  rhs.expects_crashes = true;
  rhs.first_ahead = PETSC_INT_MAX;

  // These calls are few, so that one which goes by their count does not pass for a cursor.
  Sight sight;
  for (int call = 0; call < 2; call++)
    if (!callIn(1)) return sight;
  const std::vector<PetscScalar> first = slope;
  for (PetscInt part = 1; part <= 5 && !sight.remembers && callIn((part * steps + 4) / 5) && callIn(1); part++)
    sight.remembers = std::memcmp(first.data(), slope.data(), first.size() * sizeof first[0]) != 0;
  if (sight.remembers || !isShared()) return sight;

  const double stride = seconds / (most_cost * _workspace.tuning.seconds * static_cast<double>(levels));
  if (stride * static_cast<double>(levels) >= least_span) return sight; // The samples lie closer.
  const auto every = static_cast<PetscInt>(std::max(stride + 0.5, 1.0));
  PulseFinder finder(slope.size() * reals_per_scalar, stepsOfAPulse());
  for (PetscInt step = 1; step <= steps; step += every)
    if (callIn(step)) finder.add(step, reinterpret_cast<const PetscReal *>(slope.data()));
  std::copy_n(finder.peaks.begin(), std::min(finder.peaks.size(), sight.peaks.size()), sight.peaks.begin());
  return sight;
}

/// Each look goes further than all before it, so a solve makes few copies. The first is short if plain steps may soon
/// take over.
PetscErrorCode Foresight::lookAhead(const Run &run, Rhs &rhs) {
  constexpr PetscInt most = 1 << 16;
  const Tuning &tuning = _workspace.tuning;
  const PetscInt many = !isShared() ? most : tuning.classic_seconds > 2 * tuning.seconds ? 2048 : 256;
  const Logged logged(Event::Check);
  if (run.times.front() < _from) _beyond = 0;
  const PetscInt left = std::min(stepsLeft(_workspace.ts, run.after(0)), most) + _beyond;
  const PetscInt steps = std::max(run.steps(), std::min(left, many + 3 * _steps)) + 1;
  _steps = std::min(_steps + steps, most);
  if (steps > left) _beyond = std::clamp<PetscInt>(4 * _beyond, 32, most);

  // A pulse shows only when it is over. One that outlasts the solve meets the last sample.
  const PetscInt tried = std::max(run.steps(), std::min(steps + stepsOfAPulse(), left + 1));
  Sight sight;
  workInACopy(&sight, sizeof sight, [&](KeepAlive keep_alive) { sight = rehearse(run, tried, rhs, keep_alive); });
  std::vector<std::uint64_t> bits(steps / 64 + 1); // There is one for each step from 1.
  bits[0] = sight.remembers;
  for (const PetscInt peak : sight.peaks)
    if (peak > 0 && peak <= steps) bits[peak / 64] |= std::uint64_t{1} << peak % 64;
  PetscCall(_workspace.engine().reduce(bits, MPI_BOR));
  _remembers = bits[0] & 1;

  const auto endOf = [&](PetscInt step) {
    return run.times[0] + (static_cast<PetscReal>(step) - PetscReal(0.01)) * run.dt;
  };
  _until = endOf(steps);
  _peaks_ahead.clear();
  for (PetscInt step = 1; step <= steps; step++)
    if (bits[step / 64] >> step % 64 & 1) _peaks_ahead.push_back(endOf(step));
  return PETSC_SUCCESS;
}

PetscErrorCode Foresight::foresee(const Run &run, Rhs &rhs, bool in_order, PetscInt &most_steps) {
  if (!_reads_time) PetscCall(findOutAboutTime(rhs));
  if (!*_reads_time) return PETSC_SUCCESS;
  // Where time starts again, the program has likely changed something.
  if (run.times.front() < _from || run.times.back() > _until) PetscCall(lookAhead(run, rhs));
  _from = run.times.front();
  const auto peak = std::upper_bound(_peaks_ahead.begin(), _peaks_ahead.end(), run.times.front());
  if (in_order || peak == _peaks_ahead.end()) return PETSC_SUCCESS;
  const auto steps = std::lower_bound(run.times.begin(), run.times.end(), *peak) - run.times.begin();
  if (steps < run.steps()) most_steps = static_cast<PetscInt>(steps);
  return PETSC_SUCCESS;
}

} // namespace tsswept
