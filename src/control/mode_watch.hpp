// Finds out whether a stabilised method is amplifying a part of the solution that the equation would not.
//
// Its region of stability is a thin strip along the negative real axis, and no number of stages widens that. Just
// outside, a mode grows so slowly that each step keeps any tolerance. So now and then the modes that stand out are
// found, and what the method does to them is added up. The solve must end before it has doubled one.
#pragma once

#include "control/hold.hpp"
#include "control/linearisation.hpp"
#include "method/stabilised.hpp"

#include <string>

namespace tsswept {

class ModeWatch {
public:
  /// A smaller part of the solution counts as noise.
  static double noticeable() { return std::cbrt(PETSC_MACHINE_EPSILON); }

  ModeWatch(TS ts, Stabilised method, bool error_control, Stiffness &stiffness)
      : _ts(ts), _method(method), _error_control(error_control), _stiffness(stiffness) {}

  std::int64_t stepsToLook() const { return period - _stiffness.unseen; }
  /// This is collective. The Jacobian is at the result of a step with this dt and these stages. A look by `routine` can
  /// only find the solve unstable together with the one before. Says why it is, or else gives no `fault`.
  PetscErrorCode look(Linearisation &jacobian, PetscReal dt, int stages, bool routine, std::string &fault);
  /// Does the same for a step that has set off the alarm with this error, and has yet to be counted.
  PetscErrorCode examine(Linearisation &jacobian, PetscReal dt, int stages, double error, std::string &fault);

private:
  static constexpr std::int64_t period = 50;

  TS _ts;
  Stabilised _method;
  bool _error_control;
  Stiffness &_stiffness;
};

} // namespace tsswept
