#include "control/mode_watch.hpp"

#include "control/stage_report.hpp"
#include "petsc/clock.hpp"
#include "petsc/quiet_floats.hpp"
#include "petsc/step_control.hpp"

namespace tsswept {
namespace {

/// A rate has risen if it is this times the usual one. That falls to the largest of a few samples, so that an
/// oscillation seldom counts.
constexpr double rise = 1.5;
constexpr std::size_t samples_kept = 4;
/// A mode is blatant if a step multiplies it by this, or if it is a large part of the solution, and either rises in
/// each step or ought to die at once.
constexpr double burst = 4, large = 0.01;

} // namespace

/// This is relative to the size of a component.
double ModeWatch::tolerance(double size) const {
  const StepControl control = StepControl::of(_ts);
  return _error_control ? control.relative + control.absolute / size : 0;
}

PetscErrorCode ModeWatch::findSuspect(const Step &step, bool by_leap, std::optional<Suspect> &suspect) {
  std::vector<Mode> modes;
  PetscCall(_jacobian.moveTo(step.end, step.result));
  bool harmless = false;
  if (step.radius_is_sure) PetscCall(isSymmetric(_jacobian, step.end.dt, step.start, harmless));
  if (!harmless) PetscCall(findModes(_jacobian, _method, step.stages, step.end.dt, step.start, modes));
  PetscCall(_jacobian.callOnState());
  _looked = _steps;
  const QuietFloats quiet;
  int sightings = 0;
  for (const auto &[eigenvalue, growth, amplitude] : modes) {
    const std::complex<double> z = static_cast<double>(step.end.dt) * eigenvalue;
    const double excess = std::log(growth) - std::max(z.real(), 0.0);
    const bool too_stiff = -z.real() > _method.reach(step.stages);
    if (!(excess > 0 && amplitude > std::max(noticeable(), 10 * tolerance(_jacobian.size())))) continue;
    // In one difference, a mode that dies may happen to be mixed with one that truly grows.
    const bool glaring = amplitude > large && (isDampedHard(z) || excess > std::log(rise)) && ++sightings > 1;
    // Without a leap, the radius may only just have grown.
    const bool blatant = (by_leap || !too_stiff) && (excess > std::log(burst) || glaring);
    if (!suspect || std::pair{blatant, excess} > std::pair{suspect->blatant, suspect->excess})
      suspect = {eigenvalue, excess, too_stiff, blatant, _steps + by_leap, by_leap};
  }
  return PETSC_SUCCESS;
}

/// The last look must have found the same mode, and it must explain half of what has been seen since.
bool ModeWatch::confirms(const std::optional<Suspect> &suspect, double seen) {
  const std::optional<Suspect> last = std::exchange(_suspect, suspect);
  if (!suspect || !last || std::abs(suspect->eigenvalue - last->eigenvalue) > 0.3 * std::abs(last->eigenvalue))
    return false;
  const double growth = std::min(suspect->excess, last->excess) * static_cast<double>(suspect->step - last->step);
  if (growth < std::log(seen) / 2) _suspect->step = last->step;
  return growth >= std::log(seen) / 2;
}

/// A look may cost more than four steps. Error control needs none until its errors could have added up to a large mode.
bool ModeWatch::mayHide(double size) const {
  return !_error_control || static_cast<double>(_steps - _looked) * tolerance(size) >= large;
}

bool ModeWatch::noteRates(const Vector &changes, const Vector &sizes, PetscReal dt) {
  bool has_risen = false;
  Vector rates(changes.size());
  _usual.resize(rates.size(), PETSC_MAX_REAL / 2);
  _largest.resize(rates.size());
  for (std::size_t c = 0; c < rates.size(); c++) {
    _largest[c] = std::max(_largest[c], sizes[c]);
    const bool counts = sizes[c] > 0 && changes[c] > std::max(noticeable() / 100, tolerance(sizes[c])) * sizes[c];
    rates[c] = changes[c] / std::abs(dt);
    if (!counts || rates[c] <= rise * _usual[c]) continue;
    _usual[c] = rates[c];
    has_risen = has_risen || mayHide(_largest[c]);
  }
  if (stepsToSample() > 0) return has_risen;

  _sampled = _steps;
  _rates.push_back(rates);
  if (_rates.size() > samples_kept) _rates.pop_front();
  for (std::size_t c = 0; c < rates.size(); c++) {
    for (const Vector &earlier : _rates) rates[c] = std::max(rates[c], earlier[c]);
    _usual[c] = std::min(_usual[c], rates[c]);
  }
  return has_risen;
}

PetscErrorCode ModeWatch::sample(const Step &step, bool last, std::string &fault) {
  Vector changes, sizes;
  PetscCall(largestChanges(step.start, step.result, changes, sizes));
  const auto unseen = static_cast<double>(_steps - _sampled);
  const bool has_risen = noteRates(changes, sizes, step.end.dt);
  std::optional<Suspect> suspect;
  if (has_risen || step.error > large * *std::max_element(sizes.begin(), sizes.end()))
    PetscCall(findSuspect(step, false, suspect));
  // No further look will follow the last.
  const bool has_burst =
      has_risen && last && suspect && !suspect->too_stiff && suspect->excess * unseen > 2 * std::log(burst);
  if ((has_risen && confirms(suspect, rise)) || has_burst || (suspect && suspect->blatant)) fault = describe(*suspect);
  return PETSC_SUCCESS;
}

/// A step that keeps the tolerance needs no look.
PetscErrorCode ModeWatch::examine(const Step &step, double leap, std::string &fault) {
  std::optional<Suspect> suspect;
  const double least = leap == 0 ? large : std::min<double>(StepControl::of(_ts).relative, large);
  if (step.error > least * _jacobian.size()) PetscCall(findSuspect(step, true, suspect));
  if (confirms(suspect, std::max(leap, rise)) || (suspect && suspect->blatant)) fault = describe(*suspect);
  return PETSC_SUCCESS;
}

void ModeWatch::calm() {
  if (_suspect && _suspect->by_leap) _suspect.reset();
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
