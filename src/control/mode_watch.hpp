// Finds out whether a stabilised method is amplifying a part of the solution that the equation would not.
//
// Its region of stability is a thin strip along the negative real axis, and no number of stages widens that. Just
// outside, a mode grows so slowly that each step keeps any tolerance. So the solution's rate of change is followed, and
// whenever that has risen, the modes that stand out are found. One that the method amplifies is suspect, and if it is
// there again after the next rise, the solve must end. A step whose error is large is looked into too.
// Nothing here changes a step, so no checkpoint holds it.
#pragma once

#include "control/spectrum.hpp"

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
    double error;        ///< This is its largest at a fixed dt, and else 0.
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
  /// This is for a step whose error has leapt by this factor, or 0 for the first of a solve. It has yet to be
  /// counted, and the Jacobian is at its result.
  PetscErrorCode examine(const Step &step, double leap, std::string &fault);
  /// The error has fallen again.
  void calm();

private:
  using Vector = Linearisation::Vector;
  static constexpr std::int64_t period = 50;

  struct Suspect {
    std::complex<double> eigenvalue;
    double excess;  ///< This is the logarithm of what a step adds to the growth that the equation gives.
    bool too_stiff; ///< More stages would damp it.
    bool blatant;   ///< It needs no confirming.
    std::int64_t step;
    bool by_leap;
  };

  double tolerance(double size) const;
  bool mayHide(double size) const;
  /// Tells whether the rate of a component has risen, and calls for a look.
  bool noteRates(const Vector &changes, const Vector &sizes, PetscReal dt);
  PetscErrorCode findSuspect(const Step &step, bool by_leap, std::optional<Suspect> &suspect);
  bool confirms(const std::optional<Suspect> &suspect, double seen);
  std::string describe(const Suspect &suspect) const;

  TS _ts;
  Stabilised _method;
  bool _error_control;
  Linearisation &_jacobian;
  std::int64_t _steps = 0, _sampled = 0, _looked = 0;
  std::deque<Vector> _rates; ///< The last few samples have the largest rate of change of each component.
  Vector _usual;             ///< A rate is measured against this.
  Vector _largest;           ///< Each component has had this size.
  std::optional<Suspect> _suspect;
};

} // namespace tsswept
