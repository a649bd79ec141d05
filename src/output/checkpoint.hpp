// All that a TS needs in order to go on as if it had never stopped.
#pragma once

#include "control/hold.hpp"
#include "output/history.hpp"
#include "output/kept_step.hpp"
#include "petsc/event_state.hpp"
#include "petsc/loop_state.hpp"
#include "petsc/time_span.hpp"

#include <string>

namespace tsswept {

/// The functions that return an error code are collective.
struct Checkpoint {
  /// These are apart from the rest, which may outlive PETSc.
  struct Values {
    Vec solution = nullptr;
    KeptStep last_step;
    std::vector<SpanSolution> span;
    std::vector<Owned<Vec>> owned;
  };

  Moment moment;
  PetscReal dt = 0;           ///< This is the size of the next step.
  bool shortened = false;     ///< If so, dt may have been cut to land on the final time.
  std::uint64_t checksum = 0; ///< This covers the solution.
  SolveRecord solve;          ///< A file of version 1 gives only the final time, and counts as solve 1.
  StepSizes sizes;
  StepMemory memory;
  LoopState loop;
  EventState events;
  Endings endings;

  /// Takes what the TS itself knows. `finite` tells whether its solution is.
  PetscErrorCode describe(TS ts, bool &finite);
  /// A series knows the checkpoints of its run by this number.
  std::uint64_t fingerprint() const;

  PetscErrorCode write(TS ts, const KeptStep &last_step, const std::string &path, PetscInt keep) const;
  /// This changes nothing in the TS.
  PetscErrorCode read(TS ts, const std::string &path, Values &values);
};

/// Tells whether the TS's dt may have been cut to land on the final time.
bool isNearFinalTime(TS ts);

} // namespace tsswept
