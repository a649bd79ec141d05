// What a stepper must know of TSSolve()'s loop in order to run ahead of it. This differs between PETSc versions.
#pragma once

#include "petsc/compat.hpp"

#include <cstdint>

namespace tsswept {

/// To unwind the stack takes as long as a small step, so this remembers where TSStep() keeps its return address.
class StepCaller {
public:
  /// Tells whether the TSStep() that we are in was called by TSSolve(), and not by a loop of the program's. `frame` is
  /// that of a function which always lies equally far below TSStep().
  bool isSolve(TS ts, const void *frame);

private:
  std::size_t _place = 0; ///< It lies this many words above the frame, unless that is 0.
  std::uintptr_t _return_address = 0;
  bool _is_solve = false;
};

/// The lowest address of the stack that belongs to the caller of the present TSSolve() or TSStep(), or null.
const void *framesOfProgram(TS ts);

/// Tells whether a monitor is one of PETSc's own, which know nothing of the program's context.
bool isPetscsMonitor(TS ts, const void *monitor);

/// Tells whether TSSolve() stops at this step and time.
bool endsSolve(TS ts, PetscInt step, PetscReal time);
/// The step at which it stops at the latest.
PetscInt finalStep(TS ts);
/// Whether the step from `time` still has the length `dt`, or may be changed to meet a final or an evaluation time.
bool keepsTimeStep(TS ts, PetscReal time, PetscReal dt);
/// The same without a margin, for an adaptor that has no wish of its own.
bool keepsFixedTimeStep(TS ts, PetscReal time, PetscReal dt);
/// Tells whether the TS may be moved to another grid between steps.
bool mayResize(TS ts);

} // namespace tsswept
