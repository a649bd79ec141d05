// Calls a lambda of petsctsswept.hpp on a box. Lambdas promise to use nothing but their arguments and captures, so they
// work on the engine's storage, which has one array per field for them, and need no guard.
#pragma once

#include "equation/equation.hpp"
#include "equation/replica.hpp"

#include <tsswept/compiled.hpp>

namespace tsswept {

using Compiled = std::shared_ptr<const detail::Compiled>;

/// Takes the kernel over.
template <class Closure> std::shared_ptr<const Closure> adopt(const Closure &closure) {
  const std::shared_ptr<void> kernel(closure.kernel, closure.destroy);
  return {new Closure(closure), [kernel](const Closure *copy) { delete copy; }};
}
/// Tells whether a stencil is narrow enough for a lambda to work on one array per field.
bool fitsArrays(const detail::Compiled &compiled, const DMDALocalInfo &grid);
/// Fails unless the lambda's types have the sizes of the point and of the coefficients. `name` begins a sentence.
PetscErrorCode checkSizes(const detail::Closure &compiled, const std::string &name, bool is_substep, Index width,
                          const std::vector<Replica> &coefficients);

/// Puts a job together.
class LambdaCall {
public:
  LambdaCall(const Grid &grid, const std::vector<Replica> &coefficients, Index fields);

  /// Describes a box, with the strides of `array`. The caller then sets the point's own inputs, and the results.
  detail::Job &prepare(const Box &box, const Site &when, const View &array);

  std::vector<const PetscScalar *> inputs;
  std::vector<PetscScalar *> outputs;

private:
  const Grid &_grid;
  const std::vector<Replica> &_coefficients;
  detail::Job _job{};
};

} // namespace tsswept
