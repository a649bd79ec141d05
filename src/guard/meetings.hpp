// How the ranks agree between steps, where a reduction would cost the latency that a sweep is meant to save.
#pragma once

#include "engine/node_poll.hpp"
#include "engine/rendezvous.hpp"
#include "tune/workspace.hpp"

namespace tsswept {

/// All ranks call the functions that return an error code.
class Meetings {
public:
  Meetings(Workspace &workspace, const PetscReal &timeout) : _workspace(workspace), _timeout(timeout) {}
  PetscErrorCode connect() { return _rendezvous.connect(commOf(_workspace.ts)); }

  enum class Presence {
    Away,        ///< This rank has no cause to wait for the others.
    Waits,       ///< It waits until the timeout.
    WaitsLonger, ///< It has only heard of a failure. The first error ends the job, and should come from one who knows.
    AllCome      ///< All ranks give this.
  };
  /// If the ranks have `met`, `news` says whether any of them had some. On one node they always do, through shared
  /// memory.
  PetscErrorCode hold(std::int64_t occasion, Presence presence, bool &news, bool &met);

  /// Tells whether this rank has waited in vain. No meeting takes place until all have settled that.
  bool unsettled() const { return _rendezvous.failed(); }
  PetscErrorCode settle();
  bool haveFailed() const { return _have_failed; }

private:
  Workspace &_workspace;
  const PetscReal &_timeout;
  Rendezvous _rendezvous;
  std::optional<NodePoll> _node;
  bool _have_failed = false;
};

} // namespace tsswept
