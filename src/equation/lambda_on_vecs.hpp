// A right-hand side that is a lambda, as the function on Vecs that every type of TS takes.
#pragma once

#include "equation/lambda.hpp"
#include "petsc/registration.hpp"

namespace tsswept {

/// Logically collective.
PetscErrorCode registerLambda(TS ts, const Compiled &lambda);
/// Returns null if the right-hand side is not such a lambda.
Compiled lambdaOf(TS ts, const Registration &registration);
/// Fails, saying why, if the lambda does not fit the grid or the coefficients.
PetscErrorCode checkLambdaRhs(const detail::Compiled &lambda, const Grid &grid,
                              const std::vector<Replica> &coefficients);

} // namespace tsswept
