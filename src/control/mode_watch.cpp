#include "control/mode_watch.hpp"

#include "control/stage_report.hpp"
#include "petsc/clock.hpp"
#include "petsc/step_control.hpp"
#include "system/quiet_floats.hpp"

namespace tsswept {
namespace {

/// A rate has risen if it is this times the usual one. That falls to the largest of a few samples, so that an
/// oscillation seldom counts.
constexpr double notable = 1.5;
constexpr std::size_t samples_kept = 4;
/// A streak ends the solve once it has risen by this.
constexpr double convincing = 3;
/// A mode is blatant if a step multiplies it by this, or if it is a large part of the solution, and either rises in
/// each step or ought to die at once.
constexpr double burst = 4, large = 0.01;

double errorOf(const ByField &errors, std::size_t component) {
  return errors[component / reals_per_scalar % errors.size()];
}

} // namespace

/// This is relative to the size of a component.
double ModeWatch::tolerance(double size) const {
  const StepControl control = StepControl::of(_ts);
  return _error_control ? control.relative + control.absolute / size : 0;
}

/// Replaces the suspect if this change, of components with this size, holds a worse one.
PetscErrorCode ModeWatch::weigh(const Step &step, const Vector &change, double size, bool by_leap,
                                std::optional<Suspect> &suspect) {
  std::vector<Mode> modes;
  bool harmless = false;
  if (step.radius_is_sure) PetscCall(isSymmetric(_jacobian, step.end.dt, change, harmless));
  if (!harmless) PetscCall(findModes(_jacobian, _method, step.stages, step.end.dt, change, modes));
  const QuietFloats quiet;
  int sightings = 0;
  for (const auto &[eigenvalue, growth, amplitude] : modes) {
    const std::complex<double> z = static_cast<double>(step.end.dt) * eigenvalue;
    const double excess = std::log(growth) - std::max(z.real(), 0.0);
    const bool too_stiff = -z.real() > _method.reach(step.stages);
    if (!(excess > 0 && amplitude > std::max(noticeable(), 10 * tolerance(size)))) continue;
    // In one difference, a mode that dies may happen to be mixed with one that truly grows.
    const bool glaring = amplitude > large && (isDampedHard(z) || excess > std::log(notable)) && ++sightings > 1;
    // Without a leap, the radius may only just have grown.
    const bool blatant = (by_leap || !too_stiff) && (excess > std::log(burst) || glaring);
    if (!suspect || std::pair{blatant, excess} > std::pair{suspect->blatant, suspect->excess})
      suspect = {eigenvalue, excess, too_stiff, std::abs(z.real()) < excess, blatant};
  }
  return PETSC_SUCCESS;
}

/// If need be, the components that have risen are tried alone, since a healthy one weighs as much as any.
PetscErrorCode ModeWatch::findSuspect(const Step &step, const Rise &rise, std::optional<Suspect> &suspect) {
  Vector change;
  PetscCall(_jacobian.moveTo(step.end, step.result));
  PetscCall(_jacobian.changeSince(step.start, change));
  const Vector &sizes = _jacobian.sizes();
  PetscCall(weigh(step, change, *std::max_element(sizes.begin(), sizes.end()), rise.by_leap, suspect));

  double size = 0;
  for (std::size_t c = 0; c < sizes.size(); c++) size = std::max<double>(size, rise.above[c] ? sizes[c] : 0);
  if (!suspect && size > 0 && std::count(rise.above.begin(), rise.above.end(), false) > 0) {
    for (std::size_t i = 0; i < change.size(); i++) change[i] = rise.above[i % sizes.size()] ? change[i] : 0;
    PetscCall(weigh(step, change, size, rise.by_leap, suspect));
  }
  _looked = _steps;
  return _jacobian.callOnState();
}

/// A bounded oscillation rises again and again, but not ever higher. The suspect must explain half of the rise.
bool ModeWatch::confirms(const std::optional<Suspect> &suspect, const Rise &rise) {
  const auto since = [&](const Rise &earlier) {
    double most = 0;
    for (std::size_t c = 0; c < rise.measures.size(); c++)
      if (rise.above[c] && earlier.measures[c] > 0)
        most = std::max<double>(most, rise.measures[c] / earlier.measures[c]);
    return most;
  };
  const QuietFloats quiet;
  std::optional<Streak> &streak = _streaks[rise.by_leap];
  if (!suspect || !streak || since(streak->last) < 1 ||
      std::abs(suspect->eigenvalue - streak->suspect.eigenvalue) > 0.3 * std::abs(streak->suspect.eigenvalue)) {
    streak.reset();
    if (suspect) streak = {*suspect, rise, rise};
    return false;
  }
  const double explained =
      std::min(suspect->excess, streak->suspect.excess) * static_cast<double>(rise.step - streak->first.step);
  const double seen = since(streak->first);
  // Where the equation has a rate of its own, the samples of an oscillation may rise by chance.
  const bool neutral = suspect->neutral && streak->suspect.neutral;
  const bool enough =
      neutral ? seen >= 0.9 * notable : seen >= convincing && (rise.by_leap || streak->last.step > streak->first.step);
  // The start of a streak moves on, or an early leap for another cause would never be explained.
  streak = {*suspect, enough ? rise : streak->first, rise};
  return enough && explained >= std::log(seen) / 2;
}

/// Tells whether that calls for a look, which may cost more than four steps. Error control needs none until its errors
/// could have added up to a large mode.
bool ModeWatch::noteRates(const Vector &changes, const Vector &sizes, PetscReal dt, Rise &rise) {
  bool calls = false;
  rise = {_steps, changes, std::vector<bool>(sizes.size()), false};
  _usual.resize(sizes.size(), PETSC_MAX_REAL / 2);
  _largest.resize(sizes.size());
  for (std::size_t c = 0; c < sizes.size(); c++) {
    const PetscReal rate = rise.measures[c] /= std::abs(dt);
    _largest[c] = std::max(_largest[c], sizes[c]);
    rise.above[c] =
        rate > _usual[c] && sizes[c] > 0 && changes[c] > std::max(noticeable() / 100, tolerance(sizes[c])) * sizes[c];
    if (!rise.above[c] || rate <= notable * _usual[c]) continue;
    _usual[c] = rate;
    calls = calls || !_error_control || static_cast<double>(_steps - _looked) * tolerance(_largest[c]) >= large;
  }
  if (stepsToSample() > 0) return calls;

  _sampled = _steps;
  _rates.push_back(rise.measures);
  if (_rates.size() > samples_kept) _rates.pop_front();
  for (std::size_t c = 0; c < sizes.size(); c++) {
    PetscReal most = 0;
    for (const Vector &rates : _rates) most = std::max(most, rates[c]);
    _usual[c] = std::min(_usual[c], most);
  }
  return calls;
}

PetscErrorCode ModeWatch::sample(const Step &step, bool last, std::string &fault) {
  Vector changes, sizes;
  Rise rise{};
  PetscCall(largestChanges(step.start, step.result, changes, sizes));
  const auto unseen = static_cast<double>(_steps - _sampled);
  const bool has_risen = noteRates(changes, sizes, step.end.dt, rise);
  bool is_rough = false;
  for (std::size_t c = 0; c < sizes.size() && !has_risen; c++)
    is_rough |= rise.above[c] = errorOf(step.errors, c) > large * sizes[c];
  if (!has_risen && !is_rough) return PETSC_SUCCESS;

  std::optional<Suspect> suspect;
  PetscCall(findSuspect(step, rise, suspect));
  // No further look will follow the last.
  const bool has_burst =
      has_risen && last && suspect && !suspect->too_stiff && suspect->excess * unseen > 2 * std::log(burst);
  if ((has_risen && confirms(suspect, rise)) || has_burst || (suspect && suspect->blatant)) fault = describe(*suspect);
  return PETSC_SUCCESS;
}

/// A step that keeps the tolerance needs no look.
PetscErrorCode ModeWatch::examine(const Step &step, const ByField &usual, bool first, std::string &fault) {
  const Vector &sizes = _jacobian.sizes();
  const double least = first ? large : std::min<double>(StepControl::of(_ts).relative, large);
  Rise rise{_steps + 1, {}, {}, true};
  for (std::size_t c = 0; c < sizes.size(); c++) {
    rise.measures.push_back(static_cast<PetscReal>(errorOf(step.errors, c)));
    rise.above.push_back(rise.measures[c] > std::max(errorOf(usual, c), least * sizes[c]));
  }
  if (std::count(rise.above.begin(), rise.above.end(), true) == 0) return PETSC_SUCCESS;
  std::optional<Suspect> suspect;
  PetscCall(findSuspect(step, rise, suspect));
  if (confirms(suspect, rise) || (suspect && suspect->blatant)) fault = describe(*suspect);
  return PETSC_SUCCESS;
}

std::string ModeWatch::describe(const Suspect &suspect) const {
  const std::string found = "the steps are unstable at time " + roughly(Clock::of(_ts).time) +
                            ". The solution holds modes whose eigenvalues have a size of about " +
                            roughly(std::abs(suspect.eigenvalue));
  if (suspect.too_stiff)
    return found + ", beyond the spectral radius in use. Give -ts_swept_spectral_radius a bound on that";
  return found + " and lie off the real axis, so that each step adds " + roughly(100 * std::expm1(suspect.excess)) +
         "%. Advection and waves have such modes, and a stabilised method suits only those of diffusion. Use "
         "-ts_swept_method rk, or " +
         (_error_control ? "a tighter tolerance" : "a shorter dt");
}

} // namespace tsswept
