// Finds out whether a stabilised method is amplifying a part of the solution that the equation would not.
//
// Its region of stability is a thin strip along the negative real axis, and no number of stages widens that. Just
// outside, a mode grows so slowly that each step keeps any tolerance. So each component's rate of change is followed,
// and at a fixed dt its error. Whenever one has risen, the modes that stand out are found. One that the method
// amplifies is suspect, and if it is still there when they have risen further, the solve must end. Nothing here changes
// a step, so no checkpoint holds it.
#pragma once

#include "control/spectrum.hpp"
#include "method/error_norm.hpp"

#include <deque>
#include <optional>
#include <string>

namespace tsswept {

/// The functions that return an error code are collective. They say why the solve is unstable, or else give no `fault`.
class ModeWatch {
public:
  /// A smaller part of the solution counts as noise.
  static double noticeable() { return std::cbrt(PETSC_MACHINE_EPSILON); }

  struct Step {
    Instant end;
    int stages;
    Vec start, result;
    ByField errors;      ///< They are 0 under error control.
    bool radius_is_sure; ///< It is our own estimate.
  };

  ModeWatch(TS ts, Stabilised method, bool error_control, Linearisation &jacobian)
      : _ts(ts), _method(method), _error_control(error_control), _jacobian(jacobian) {}

  void count(PetscInt steps) { _steps += steps; }
  PetscInt stepsToSample() const {
    return static_cast<PetscInt>(_rates.empty() ? 1 - _steps : _sampled + period - _steps);
  }
  /// This follows the step after which no more are left to the sample, and the `last` of a solve.
  PetscErrorCode sample(const Step &step, bool last, std::string &fault);
  /// This is for a step whose errors have leapt from the `usual` ones, and which has yet to be counted. The Jacobian is
  /// at its result. The `first` of a solve has nothing to leap from.
  PetscErrorCode examine(const Step &step, const ByField &usual, bool first, std::string &fault);

private:
  using Vector = Linearisation::Vector;
  static constexpr std::int64_t period = 50;

  /// A measure of each component, at one step.
  struct Rise {
    std::int64_t step;
    Vector measures;
    std::vector<bool> above; ///< These lie above their usual values.
    bool by_leap;
  };
  struct Suspect {
    std::complex<double> eigenvalue;
    double excess;  ///< This is the logarithm of what a step adds to the growth that the equation gives.
    bool too_stiff; ///< More stages would damp it.
    bool neutral;   ///< The equation changes its size by less than the method does.
    bool blatant;   ///< It needs no confirming.
  };
  /// Successive rises at which one suspect was found.
  struct Streak {
    Suspect suspect;
    Rise first, last;
  };

  double tolerance(double size) const;
  bool noteRates(const Vector &changes, const Vector &sizes, PetscReal dt, Rise &rise);
  PetscErrorCode weigh(const Step &step, const Vector &change, double size, bool by_leap,
                       std::optional<Suspect> &suspect);
  PetscErrorCode findSuspect(const Step &step, const Rise &rise, std::optional<Suspect> &suspect);
  bool confirms(const std::optional<Suspect> &suspect, const Rise &rise);
  std::string describe(const Suspect &suspect) const;

  TS _ts;
  Stabilised _method;
  bool _error_control;
  Linearisation &_jacobian;
  std::int64_t _steps = 0, _sampled = 0, _looked = 0;
  std::deque<Vector> _rates; ///< The last few samples have the largest rate of change of each component.
  Vector _usual;             ///< A rate is measured against this.
  Vector _largest;           ///< Each component has had this size.
  std::array<std::optional<Streak>, 2> _streaks; ///< The first is of rates, the second of errors.
};

} // namespace tsswept
