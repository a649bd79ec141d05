#include "control/mode_watch.hpp"

#include "control/spectrum.hpp"
#include "control/stage_report.hpp"
#include "petsc/clock.hpp"
#include "petsc/quiet_floats.hpp"
#include "petsc/step_control.hpp"

namespace tsswept {

/// Error control itself keeps a mode near the tolerance, unless it is as slow as the step. Beyond that it may only be a
/// poor fit.
PetscErrorCode ModeWatch::look(Linearisation &jacobian, PetscReal dt, int stages, bool routine, std::string &fault) {
  std::vector<Mode> modes;
  PetscCall(findModes(jacobian, modes));
  const QuietFloats quiet;
  const StepControl control = StepControl::of(_ts);
  const double tolerance = _error_control ? control.relative + control.absolute / jacobian.size() : 0;
  std::complex<double> worst;
  double excess = 0; // This is the logarithm of what a step adds to the growth that the equation gives.
  for (const auto &[eigenvalue, amplitude] : modes) {
    const std::complex<double> z = static_cast<double>(dt) * eigenvalue;
    if (!(amplitude > std::max(noticeable(), 10 * tolerance)) || (_error_control && std::abs(z) > 2)) continue;
    const double own = std::log(std::abs(_method.growth(stages, z))) - std::max(z.real(), 0.0);
    if (own > excess) std::tie(excess, worst) = std::pair{own, eigenvalue};
  }
  const double added = excess * static_cast<double>(std::exchange(_stiffness.unseen, 0)), most = std::log(2);
  _stiffness.growth = excess > 0 ? _stiffness.growth + (routine ? std::min(added, 0.7 * most) : added) : 0;
  if (_stiffness.growth <= most) return PETSC_SUCCESS;

  fault = "the steps are unstable at time " + roughly(Clock::of(_ts).time) +
          ". The solution holds a mode with the eigenvalue " + roughly(worst.real());
  if (-worst.real() * dt > _method.reach(stages))
    fault +=
        ", beyond the spectral radius of " + roughly(_stiffness.radius) + ". Give a larger -ts_swept_spectral_radius";
  else
    fault += " + " + roughly(worst.imag()) + "i, to which each step adds " + roughly(100 * std::expm1(excess)) +
             "%. Advection and waves have such modes, and a stabilised method suits only those of diffusion. Use "
             "-ts_swept_method rk, or " +
             (_error_control ? "a tighter tolerance" : "a shorter dt");
  return PETSC_SUCCESS;
}

/// An instability may burst out of so many modes that none stands out.
PetscErrorCode ModeWatch::examine(Linearisation &jacobian, PetscReal dt, int stages, double error, std::string &fault) {
  constexpr std::int64_t closely = 4, most_leaps = 2;
  constexpr double large = 0.3;
  _stiffness.leaps = _stiffness.unseen <= closely ? _stiffness.leaps + 1 : 1;
  _stiffness.unseen++;
  PetscCall(look(jacobian, dt, stages, false, fault));
  _stiffness.unseen--;
  if (fault.empty() && _stiffness.leaps > most_leaps && error > large * jacobian.size())
    fault = "the steps are unstable at time " + roughly(Clock::of(_ts).time) + ", or far too long. Their error has " +
            "leapt again and again, to " + roughly(error) + " in one step. If advection or waves rule the problem, a " +
            "stabilised method does not suit it: use -ts_swept_method rk. Otherwise use -ts_adapt_type basic";
  return PETSC_SUCCESS;
}

} // namespace tsswept
