// Computes runs of steps on boxes, and brings the ranks to one verdict on each.
#pragma once

#include "guard/rendezvous.hpp"
#include "solve/workspace.hpp"

namespace tsswept {

struct Request {
  Choice choice;
  Vec first_slope = nullptr;    ///< if the scheme reuses the last slope
  bool consult = true;          ///< end with a reduction. Without, the ranks meet only if one of them is in trouble
  bool continues = false;       ///< the run starts where the last one ended
  std::vector<PetscInt> seen;   ///< the steps to bring home
  std::vector<PetscInt> visits; ///< those of them, before the last, whose last call will be repeated
  bool last_call = false;       ///< the same for the last step
};

struct Outcome {
  Finding finding;               ///< why the run is void
  bool cut_short = false;        ///< the steps after one that has plainly failed were not computed
  PetscInt last_finite = 0;      ///< the last step, of those at home, known to hold no NaN or Inf
  std::vector<PetscReal> errors; ///< by step, under error control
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
  /// For a run that was cut short after `step`, which must be at home.
  PetscErrorCode verifyUpTo(const Run &run, PetscInt step, Finding &finding);
  /// Between runs: see Rendezvous::call().
  PetscErrorCode meet(PetscInt step, bool after_visit, bool &news, bool &met);
  /// Whether ranks have once waited for a meeting in vain.
  bool meetingFailed() const { return _meeting_failed; }

  /// Whether the callback has shown a memory of its calls. No harm has come of it yet.
  bool remembers() const { return _remembers; }
  std::string explain(const Finding &finding) const;

  Workspace workspace;
  /// What has done the last run no harm, but must be dealt with before the next.
  Finding pending;
  /// No solve has yet shown whether the callback has a memory.
  bool untried = true;
  PetscInt64 swept_levels = 0; ///< in all solves so far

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
  std::vector<Replica> _tolerances;
  bool _stale = false; ///< the replicas may be
  bool _remembers = false, _meeting_failed = false;
  bool _uses_work_space = false; ///< which a masked call may not see as PETSc's would
  bool _ghosts_keep = true;      ///< the program mostly leaves the solution and the coefficients alone between steps
  PetscInt _unconsulted_steps = 0;
};

} // namespace tsswept
