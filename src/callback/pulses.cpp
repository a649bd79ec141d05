#include "callback/pulses.hpp"

#include "callback/instants.hpp"
#include "petsc/events.hpp"
#include "petsc/ts_fields.hpp"
#include "plan/samples.hpp"

#include <chrono>

namespace tsswept {
namespace {

/// The calls may add this part to the time of a sweep. They leave out steps if need be.
constexpr double most_cost = 0.125;
/// The samples meet a pulse that is longer than this many levels.
constexpr Index longest_pulse = 4 * least_span;

/// Follows each of F's numbers from step to step.
class PulseFinder {
public:
  PulseFinder(std::size_t count, PetscInt longest) : _last(count), _usual(count), _longest(longest) {}

  void add(PetscInt step, const PetscReal *values) {
    if (std::exchange(_has_begun, true)) {
      followJumps(step, values);
      findJump(step, values);
    }
    std::copy_n(values, _last.size(), _last.begin());
  }

  std::vector<PetscInt> peaks;

private:
  struct Jump {
    std::size_t place;
    PetscInt step;
    PetscReal base, height;
    PetscInt first_high, last_high;
  };

  void followJumps(PetscInt step, const PetscReal *values) {
    for (auto jump = _jumps.begin(); jump != _jumps.end();) {
      const PetscReal height = std::abs(values[jump->place] - jump->base);
      if (height > jump->height) std::tie(jump->height, jump->first_high) = std::pair{height, step};
      if (height == jump->height) jump->last_high = step;
      const bool is_back = height < jump->height / 2;
      if (const PetscInt peak = (jump->first_high + jump->last_high) / 2;
          is_back && std::find(peaks.begin(), peaks.end(), peak) == peaks.end())
        peaks.push_back(peak);
      jump = is_back || step - jump->step > _longest ? _jumps.erase(jump) : jump + 1;
    }
  }

  /// A jump is a change that is far larger than the number's latest. The largest stands for the others.
  void findJump(PetscInt step, const PetscReal *values) {
    Jump jump{0, step, 0, 0, step, step};
    for (std::size_t n = 0; n < _last.size(); n++) {
      const PetscReal change = std::abs(values[n] - _last[n]);
      if (change > jump.height && change > 4 * _usual[n] + 100 * PETSC_MACHINE_EPSILON * std::abs(_last[n]))
        std::tie(jump.place, jump.base, jump.height) = std::tuple{n, _last[n], change};
      _usual[n] = std::max(change, PetscReal(0.9) * _usual[n]);
    }
    if (jump.height > 0) _jumps.push_back(jump);
  }

  std::vector<PetscReal> _last, _usual;
  PetscInt _longest;
  std::vector<Jump> _jumps;
  bool _has_begun = false;
};

} // namespace

void Pulses::noteStart(const Instant &now, const View &state) {
  const Partition &partition = _workspace.engine().partition();
  if (partition.splitDirections() == 0) _reads_time = false;
  if (_reads_time || now.time != 0) return;
  _start = now;
  _first_state = _workspace.engine().newField(state.width);
  copy(_first_state.view(), state, partition.home().grown(partition.reach()));
}

/// The call goes back to the start. Made there, it would have moved whatever waits for the time to advance.
PetscErrorCode Pulses::findOutAboutTime(Rhs &rhs) {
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
Field Pulses::roughState() const {
  const Box home = _workspace.grid.home();
  const View solution = _workspace.grid.viewOf(solutionOf(_workspace.ts));
  Field state = _workspace.engine().newField(solution.width);
  forEachValue(_workspace.engine().frame(), solution.width, [&](const Extents &p, Index c) {
    const PetscScalar value = solution.at(nearestIn(home, p))[c];
    state.view().at(p)[c] = value + roughnessAt(p, c) * (value == PetscScalar(0) ? 1 : PetscAbsScalar(value)) / 1000;
  });
  return state;
}

/// This is for a copy. It makes the last call of each step, at the very time that the solve will have.
Pulses::Peaks Pulses::findPeaks(const Run &run, PetscInt steps, Rhs &rhs, KeepAlive keep_alive) const {
  using Clock = std::chrono::steady_clock;
  const QuietFloats quiet;
  const Box home = _workspace.grid.home();
  const Index levels = _workspace.kernel().levelsPerStep();
  const Field state = roughState();
  std::vector<PetscScalar> slope(home.volume() * state.view().width);
  Run next{run.first_step, run.dt, run.previous, {run.times[0], run.times[1]}, {}, {}};
  const auto call = [&] {
    View result;
    rhs.finding = {};
    if (rhs.evaluate(home, next.instant(_workspace.kernel().scheme(), levels), state.view(), result) == PETSC_SUCCESS)
      copy(View::packed(slope.data(), home, result.width), result, home);
  };
  stopLogging();
  rhs.expectCrashes(true);

  double seconds = HUGE_VAL;
  for (int n = 0; n < 3; n++) {
    const Clock::time_point start = Clock::now();
    keep_alive();
    call();
    seconds = std::min(seconds, std::chrono::duration<double>(Clock::now() - start).count());
  }
  const double stride = seconds / (most_cost * _workspace.tuning.seconds * static_cast<double>(levels));
  const auto every = static_cast<PetscInt>(std::clamp(stride + 0.5, 1.0, double{least_span}));

  const auto longest = static_cast<PetscInt>(longest_pulse / levels + 2);
  PulseFinder finder(slope.size() * reals_per_scalar, longest);
  for (PetscInt step = 1; step <= steps + longest; step++) {
    if (step % every == 0) {
      if (step / every % 16 == 0 || seconds > 1e-3) keep_alive();
      call();
      finder.add(step, reinterpret_cast<const PetscReal *>(slope.data()));
    }
    next.first_step++;
    next.previous = std::exchange(next.times[0], next.times[1]);
    next.times[1] += run.dt;
  }
  Peaks peaks{};
  std::copy_n(finder.peaks.begin(), std::min(finder.peaks.size(), peaks.size()), peaks.begin());
  return peaks;
}

/// Each look goes further than all before it, so a solve makes few copies. The first is short if plain steps may soon
/// take over.
PetscErrorCode Pulses::lookAhead(const Run &run, Rhs &rhs) {
  constexpr PetscInt most = 1 << 16;
  const PetscInt many = _workspace.tuning.classic_seconds > 2 * _workspace.tuning.seconds ? 2048 : 256;
  const Logged logged(Event::Check);
  if (run.times.front() < _from) _beyond = 0;
  const PetscInt left = std::min(stepsLeft(_workspace.ts, run.after(0)), most) + _beyond;
  const PetscInt steps = std::max(run.steps(), std::min(left, many + 3 * _steps)) + 1;
  _steps = std::min(_steps + steps, most);
  if (steps > left) _beyond = std::clamp<PetscInt>(4 * _beyond, 32, most);

  Peaks peaks{};
  workInACopy(&peaks, sizeof peaks, [&](KeepAlive keep_alive) { peaks = findPeaks(run, steps, rhs, keep_alive); });
  std::vector<std::uint64_t> bits(steps / 64 + 1);
  for (const PetscInt peak : peaks)
    if (peak > 0 && peak <= steps) bits[peak / 64] |= std::uint64_t{1} << peak % 64;
  PetscCall(_workspace.engine().reduce(bits, MPI_BOR));

  const auto endOf = [&](PetscInt step) {
    return run.times[0] + (static_cast<PetscReal>(step) - PetscReal(0.01)) * run.dt;
  };
  _until = endOf(steps);
  _peaks_ahead.clear();
  for (PetscInt step = 1; step <= steps; step++)
    if (bits[step / 64] >> step % 64 & 1) _peaks_ahead.push_back(endOf(step));
  return PETSC_SUCCESS;
}

PetscErrorCode Pulses::foresee(const Run &run, Rhs &rhs, PetscInt &most_steps) {
  if (!_reads_time) PetscCall(findOutAboutTime(rhs));
  if (!*_reads_time) return PETSC_SUCCESS;
  // Where time starts again, the program has likely changed something.
  if (run.times.front() < _from || run.times.back() > _until) PetscCall(lookAhead(run, rhs));
  _from = run.times.front();
  const auto peak = std::upper_bound(_peaks_ahead.begin(), _peaks_ahead.end(), run.times.front());
  if (peak == _peaks_ahead.end()) return PETSC_SUCCESS;
  const auto steps = std::lower_bound(run.times.begin(), run.times.end(), *peak) - run.times.begin();
  if (steps < run.steps()) most_steps = static_cast<PetscInt>(steps);
  return PETSC_SUCCESS;
}

} // namespace tsswept
