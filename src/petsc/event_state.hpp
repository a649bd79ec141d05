// What PETSc's event handler remembers from one step to the next. This differs between PETSc versions.
#pragma once

#include "petsc/compat.hpp"

#include <vector>

namespace tsswept {

/// It is empty if the TS has no events. The functions that return an error code are collective.
struct EventState {
  /// This begins with the kind of handler and whether it is busy, and is the same on all ranks.
  std::vector<double> search;
  std::vector<double> counts; ///< Each rank has so many of the values.
  std::vector<double> values;

  PetscErrorCode read(TS ts);
  /// Tells whether dt is one that the handler has chosen, before an event or just after it.
  bool isBusy() const { return search.size() > 1 && search[1] != 0; }
  /// The TS must be at the same state. If the event functions now have other signs, their new values count, unless the
  /// program `meddles` between steps. A search cannot go on with those, and the state then does not `fit`.
  PetscErrorCode restore(TS ts, bool meddles, bool &fits) const;
};

/// This is collective.
PetscErrorCode hasTerminalEvent(TS ts, bool &has);

/// Keeps TSSolve() from looking for events while it exists.
class SuspendedEvents {
public:
  explicit SuspendedEvents(TS ts);
  SuspendedEvents(const SuspendedEvents &) = delete;
  ~SuspendedEvents();

private:
  TS _ts;
  void *_events;
};

} // namespace tsswept
