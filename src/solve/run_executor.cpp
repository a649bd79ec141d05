#include "solve/run_executor.hpp"

#include "equation/ordinary_call.hpp"
#include "guard/reasons.hpp"
#include "petsc/events.hpp"
#include "petsc/quiet_floats.hpp"
#include "petsc/step_control.hpp"
#include "petsc/ts_fields.hpp"

namespace tsswept {
namespace {

/// The words of a run's closing reduction. Each is a flag, so that they can be summed along with the errors.
enum Word : std::size_t {
  not_finite,
  cut_short,
  failed,
  evidence,
  remembered,
  remembered_boxes,
  repaired,
  repaired_often,
  work_space,
  leaves_vecs,
  meeting_failed,
  first_error
};

bool allFinite(const View &values, const Box &box) {
  const QuietFloats quiet;
  return isFinite(values, box);
}

} // namespace

PetscErrorCode RunExecutor::setUp(DM dm, const Instant &now, Finding &finding, Owned<Vec> &first_slope) {
  PetscCall(workspace.setUp(dm, now, finding, first_slope));
  if (finding) return PETSC_SUCCESS;
  if (Guard *guard = workspace.guard()) guard->beginSolve();
  return _rendezvous.connect(workspace.engine().comm());
}

PetscErrorCode RunExecutor::beginSolve(const Instant &now) {
  markStale();
  _ghosts_keep = true;
  if (!workspace.guard()) return PETSC_SUCCESS;
  workspace.guard()->beginSolve();
  if (workspace.replicas().empty()) return PETSC_SUCCESS;
  // A callback may bring its coefficients up to date in its first call.
  Owned<Vec> slope;
  const Grid &grid = workspace.grid();
  Finding shows_again;
  return callOrdinarily(_ts, grid, now, grid.viewOf(solutionOf(_ts)), slope, shows_again);
}

void RunExecutor::markStale() {
  _stale = true;
  if (Guard *guard = workspace.guard()) guard->forgetWitness();
}

std::string RunExecutor::explain(const Finding &finding) const {
  return tsswept::explain(finding, static_cast<int>(workspace.grid().info.dim));
}

PetscErrorCode RunExecutor::giveUp(const Finding &finding, bool all_ranks, const char *more) const {
  SETERRQ(all_ranks ? commOf(_ts) : PETSC_COMM_SELF, PETSC_ERR_SUP, "TSSWEPT cannot give the right answer%s: %s", more,
          explain(finding).c_str());
}

PetscErrorCode RunExecutor::meet(PetscInt step, bool after_visit, bool &news, bool &met) {
  workspace.engine().work.reductions++;
  // The first error ends the job, so a rank that has only heard of a failure leaves that to the rank that knows the
  // cause.
  const bool second_hand = !after_visit && !workspace.guard()->ownFinding();
  const double seconds = _settings.timeout > 0 && second_hand ? _settings.timeout + 3 : _settings.timeout;
  return _rendezvous.call(2 * std::int64_t{step} + after_visit, seconds, news, met);
}

PetscErrorCode RunExecutor::pollNode(bool &news, bool &asked) {
  asked = workspace.engine().partition().splitDirections() == 0;
  if (asked) return PETSC_SUCCESS;
  if (!_node) PetscCall(_node.emplace().connect(commOf(_ts)));
  asked = _node->connected();
  return asked ? _node->any(news) : PETSC_SUCCESS;
}

PetscErrorCode RunExecutor::refreshTolerances(Run &run) {
  if (!run.tolerance) return PETSC_SUCCESS;
  const Grid &grid = workspace.grid();
  const StepControl control = StepControl::of(_ts);
  _tolerances.clear();
  for (Vec vec : {control.absolute_vec, control.relative_vec})
    if (vec) PetscCall(_tolerances.emplace_back().describe(grid, vec, grid.dm));
  PetscCall(refresh(workspace.engine(), _tolerances));
  if (control.absolute_vec) run.tolerance->absolute_field = _tolerances.front().field.view();
  if (control.relative_vec) run.tolerance->relative_field = _tolerances.back().field.view();
  return PETSC_SUCCESS;
}

/// The exchange that proves one step brings the ghost points for the next, in the hope that they will still be right.
ExactHalo::Start RunExecutor::startOf(const Request &request) {
  using Start = ExactHalo::Start;
  if (!request.continues || !_ghosts_keep || !workspace.guard()->halo().hasGhosts(request.choice.depth))
    return _stale ? Start::HomeAndReplicas : Start::Home;
  const Grid &grid = workspace.grid();
  const auto isOutdated = [](const Replica &replica) { return !replica.work_space && !replica.upToDate(); };
  const bool same = sameBits(grid.viewOf(solutionOf(_ts)), workspace.engine().values(), grid.home()) &&
                    (!request.first_slope ||
                     sameBits(grid.viewOf(request.first_slope), workspace.kernel().lastSlope(), grid.home())) &&
                    std::none_of(workspace.replicas().begin(), workspace.replicas().end(), isOutdated);
  return same ? Start::Ghosts : Start::Outdated;
}

PetscErrorCode RunExecutor::compute(const Run &run, const Request &request) {
  Engine &engine = workspace.engine();
  StageKernel &kernel = workspace.kernel();
  Guard *const guard = workspace.guard();
  const Grid &grid = workspace.grid();
  const bool exact = guard && _settings.check != TS_SWEPT_CHECK_NONE && request.choice.schedule != Schedule::Swept;
  const ExactHalo::Start start = exact ? startOf(request) : ExactHalo::Start::Home;
  if (start != ExactHalo::Start::Ghosts) {
    PetscCall(grid.load(engine.values(), solutionOf(_ts)));
    if (request.first_slope) PetscCall(grid.load(kernel.lastSlope(), request.first_slope));
  }
  engine.clearHorizon();
  // A run of several steps has calls before its first exchange.
  const bool refresh_first = _stale && (!exact || run.steps() > 1);
  if (refresh_first) PetscCall(refresh(engine, workspace.replicas()));
  if (refresh_first || start == ExactHalo::Start::HomeAndReplicas) _stale = false;

  const PetscInt64 points = engine.work.points;
  if (guard) {
    const bool compared =
        _uses_work_space || guard->leaves_vecs || !workspace.footprint().homeInOneCall(grid.partition);
    PetscCall(guard->run(run, request.choice,
                         {refresh_first && start == ExactHalo::Start::HomeAndReplicas ? ExactHalo::Start::Home : start,
                          request.seen, request.visits, request.last_call || compared}));
  } else {
    kernel.begin(run, request.choice, workspace.equation(), nullptr);
    kernel.open(grid.home());
    PetscCall(engine.run(0, run.steps() * kernel.levelsPerStep(), request.choice, kernel));
    PetscCall(engine.deliver(kernel.takeParcels(request.seen)));
  }
  return kernel.logFlops(engine.work.points - points);
}

/// Concludes a single step that is not to end with a collective.
PetscErrorCode RunExecutor::goOnAlone(const Run &run, const Request &request, bool &alone) {
  Guard *const guard = workspace.guard();
  alone = true;
  if (!guard) {
    PetscCall(workspace.kernel().failure());
    PetscCheck(workspace.engine().horizon() != Engine::void_horizon, PETSC_COMM_SELF, PETSC_ERR_USER,
               "A substep or a lambda has failed on another rank, in step %" PetscInt_FMT, run.first_step);
    return PETSC_SUCCESS;
  }
  if (!guard->evidence().doubtful && !workspace.footprint().homeInOneCall(workspace.grid().partition))
    PetscCall(guard->repeatAsOrdinaryCall(run.steps(), true));
  if (guard->evidence().remembers) return giveUp(Finding(Fault::Remembers), false);
  if (!guard->evidence().doubtful) return PETSC_SUCCESS;

  bool news = true, met = false;
  alone = false;
  PetscCall(meet(run.first_step, false, news, met));
  if (met) return PETSC_SUCCESS;
  Finding finding = guard->ownFinding();
  PetscCallMPI(MPI_Comm_rank(commOf(_ts), &finding.rank));
  PetscCheck(finding && finding.fault != Fault::FailsAtHome, PETSC_COMM_SELF, PETSC_ERR_USER,
             "The right-hand side has failed on %s, in step %" PetscInt_FMT "%s%s",
             finding ? "this rank" : "another rank", run.first_step, finding ? ": " : "", finding.subject.data());
  return giveUp(finding, false,
                ", because the other ranks have gone on (if they are only slow, raise -ts_swept_timeout)");
}

PetscErrorCode RunExecutor::advance(Run &run, const Request &request, Outcome &outcome) {
  const Logged logged(Event::Run);
  outcome = {{}, false, run.steps(), {}};
  PetscCall(refreshTolerances(run));
  PetscCall(compute(run, request));
  if (request.choice.schedule == Schedule::Swept) swept_levels += run.steps() * workspace.kernel().levelsPerStep();
  _unconsulted_steps += run.steps();
  bool alone = false;
  if (!request.consult) PetscCall(goOnAlone(run, request, alone));
  if (alone) return PETSC_SUCCESS;

  PetscCall(consult(run, request, outcome));
  if (outcome.finding || run.tolerance || outcome.last_finite == run.steps()) return PETSC_SUCCESS;
  return findLastFinite(run, outcome);
}

PetscErrorCode RunExecutor::consult(const Run &run, const Request &request, Outcome &outcome) {
  Engine &engine = workspace.engine();
  StageKernel &kernel = workspace.kernel();
  Guard *const guard = workspace.guard();
  const Index per_step = kernel.levelsPerStep();
  const PetscInt estimates = run.tolerance ? run.steps() : 0;
  const auto placeOf = [&](PetscInt step) { return first_error + (step - 1) * ErrorNorm::words; };
  std::vector<std::uint64_t> words(placeOf(estimates + 1));
  words[cut_short] = engine.horizon() < run.steps() * per_step;
  words[not_finite] = !words[cut_short] && !allFinite(engine.values(), workspace.grid().home());
  words[failed] = !guard && kernel.failure() != PETSC_SUCCESS;
  words[meeting_failed] = _rendezvous.failed();
  if (guard) {
    const Guard::Evidence known = guard->evidence();
    words[evidence] = known.any;
    words[remembered] = known.remembers;
    words[remembered_boxes] = known.remembers_boxes;
    words[repaired] = known.repaired;
    words[repaired_often] = std::exchange(guard->halo().repairs, 0) * request.choice.depth > _unconsulted_steps;
    words[work_space] = workspace.rhs()->mask.needs().work_space;
    words[leaves_vecs] = workspace.rhs()->mask.callbackKeepsVecs();
  }
  for (PetscInt step = 1; step <= estimates; step++) {
    if (step * per_step > engine.horizon()) kernel.errors[step - 1].spoil(*run.tolerance);
    kernel.errors[step - 1].store(&words[placeOf(step)]);
  }

  PetscCall(engine.reduce(words, run.tolerance && !run.tolerance->maximum_norm ? MPI_SUM : MPI_MAX));

  if (words[meeting_failed]) PetscCall(_rendezvous.settle());
  _meeting_failed = _meeting_failed || words[meeting_failed];
  outcome.cut_short = words[cut_short];
  outcome.last_finite = words[not_finite] ? 0 : run.steps();
  for (PetscInt step = 1; step <= estimates; step++)
    outcome.errors.push_back(ErrorNorm::value(*run.tolerance, &words[placeOf(step)]));
  if (!guard) {
    PetscCall(kernel.failure());
    PetscCheck(!words[failed], PETSC_COMM_SELF, PETSC_ERR_USER,
               "A substep or a lambda has failed on another rank, between steps %" PetscInt_FMT " and %" PetscInt_FMT,
               run.first_step, run.first_step + run.steps());
    return PETSC_SUCCESS;
  }

  if (words[repaired]) guard->halo().forgetGhosts();
  _ghosts_keep = _ghosts_keep && !words[repaired_often];
  if (words[evidence])
    PetscCall(judge(run, request,
                    {true, false, words[remembered] > 0, words[remembered_boxes] > 0, words[repaired] > 0}, outcome));
  const bool recorded = _uses_work_space || run.steps() > 1 || !guard->inOrder(request.choice);
  _uses_work_space = words[work_space];
  guard->leaves_vecs = guard->leaves_vecs || (words[leaves_vecs] && (recorded || request.last_call));
  const bool compared = (_uses_work_space && recorded) || !workspace.footprint().homeInOneCall(engine.partition());
  if (compared && _settings.check != TS_SWEPT_CHECK_NONE && !outcome.finding && !pending && !words[cut_short] &&
      !words[not_finite])
    PetscCall(compareWithOrdinaryCall(run, outcome));
  _unconsulted_steps = 0;
  return PETSC_SUCCESS;
}

PetscErrorCode RunExecutor::judge(const Run &run, const Request &request, const Guard::Evidence &anywhere,
                                  Outcome &outcome) {
  Guard &guard = *workspace.guard();
  PetscCall(guard.conclude(outcome.finding));
  PetscCall(guard.concludeHarmless(pending));
  if (bool kept = false; losesAnswer(outcome.finding.fault)) {
    PetscCall(workspace.tidyAfterCalls(kept)); // The program may catch the error, and go on.
    return giveUp(outcome.finding, true);
  }
  bool remembers = anywhere.remembers || (anywhere.remembers_boxes && outcome.finding.fault != Fault::ConesDiffer);
  if (outcome.finding && run.steps() == 1 && guard.inOrder(request.choice)) {
    std::vector<std::uint64_t> shown{guard.singleStepShowsMemory()};
    PetscCall(workspace.engine().reduce(shown, MPI_MAX));
    remembers = remembers || shown[0];
  }
  if (remembers && (outcome.finding || anywhere.repaired || !guard.inOrder(request.choice)))
    return giveUp(Finding(Fault::Remembers), true);
  _remembers = _remembers || remembers;
  // A Vec that is new to us explains a difference or a failure well enough to try again.
  if (outcome.finding && pending.fault == Fault::NewVec) outcome.finding.merge(pending);
  if (outcome.finding) pending = {};
  return PETSC_SUCCESS;
}

/// Under the mask, work space starts each call as zeros, and the home block may be cut up. So calls on boxes and at
/// home can agree, and both be wrong.
PetscErrorCode RunExecutor::compareWithOrdinaryCall(const Run &run, Outcome &outcome) {
  Guard &guard = *workspace.guard();
  PetscCall(guard.repeatAsOrdinaryCall(run.steps(), true));
  std::vector<std::uint64_t> anywhere{guard.evidence().doubtful};
  PetscCall(workspace.engine().reduce(anywhere, MPI_MAX));
  if (anywhere[0]) PetscCall(guard.conclude(outcome.finding));
  const bool compared_all_along = !workspace.footprint().homeInOneCall(workspace.grid().partition);
  if (outcome.finding && _unconsulted_steps > run.steps() && !compared_all_along) return giveUp(outcome.finding, true);
  return PETSC_SUCCESS;
}

PetscErrorCode RunExecutor::verifyUpTo(const Run &run, PetscInt step, Finding &finding) {
  if (!workspace.guard()) return PETSC_SUCCESS;
  const Instant next{run.first_step + step, 0, run.times[step], run.dt, run.times[step], run.times[step - 1]};
  return workspace.guard()->checkState(next, workspace.kernel().result(step), finding);
}

PetscErrorCode RunExecutor::findLastFinite(const Run &run, Outcome &outcome) {
  std::vector<std::uint64_t> flags;
  flags.reserve(run.kept.size());
  for (const PetscInt step : run.kept)
    flags.push_back(!allFinite(workspace.kernel().result(step), workspace.grid().home()));
  PetscCall(workspace.engine().reduce(flags, MPI_MAX));
  for (std::size_t k = 0; k < run.kept.size() && !flags[k]; k++) outcome.last_finite = run.kept[k];
  return PETSC_SUCCESS;
}

} // namespace tsswept
