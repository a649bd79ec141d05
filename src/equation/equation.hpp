// The program's equation, on boxes.
#pragma once

#include "equation/fault.hpp"
#include "equation/grid.hpp"
#include "method/box_function.hpp"

namespace tsswept {

class Equation : public BoxFunction {
public:
  /// Evaluations take place within a visit, during which the program's objects may not be what they seem.
  class Visit {
  public:
    explicit Visit(Equation &equation) : _equation(equation) { equation.enter(); }
    Visit(const Visit &) = delete;
    ~Visit() { _equation.leave(); }

  private:
    Equation &_equation;
  };

  /// What the equation did during the last visit that rules out boxes.
  virtual Fault fault() const { return Fault::None; }

private:
  virtual void enter() {}
  virtual void leave() {}
};

} // namespace tsswept
