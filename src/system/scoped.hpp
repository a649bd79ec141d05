#pragma once

#include <utility>

namespace tsswept {

/// Gives a variable another value for the length of a scope, however that is left.
template <class Value> class Scoped {
public:
  template <class New>
  Scoped(Value &variable, New value) : _variable(variable), _saved(std::exchange(variable, value)) {}
  Scoped(const Scoped &) = delete;
  ~Scoped() { _variable = _saved; }

private:
  Value &_variable;
  Value _saved;
};

} // namespace tsswept
