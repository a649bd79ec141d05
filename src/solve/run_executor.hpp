// Computes runs of steps on boxes, and brings the ranks to one verdict on each.
#pragma once

#include "guard/node_poll.hpp"
#include "guard/rendezvous.hpp"
#include "solve/workspace.hpp"

namespace tsswept {

struct Request {
  Choice choice;
  Vec first_slope = nullptr;    ///< It is needed if the scheme reuses the last slope.
  bool consult = true;          ///< The run ends with a reduction. Otherwise the ranks meet only in trouble.
  bool continues = false;       ///< The run starts where the last one ended.
  std::vector<PetscInt> seen;   ///< These steps are brought home.
  std::vector<PetscInt> visits; ///< The last calls of these earlier steps must be repeatable.
  bool last_call = false;       ///< So must that of the last step.
};

struct Outcome {
  Finding finding;               ///< This says why the run is void.
  bool cut_short = false;        ///< The steps after one that has plainly failed were not computed.
  PetscInt last_finite = 0;      ///< The steps at home up to this one hold no NaN or Inf.
  std::vector<PetscReal> errors; ///< Under error control there is one for each step.
};

/// All functions that return an error code are collective.
class RunExecutor {
public:
  RunExecutor(TS ts, const Settings &settings, const Registration &registration, const Scheme &scheme)
      : workspace(ts, settings, registration, scheme), _ts(ts), _settings(settings) {}

  /// See Workspace::setUp().
  PetscErrorCode setUp(DM dm, const Instant &now, Finding &finding, Owned<Vec> &first_slope);
  PetscErrorCode beginSolve(const Instant &now);
  /// The program has had its turn, and may have changed the equation, its coefficients and the tolerances.
  void markStale();

  /// Takes the steps from the TS's solution, which stays as it is. Fails if the right answer is lost.
  PetscErrorCode advance(Run &run, const Request &request, Outcome &outcome);
  /// Verifies a run that was cut short after `step`, which must be at home.
  PetscErrorCode verifyUpTo(const Run &run, PetscInt step, Finding &finding);
  /// Calls the ranks together between runs, as Rendezvous::call() describes.
  PetscErrorCode meet(PetscInt step, bool after_visit, bool &news, bool &met);
  /// If all ranks share a node, they are `asked`, and `news` then says whether any of them had some.
  PetscErrorCode pollNode(bool &news, bool &asked);
  /// Tells whether ranks have once waited for a meeting in vain.
  bool meetingFailed() const { return _meeting_failed; }

  /// Tells whether the callback has shown a memory of its calls. No harm has come of it yet.
  bool remembers() const { return _remembers; }
  std::string explain(const Finding &finding) const;

  Workspace workspace;
  /// What has done the last run no harm, but must be dealt with before the next.
  Finding pending;
  /// No solve has yet shown whether the callback has a memory.
  bool untried = true;
  PetscInt64 swept_levels = 0; ///< This counts through all solves.

private:
  PetscErrorCode refreshTolerances(Run &run);
  ExactHalo::Start startOf(const Request &request);
  PetscErrorCode compute(const Run &run, const Request &request);
  PetscErrorCode goOnAlone(const Run &run, const Request &request, bool &alone);
  PetscErrorCode consult(const Run &run, const Request &request, Outcome &outcome);
  PetscErrorCode judge(const Run &run, const Request &request, const Guard::Evidence &anywhere, Outcome &outcome);
  PetscErrorCode compareWithOrdinaryCall(const Run &run, Outcome &outcome);
  PetscErrorCode findLastFinite(const Run &run, Outcome &outcome);
  PetscErrorCode giveUp(const Finding &finding, bool all_ranks, const char *more = "") const;

  TS _ts;
  const Settings &_settings;
  Rendezvous _rendezvous;
  std::optional<NodePoll> _node;
  std::vector<Replica> _tolerances;
  bool _stale = false; ///< The replicas may be out of date.
  bool _remembers = false, _meeting_failed = false;
  bool _uses_work_space = false; ///< A masked call may not see that as PETSc's would.
  bool _ghosts_keep = true;      ///< The program mostly leaves the solution and the coefficients alone between steps.
  PetscInt _unconsulted_steps = 0;
};

} // namespace tsswept
