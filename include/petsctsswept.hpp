// Substeps and right-hand sides as lambdas on one point. docs/substeps.md and docs/kernels.md are the guides.
#pragma once

#include <tsswept/limit_loop.hpp>
#include <tsswept/rhs_loops.hpp>
#include <tsswept/substep_loops.hpp>

#include <memory>

namespace tsswept {
namespace detail {

template <class Function> auto callWithIndices(const Function &function, PetscInt i, PetscInt j, PetscInt k) {
  if constexpr (std::is_invocable_v<Function, PetscInt>) return function(i);
  else if constexpr (std::is_invocable_v<Function, PetscInt, PetscInt>) return function(i, j);
  else return function(i, j, k);
}

} // namespace detail

/// Appends a substep to the step of `ts`, and makes `ts` swept. Logically collective.
///
/// `kernel(Neighbourhood<Point>, Neighbourhood<Coefficients>...)` returns the new `Point`, from its arguments and its
/// captures alone: any rank may call it for any point. The TS keeps a copy of it. `Point` starts with the values of the
/// solution Vec; any further ones are zero at the start of each step. `Coefficients` are the values per point of the
/// Vecs given to `TSSweptAddCoefficient()`, in that order.
template <class Point, class... Coefficients, class Kernel> PetscErrorCode addSubstep(TS ts, Kernel kernel) {
  return detail::catching([&] {
    const detail::Compiled substep = detail::Substep<Kernel, Point, Coefficients...>::compile(std::move(kernel));
    return TSSweptAddCompiledSubstep(ts, &substep);
  });
}

/// Makes `kernel` the right-hand side of `ts`, under any type of TS. Logically collective.
///
/// `kernel(Neighbourhood<Point>, Neighbourhood<Coefficients>...)` returns the time derivative of the `Point`, which
/// holds the DMDA's values. All else is as for `addSubstep()`. `TSSWEPT` applies a stage's update in the same loop.
template <class Point, class... Coefficients, class Kernel> PetscErrorCode setRHSFunction(TS ts, Kernel kernel) {
  return detail::catching([&] {
    const detail::Compiled rhs = detail::Rhs<Kernel, Point, Coefficients...>::compile(std::move(kernel));
    return TSSweptSetCompiledRHS(ts, &rhs);
  });
}

/// Declares the CFL limit of the substeps of `ts`, or of its right-hand side if that is a lambda. Logically collective.
///
/// `limit(Point, Coefficients...)` returns the largest stable dt of one point at a CFL number of 1, such as the cell
/// size over the wave speed. It may take a `Site` first. `-ts_swept_cfl` then keeps dt within that.
template <class Point, class... Coefficients, class Limit> PetscErrorCode setCFLLimit(TS ts, Limit limit) {
  return detail::catching([&] {
    const detail::CompiledLimit compiled = detail::Limit<Limit, Point, Coefficients...>::compile(std::move(limit));
    return TSSweptSetCompiledLimit(ts, &compiled);
  });
}

/// Sets each point of `u`, a solution or a coefficient, to `initial(i)`, `initial(i, j)` or `initial(i, j, k)`.
/// Collective.
template <class Initial> PetscErrorCode computeInitialValues(TS ts, Vec u, Initial initial) {
  using Values = decltype(detail::callWithIndices(initial, 0, 0, 0));
  PetscInt dof = 0;
  PetscCall(VecGetBlockSize(u, &dof));
  PetscCheck(dof == detail::scalarsIn<Values>(), PetscObjectComm(reinterpret_cast<PetscObject>(u)), PETSC_ERR_ARG_SIZ,
             "The Vec has %" PetscInt_FMT " values per point, but the function returns %" PetscInt_FMT
             ". Return one PetscScalar for each",
             dof, detail::scalarsIn<Values>());
  const auto atPoint = [](PetscInt i, PetscInt j, PetscInt k, PetscScalar values[], void *context) {
    return detail::catching([&] {
      const Values result = detail::callWithIndices(*static_cast<const Initial *>(context), i, j, k);
      std::memcpy(static_cast<void *>(values), &result, sizeof result);
      return detail::success;
    });
  };
  return TSSweptComputeInitialValues(ts, u, atPoint, &initial);
}

} // namespace tsswept
