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
/// A suspect needs no confirming if the method has multiplied it by this in one step, or by its square at the end.
constexpr double burst = 4;

} // namespace

/// This is relative to the size of a component.
double ModeWatch::tolerance(double size) const {
  const StepControl control = StepControl::of(_ts);
  return _error_control ? control.relative + control.absolute / size : 0;
}

PetscErrorCode ModeWatch::findSuspect(const Step &step, bool by_leap, std::optional<Suspect> &suspect) {
  std::vector<Mode> modes;
  PetscCall(_jacobian.moveTo(step.end, step.result));
  PetscCall(findModes(_jacobian, _method, step.stages, step.end.dt, step.start, modes));
  PetscCall(_jacobian.callOnState());
  const QuietFloats quiet;
  for (const auto &[eigenvalue, growth, amplitude] : modes) {
    const std::complex<double> z = static_cast<double>(step.end.dt) * eigenvalue;
    const double excess = std::log(growth) - std::max(z.real(), 0.0);
    if (amplitude > std::max(noticeable(), 10 * tolerance(_jacobian.size())) &&
        excess > (suspect ? suspect->excess : 0))
      suspect = {eigenvalue, excess, -z.real() > _method.reach(step.stages), _steps + by_leap, by_leap};
  }
  return PETSC_SUCCESS;
}

/// The last look must have found the same mode, and it must explain half of what has been seen since.
bool ModeWatch::confirms(const std::optional<Suspect> &suspect, double seen) {
  const std::optional<Suspect> last = std::exchange(_suspect, suspect);
  if (!suspect || !last || std::abs(suspect->eigenvalue - last->eigenvalue) > 0.35 * std::abs(last->eigenvalue))
    return false;
  const double growth = std::min(suspect->excess, last->excess) * static_cast<double>(suspect->step - last->step);
  if (growth < std::log(seen) / 2) _suspect->step = last->step;
  return growth >= std::log(seen) / 2;
}

PetscErrorCode ModeWatch::sample(const Step &step, bool last, std::string &fault) {
  Vector rates, sizes;
  PetscCall(largestChanges(step.start, step.result, rates, sizes));
  const bool due = stepsToSample() <= 0;
  const auto unseen = static_cast<double>(_steps - _sampled);
  bool has_risen = false;
  _usual.resize(rates.size(), PETSC_MAX_REAL / 2);
  for (std::size_t c = 0; c < rates.size(); c++) {
    const bool counts = sizes[c] > 0 && rates[c] > std::max(noticeable() / 100, tolerance(sizes[c])) * sizes[c];
    rates[c] /= std::abs(step.end.dt);
    if (counts && rates[c] > rise * _usual[c]) std::tie(has_risen, _usual[c]) = std::pair{true, rates[c]};
  }
  if (due) {
    _sampled = _steps;
    _rates.push_back(rates);
    if (_rates.size() > samples_kept) _rates.pop_front();
    for (std::size_t c = 0; c < rates.size(); c++) {
      for (const Vector &earlier : _rates) rates[c] = std::max(rates[c], earlier[c]);
      _usual[c] = std::min(_usual[c], rates[c]);
    }
  }

  std::optional<Suspect> suspect;
  if (!has_risen) return PETSC_SUCCESS;
  PetscCall(findSuspect(step, false, suspect));
  const bool has_burst =
      suspect && !suspect->too_stiff && suspect->excess * (last ? std::max(unseen / 2, 1.0) : 1) > std::log(burst);
  if (confirms(suspect, rise) || has_burst) fault = describe(*suspect);
  return PETSC_SUCCESS;
}

PetscErrorCode ModeWatch::examine(const Step &step, double leap, std::string &fault) {
  std::optional<Suspect> suspect;
  PetscCall(findSuspect(step, true, suspect));
  if (confirms(suspect, leap) || (suspect && suspect->excess > std::log(burst))) fault = describe(*suspect);
  return PETSC_SUCCESS;
}

void ModeWatch::calm() {
  if (_suspect && _suspect->by_leap) _suspect.reset();
}

std::string ModeWatch::describe(const Suspect &suspect) const {
  const std::string found = "the steps are unstable at time " + roughly(Clock::of(_ts).time) +
                            ". The solution holds a mode with the eigenvalue " + roughly(suspect.eigenvalue.real());
  if (suspect.too_stiff)
    return found + ", beyond the spectral radius in use. Give -ts_swept_spectral_radius a bound on its size";
  return found + " + " + roughly(suspect.eigenvalue.imag()) + "i, to which each step adds " +
         roughly(100 * std::expm1(suspect.excess)) +
         "%. Advection and waves have such modes, and a stabilised method suits only those of diffusion. Use "
         "-ts_swept_method rk, or " +
         (_error_control ? "a tighter tolerance" : "a shorter dt");
}

} // namespace tsswept
