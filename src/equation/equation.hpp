// The program's equation, on boxes.
#pragma once

#include "equation/fault.hpp"
#include "equation/grid.hpp"
#include "method/box_function.hpp"

namespace tsswept {

class Equation : public BoxFunction {
public:
  /// Evaluations take place within a session, during which the program's objects may not be what they seem.
  /// Sessions may nest.
  class Session {
  public:
    explicit Session(Equation &equation) : _equation(equation) {
      if (equation._sessions == 0) equation.enter();
      equation._sessions++;
    }
    Session(const Session &) = delete;
    ~Session() {
      if (--_equation._sessions == 0) _equation.leave();
    }

  private:
    Equation &_equation;
  };

  /// Evaluates the home block as directly as the equation allows, to hold other evaluations to. An error is the
  /// program's own. This is collective if the equation needs the other ranks for it.
  virtual PetscErrorCode evaluateAtHome(const Box &home, const Instant &instant, const View &values, View &result) {
    return evaluate(home, instant, values, result);
  }

  /// The rest of the session has calls at times that the program may not expect, even on the home block.
  virtual void catchCrashes() {}

  /// Why an evaluation has failed, unless it was with an error that PETSc has printed.
  Finding finding;

private:
  virtual void enter() {}
  virtual void leave() {}

  int _sessions = 0;
};

} // namespace tsswept
