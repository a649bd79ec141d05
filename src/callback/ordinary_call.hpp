// A call of the right-hand side as PETSc makes it: with the program's real DMs and Vecs.
#pragma once

#include "callback/collective_watch.hpp"
#include "equation/fault.hpp"
#include "method/box_function.hpp"
#include "petsc/clock.hpp"
#include "petsc/owned.hpp"

namespace tsswept {

/// The clock that a callback would read under PETSc's stepper.
inline Clock during(const Clock &clock, const Instant &instant) {
  return {instant.step, clock.max_steps, instant.start, instant.previous, instant.dt, clock.max_time, clock.reason};
}

/// This is collective. An error or an exception is the program's own, and is passed on. If the callback changes the TS
/// or asks for its stages, that is undone and reported in `finding`.
PetscErrorCode callOrdinarily(TS ts, const Instant &instant, Vec state, Vec slope, Finding &finding);
/// The same, for a caller that makes several calls.
PetscErrorCode callOrdinarily(TS ts, const CollectiveWatch &watch, const Instant &instant, Vec state, Vec slope,
                              Finding &finding);

/// Tells the call that is under way for this TS, if there is one, that the callback has asked for the stages.
void noteRequestForStages(TS ts);

/// Creates a Vec like the TS's solution for such calls, unless `vec` is one already.
PetscErrorCode provideWorkVec(TS ts, Owned<Vec> &vec);

} // namespace tsswept
