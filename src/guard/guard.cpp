#include "guard/guard.hpp"

#include "callback/mpi_calls.hpp"
#include "callback/tentative_kernel.hpp"
#include "guard/callback_guard.hpp"
#include "guard/closing.hpp"
#include "guard/monitor_watch.hpp"
#include "petsc/events.hpp"

namespace tsswept {

struct Guard::Parts {
  Workspace &workspace;
  Subject subject;
  const Trust &trust;
  Meetings meetings{workspace, trust.timeout};
  Rounding rounding{workspace};
  MonitorWatch monitors{workspace, subject.rhs, trust, meetings, rounding};
  std::optional<CallbackGuard> callback{}; ///< Lambdas and substeps promise to be local, and need none.
  Fault fault = Fault::None;               ///< This rules boxes out at first sight.
  PetscInt most_steps = PETSC_INT_MAX;     ///< The next run must end before a step that has failed.

  PetscErrorCode setUp(const Instant &now);
  PetscErrorCode takeOnTrust(const Run &run, const Request &request, Verdict &verdict);
};

Guard::Guard(Workspace &workspace, const Subject &subject, const Trust &trust)
    : _parts(new Parts{workspace, subject, trust}) {}

Guard::~Guard() = default;

PetscErrorCode Guard::Parts::setUp(const Instant &now) {
  const Compiled lambda = lambdaOf(workspace.ts, subject.rhs);
  const bool has_callback = subject.substeps.empty() && !lambda;
  if (has_callback && !holdBackMpiCalls() && trust.check != TS_SWEPT_CHECK_NONE) fault = Fault::Unwatchable;
  PetscCall(workspace.describe(subject.dm, has_callback, fault));
  if (fault != Fault::None) return PETSC_SUCCESS;
  PetscCall(meetings.connect());
  if (has_callback) return callback.emplace(workspace, subject, trust, meetings, rounding).setUp(now);
  if (subject.substeps.empty()) PetscCall(workspace.setUpLambda(lambda));
  else PetscCall(workspace.setUpSubsteps(subject.substeps, subject.substep_values, now));
  return workspace.tuneAt(now);
}

PetscErrorCode Guard::beginSolve(const Instant &now) {
  Parts &parts = *_parts;
  if (!parts.workspace.grid.dm) return parts.setUp(now);
  parts.workspace.stale = true;
  parts.monitors.beginSolve();
  return parts.callback ? parts.callback->beginSolve(now) : PETSC_SUCCESS;
}

PetscErrorCode Guard::permit(const Instant &now, Terms &terms, Obstacle &obstacle) {
  Parts &parts = *_parts;
  terms = {std::exchange(parts.most_steps, PETSC_INT_MAX)};
  obstacle = obstacleOf(Finding(parts.fault), 0);
  if (!obstacle && parts.callback) PetscCall(parts.callback->permit(now, terms, obstacle));
  if (!obstacle) terms.confirmable = !terms.keeps_record && parts.monitors.canConfirm();
  return PETSC_SUCCESS;
}

PetscErrorCode Guard::Parts::takeOnTrust(const Run &run, const Request &request, Verdict &verdict) {
  Engine &engine = workspace.engine();
  StageKernel &kernel = workspace.kernel();
  PetscCall(workspace.load(request.first_slope));
  PetscCall(workspace.refreshIfStale());
  kernel.begin(run, request.choice, *workspace.equation, &monitors.visits);
  kernel.open(workspace.grid.home());
  std::optional<TentativeKernel> ahead;
  if (run.steps() > 1 && (run.controlled() || request.first_visit > 0))
    ahead.emplace(kernel, trust.timeout, workspace.tuning.classic_seconds);
  PetscCall(engine.run(0, run.steps() * kernel.levelsPerStep(), request.choice,
                       ahead ? static_cast<Kernel &>(*ahead) : kernel));
  std::vector<Engine::Parcel> parcels = kernel.takeParcels(request.seen);
  monitors.visits.addParcels(parcels);
  PetscCall(engine.deliver(parcels));

  std::vector<std::uint64_t> failed{engine.horizon() == Engine::void_horizon};
  if (request.consult) PetscCall(closeRun(workspace, meetings, run, failed, verdict));
  if (failed[0] && ahead) {
    const Index step = ahead->failed_level > 0 ? (ahead->failed_level - 1) / kernel.levelsPerStep() : run.steps() - 1;
    std::vector<std::uint64_t> before{static_cast<std::uint64_t>(std::max<Index>(step, 1))};
    PetscCall(engine.reduce(before, MPI_MIN));
    most_steps = static_cast<PetscInt>(before[0]);
    verdict.right = false;
    return PETSC_SUCCESS;
  }
  PetscCall(kernel.failure());
  PetscCheck(!failed[0], PETSC_COMM_SELF, PETSC_ERR_USER,
             "A substep or a lambda has failed on another rank, between steps %" PetscInt_FMT " and %" PetscInt_FMT,
             run.first_step, run.first_step + run.steps());
  return PETSC_SUCCESS;
}

PetscErrorCode Guard::take(Run &run, const Request &request, Verdict &verdict) {
  const Logged logged(Event::Run);
  Parts &parts = *_parts;
  Engine &engine = parts.workspace.engine();
  const PetscInt64 points = engine.work.points;
  verdict = {};
  verdict.last_finite = verdict.good = run.steps();
  engine.clearHorizon();
  PetscCall(parts.workspace.spreadTolerances(run));
  parts.monitors.beforeRun(run, request);
  if (parts.callback) PetscCall(parts.callback->take(run, request, parts.monitors.visits, verdict));
  else PetscCall(parts.takeOnTrust(run, request, verdict));
  PetscCall(parts.workspace.kernel().logFlops(engine.work.points - points));
  if (!verdict.right) return PETSC_SUCCESS;
  // A limit that is NaN has ended the run before its last step, which is the one that was looked at.
  const bool cut_short =
      run.cfl && verdict.good < run.steps() && !isValid(verdict.limits[verdict.good]) && run.steps() > 1;
  if (!run.tolerance && (verdict.last_finite < run.steps() || cut_short))
    PetscCall(findLastFinite(parts.workspace, run, verdict));
  return parts.monitors.afterRun();
}

PetscErrorCode Guard::confirm(PetscInt step, bool &right) { return _parts->monitors.confirm(step, right); }

void Guard::yield(PetscInt step) {
  _parts->workspace.stale = true;
  _parts->monitors.yield(step);
  if (_parts->callback) _parts->callback->yield();
}

View Guard::lastSlope(PetscInt step) const {
  const Recording *const visit = _parts->monitors.visits.find(step * _parts->workspace.kernel().levelsPerStep());
  return visit ? visit->slope.view() : View{};
}

} // namespace tsswept
