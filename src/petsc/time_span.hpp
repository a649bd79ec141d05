// The times at which a TS is to keep its solution, and those that it has kept. This differs between PETSc versions.
#pragma once

#include "petsc/compat.hpp"

#include <vector>

namespace tsswept {

struct SpanSolution {
  PetscReal asked, time; ///< The second is that of the step, which may be off by a rounding error.
  Vec values;
};

/// All of these are empty, or do nothing, if the TS has no time span.
std::vector<PetscReal> spanTimes(TS ts);
std::vector<SpanSolution> spanSolutions(TS ts);
/// The span goes on with its time number `next`, and has these solutions so far. TSSolve() must have begun.
PetscErrorCode setSpanSolutions(TS ts, const std::vector<SpanSolution> &solutions, PetscInt next);

/// The TS has gone back, so the span forgets the times that lie ahead of it again.
void rewindSpan(TS ts);

bool hasTimeSpan(TS ts);
/// The time that a step must not pass under TS_EXACTFINALTIME_MATCHSTEP: the next of the span, or the final one.
PetscReal nextTarget(TS ts);
/// The adaptor keeps dt here while it shortens the steps to a time of the span. Otherwise it is 0.
PetscReal &stepPutAside(TS ts);
/// Since PETSc 3.21, the adaptor sets a tolerance for the span once in each step. It insists on finding 0, and
/// TSSolve() on finding more.
void setSpanTolerance(TS ts, PetscReal tolerance);

} // namespace tsswept
