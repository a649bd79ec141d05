// Finds what the calls of a run have left in the program beyond what its last call writes anew, and takes that back.
//
// A flag or a running maximum is right as long as no monitor sees it too soon. A sum, a time of arrival or a receiver's
// trace is right only after PETSc's very calls.
#pragma once

#include "callback/callback.hpp"
#include "callback/kept_vecs.hpp"

namespace tsswept {

/// The functions that return an error code are collective if the callback `exchanges`.
class Traces {
public:
  Traces(Workspace &workspace, Callback &callback)
      : _workspace(workspace), _callback(callback), _vecs(workspace.replicas) {}

  /// Makes the very first call. What that leaves is right.
  PetscErrorCode beginWith(const std::function<PetscErrorCode()> &first_call, bool monitored);
  /// Searches what the calls at the start have left, and gives this rank's finding unless there is one already.
  PetscErrorCode searchStart(const Instant &now, bool monitored, Finding &finding);
  /// The solve goes on with boxes. What only those at the start have written is set back, such as a trace's first
  /// entry.
  void endStart();

  /// This comes before a run, and tells whether that is watched. The latches must then take a look. The run may be
  /// `ahead` of a monitor. If it is `in_order`, its calls are on the home block, and in the order of time. A single
  /// step is watched only if the ranks can be `consulted` after it.
  bool watch(const Run &run, bool ahead, bool in_order, bool consulted);
  /// These need a session, and leave a finding with the Rhs. The first comes right after the last ordinary call.
  PetscErrorCode searchVecs(const Instant &last, const View &state);
  void searchVariables(const Instant &first, const View &first_state, Index last_level, const View &last_state,
                       bool remembers);

  /// This comes after any run, and takes back what other ranks' points have left for the program to read.
  void giveBack();
  /// This is for a run that is void, or a start that leads to no run.
  void undo();
  void forget();

private:
  Fault faultOf(Use use) const;

  Workspace &_workspace;
  Callback &_callback;
  KeptVecs _vecs;
  /// Few of the single steps in a row are watched, since that would cost as much as a call.
  PetscInt _single_steps = 0, _skipped = 0;

  // These describe the present run.
  const Run *_run = nullptr;
  bool _watches = false, _ahead = false, _in_order = true, _has_skipped = false;
};

} // namespace tsswept
