// PETSc keeps the results of some collectives: it caches norms, and sets objects up at their first use. What a trial
// has made up for those must not outlive it.
#pragma once

#include "system/loader.hpp"

namespace tsswept {

/// Adds the redirections through which a Vec forgets a norm that was taken on one rank alone.
void followNorms(Redirections &redirections);

/// Tells whether the code at this address is PETSc's.
bool isPetscs(const void *function);

/// What PETSc would do with the result of an MPI call.
enum class Keeping {
  NotItsCall, ///< No object of PETSc's is in the middle of an operation.
  Nothing,
  Result,       ///< The call must fail, after which PETSc starts afresh at the next one.
  PartOfASolver ///< The call must fail, but a matrix or a solver is half built by now, and may stay so.
};
/// This tells by the stack of the present call.
Keeping whatPetscKeeps();

} // namespace tsswept
