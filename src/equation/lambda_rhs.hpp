// A right-hand side that is a lambda. It applies the updates of a stage in the loop that computes the slope.
#pragma once

#include "equation/equation.hpp"
#include "equation/lambda.hpp"

namespace tsswept {

class LambdaRhs : public Equation {
public:
  LambdaRhs(const Grid &grid, Compiled compiled, const std::vector<Replica> &coefficients)
      : _grid(grid), _compiled(std::move(compiled)), _call(grid, coefficients, _compiled->fields) {}

  PetscErrorCode evaluate(const Box &box, const Instant &instant, const View &values, View &result) override;
  PetscErrorCode update(const Box &box, const Instant &instant, const std::vector<Update> &updates,
                        const Operands &operands) override;

private:
  detail::Job &prepare(const Box &box, const Instant &instant, const View &values);
  PetscErrorCode writeSlope(const Box &box, const Instant &instant, const View &values, const View &result);

  const Grid &_grid;
  Compiled _compiled;
  LambdaCall _call;
};

} // namespace tsswept
