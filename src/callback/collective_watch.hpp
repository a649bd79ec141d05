// Keeps the ordinary calls of a right-hand side from hanging after it has been called on boxes.
//
// The ranks have then made different numbers of calls. If a count of them decides when the callback makes a collective,
// the ranks will come to that in different calls, and wait for each other for good. So before a collective that the
// last call did not have, they meet.
#pragma once

#include "petsc/compat.hpp"

#include <functional>

namespace tsswept {

class CollectiveWatch {
  struct Watch;

public:
  /// This is collective, and comes before the first call on a box. A rank waits at most `seconds`, unless that is 0.
  static PetscErrorCode arm(TS ts, const PetscReal &seconds);
  static PetscErrorCode disarm(TS ts);
  /// The callback is about to make a collective on this communicator. Returns false if the others will not come.
  static bool mayCollect(MPI_Comm comm);

  explicit CollectiveWatch(TS ts);

  /// Watches the calls that PETSc makes within `step`.
  PetscErrorCode duringStep(TS ts, const std::function<PetscErrorCode()> &step) const;

  /// One of these encloses each call of the TS's right-hand side.
  class Call {
  public:
    Call(const CollectiveWatch &watch, PetscReal time);
    Call(const Call &) = delete;
    ~Call();

  private:
    Watch *_outer;
  };

private:
  static thread_local Watch *calling;
  Watch *_watch; ///< It is null unless the TS is armed.
};

} // namespace tsswept
