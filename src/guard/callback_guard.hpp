// The guard of an equation that is a callback of the program's, which knows nothing of boxes.
#pragma once

#include "guard/exact_halo.hpp"
#include "guard/guard.hpp"
#include "guard/meetings.hpp"
#include "guard/sampler.hpp"

namespace tsswept {

/// All functions that return an error code are collective. Guard describes those that it passes on.
class CallbackGuard {
public:
  CallbackGuard(Workspace &workspace, const Subject &subject, const Trust &trust, Meetings &meetings,
                Rounding &rounding);

  PetscErrorCode setUp(const Instant &now);
  PetscErrorCode beginSolve(const Instant &now);
  PetscErrorCode permit(const Instant &now, Terms &terms, Obstacle &obstacle);
  PetscErrorCode take(const Run &run, const Request &request, Recordings &visits, Verdict &verdict);
  void yield();

private:
  /// These are made anew with the workspace.
  struct Checks {
    Checks(Workspace &workspace, Callback &callback, Traces &traces, Rounding &rounding, const Trust &trust)
        : evidence(workspace, callback, rounding), sampler(evidence, traces, trust), halo(evidence, sampler, trust) {}

    Evidence evidence;
    Sampler sampler;
    ExactHalo halo;
  };

  bool verifies() const { return _trust.check != TS_SWEPT_CHECK_NONE; }
  bool samples() const { return _trust.check == TS_SWEPT_CHECK_SAMPLED; }
  bool watchesTraces() const { return verifies() && !_trust.pure; }
  bool wantsExactHalo() const;
  bool inOrder(const Choice &choice) const;
  int dimension() const { return static_cast<int>(_workspace.grid.info.dim); }
  PetscErrorCode giveUp(const Finding &finding);

  PetscErrorCode learn(Finding &finding);
  PetscErrorCode callFirst(const Instant &now, Finding &finding);
  PetscErrorCode repeatFirstCall(const Instant &now);
  PetscErrorCode leaveBoxes(const Instant &now, Obstacle &obstacle);
  PetscErrorCode tune(const Instant &now);
  void planProbation(const Instant &now);

  ExactHalo::Start startOf(const Request &request);
  PetscErrorCode compute(const Run &run, const Request &request, Recordings &visits);
  PetscErrorCode meetIfInDoubt(const Run &run, bool &met);
  PetscErrorCode consult(const Run &run, const Request &request, Finding &finding, Verdict &verdict);
  PetscErrorCode judge(const Run &run, const Request &request, const std::vector<std::uint64_t> &flags,
                       Finding &finding);
  PetscErrorCode checkCut(const Run &run, PetscInt step, Finding &finding);

  Workspace &_workspace;
  const Subject &_subject;
  const Trust &_trust;
  Meetings &_meetings;
  Rounding &_rounding;
  Callback _callback;
  Traces _traces{_workspace, _callback};
  std::optional<Checks> _checks;
  Owned<Vec> _first_slope; ///< It is kept until the start has been checked.

  Finding _pending;   ///< This must be dealt with before the next run.
  Finding _suspicion; ///< This is held against the boxes of a sweep, while the exact halo takes its steps again.
  PetscInt _suspected_until = 0;
  PetscInt _most_steps = PETSC_INT_MAX; ///< The next run must end before a failure, or with a sample.
  bool _has_used_boxes = false, _has_had_probation = false, _remembers = false;
  PetscInt _marked_until = 0; ///< No step before this one may be computed ahead of a monitor.
  Interval _probation;        ///< In these steps, calls keep to the order of time.
  bool _ghosts_keep = true;   ///< The program mostly leaves the solution and the coefficients alone between steps.
  PetscInt _runs = 0, _unconsulted_steps = 0;
};

} // namespace tsswept
