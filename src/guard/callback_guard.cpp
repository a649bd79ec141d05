#include "guard/callback_guard.hpp"

#include "callback/collective_watch.hpp"
#include "callback/instants.hpp"
#include "callback/ordinary_call.hpp"
#include "guard/closing.hpp"
#include "guard/start_check.hpp"
#include "petsc/events.hpp"
#include "petsc/stand_in.hpp"
#include "petsc/ts_fields.hpp"
#include "system/scoped.hpp"

namespace tsswept {
namespace {

/// What a rank brings to a run's closing reduction.
enum Flag : std::size_t {
  any_evidence,
  remembered,
  remembered_boxes,
  repaired,
  repaired_often,
  disturbed,
  cut_short,
  flag_count
};

} // namespace

CallbackGuard::CallbackGuard(Workspace &workspace, const Subject &subject, const Trust &trust, Meetings &meetings,
                             Rounding &rounding)
    : _workspace(workspace), _subject(subject), _trust(trust), _meetings(meetings), _rounding(rounding),
      _callback(workspace, subject.rhs) {
  Preferences &preferences = workspace.preferences;
  preferences.guarded = verifies();
  // A sweep that is asked for by name is sampled at every level instead.
  if (trust.check == TS_SWEPT_CHECK_ALWAYS && preferences.schedule != TS_SWEPT_SCHEDULE_SWEPT)
    preferences.schedule = TS_SWEPT_SCHEDULE_HALO;
}

/// Tells whether every call of such a run is on the home block, in the order of time, or proved equal to such a call.
bool CallbackGuard::inOrder(const Choice &choice) const {
  if (choice.schedule != Schedule::Swept && verifies()) return true;
  return _workspace.grid.partition.splitDirections() == 0 && choice.tiling.size == Extents{};
}

bool CallbackGuard::wantsExactHalo() const {
  return _trust.check == TS_SWEPT_CHECK_ALWAYS && _workspace.preferences.schedule == TS_SWEPT_SCHEDULE_HALO;
}

PetscErrorCode CallbackGuard::giveUp(const Finding &finding) {
  PetscCall(_callback.tidy()); // The program may catch the error, and go on.
  return tsswept::giveUp(commOf(_workspace.ts), finding, dimension());
}

PetscErrorCode CallbackGuard::callFirst(const Instant &now, Finding &finding) {
  _workspace.probed_points += _workspace.grid.home().volume();
  return _callback.reference.callTogether(now, _workspace.grid.viewOf(solutionOf(_workspace.ts)), false, finding);
}

/// Provides what the callback needs, and clears the finding if that was possible.
PetscErrorCode CallbackGuard::learn(Finding &finding) {
  const std::optional<Footprint> wish = _checks ? _checks->evidence.tests.wish : std::nullopt;
  const bool first = !_checks;
  _checks.reset();
  PetscCall(first ? _callback.build(finding) : _callback.provide(finding, wish));
  if (!finding && wantsExactHalo() && !_callback.footprint.homeInOneCall(_workspace.grid.partition))
    finding = Finding(Fault::Inexact);
  if (!finding) _checks.emplace(_workspace, _callback, _traces, _rounding, _trust);
  return PETSC_SUCCESS;
}

/// The first call is an ordinary one, in which the callback can set up what it keeps.
PetscErrorCode CallbackGuard::setUp(const Instant &now) {
  const Logged logged(Event::Check);
  const Grid &grid = _workspace.grid;
  Finding ordinary;
  const auto call = [&] { return callFirst(now, ordinary); };
  PetscCall(watchesTraces() ? _traces.beginWith(call, _subject.monitored) : call());
  _workspace.preferences.waits_per_call = std::max(_callback.reference.scatters, 1);
  PetscCall(provideWorkVec(_workspace.ts, _first_slope));
  PetscCall(grid.store(_first_slope, grid.viewOf(_callback.reference.slope())));
  PetscCall(learn(_pending));
  if (_pending) return PETSC_SUCCESS;
  PetscCall(agreeOn(_pending = ordinary, _workspace.engine()));
  if (_pending) {
    _first_slope.reset(); // PETSc must make that call itself.
    _traces.forget();
    return PETSC_SUCCESS;
  }

  PetscCall(CollectiveWatch::arm(_workspace.ts, _trust.timeout));
  _has_used_boxes = true;
  for (bool again = true; again; again = again && !_pending) {
    PetscCall(checkStart(_checks->evidence, now, _first_slope, verifies(), _pending));
    if (!wantsExactHalo()) _callback.welcomeReductions(_pending); // Both ranks of a pair could be wrong alike.
    if ((again = isNeed(_pending.fault))) PetscCall(learn(_pending));
    if (again && !_pending) PetscCall(_callback.checkReductions(now, _pending));
  }
  _workspace.preferences.waits_per_call += _callback.footprint.reduces;
  if (losesAnswer(_pending.fault)) return giveUp(_pending);
  if (!_pending && samples()) _callback.foresight.noteStart(now, _workspace.engine().values());
  Finding traced = _pending;
  PetscCall(_traces.searchStart(now, _subject.monitored, traced));
  _callback.latches.forget();
  if (_pending) return PETSC_SUCCESS;
  std::vector<std::uint64_t> anywhere{_callback.rhs().unwrittenOnWalls().value_or(0) > 0, bool{traced}};
  PetscCall(_workspace.engine().reduce(anywhere, MPI_MAX));
  if (anywhere[1]) PetscCall(agreeOn(traced, _workspace.engine()));
  if (traced.fault == Fault::KeepsRecord) _marked_until = PETSC_INT_MAX;
  else if ((_pending = traced)) return PETSC_SUCCESS;
  _callback.footprint.walls_unwritten = anywhere[0];
  if (anywhere[0] && !_subject.slope_starts_as_zero) {
    _pending = Finding(Fault::Unwritten, now.step);
    return PETSC_SUCCESS;
  }
  _first_slope.reset();
  _traces.endStart();
  PetscCall(tune(now));
  planProbation(now);
  return PETSC_SUCCESS;
}

PetscErrorCode CallbackGuard::beginSolve(const Instant &now) {
  if (!_checks) return PETSC_SUCCESS;
  _checks->sampler.beginSolve();
  yield();
  _checks->halo.forgetGhosts();
  _ghosts_keep = true;
  _runs = 0;
  _suspicion = {};
  if (_marked_until < PETSC_INT_MAX) _marked_until = 0;
  planProbation(now);
  // A callback may bring its coefficients up to date in its first call.
  Finding shows_again;
  return _workspace.replicas.empty() ? PETSC_SUCCESS : callFirst(now, shows_again);
}

/// Where every level is a sample, a whole cycle of them must fit in the memory.
PetscErrorCode CallbackGuard::tune(const Instant &now) {
  PetscCall(_workspace.tuneAt(now));
  Choice &runs = _workspace.tuning.runs;
  if (_trust.check == TS_SWEPT_CHECK_ALWAYS && runs.schedule == Schedule::Swept) runs.depth = std::min(runs.depth, 4);
  return PETSC_SUCCESS;
}

void CallbackGuard::yield() {
  _checks->sampler.forgetWitness();
  _callback.latches.forget();
}

/// A sweep goes back in time, on one rank for its samples, which spoils a cursor into a table for good. So the first
/// steps of the first long solve keep to the order of time, and a cursor that moves during them is found without harm.
void CallbackGuard::planProbation(const Instant &now) {
  const Preferences &preferences = _workspace.preferences;
  const Choice &runs = _workspace.tuning.runs;
  _probation = {};
  if (_has_had_probation || runs.schedule != Schedule::Swept || !verifies() || _trust.pure || _subject.error_control ||
      preferences.schedule == TS_SWEPT_SCHEDULE_SWEPT || preferences.depthIsFixed())
    return;
  const auto per_step = static_cast<double>(_workspace.kernel().levelsPerStep());
  const auto steps = static_cast<double>(stepsLeft(_workspace.ts, now));
  const double levels = std::min(steps * per_step / (runs.tiling.size == Extents{} ? 8 : 64), 128.0);
  if ((_has_had_probation = levels >= 32)) _probation = {now.step, now.step + static_cast<Index>(levels / per_step)};
}

/// That leaves the context as the first did, unless every further call changes it again.
PetscErrorCode CallbackGuard::repeatFirstCall(const Instant &now) {
  const Grid &grid = _workspace.grid;
  const View slope = grid.viewOf(_callback.reference.slope()), solution = grid.viewOf(solutionOf(_workspace.ts));
  Field before(grid.home(), slope.width);
  copy(before.view(), grid.viewOf(_first_slope), grid.home());
  for (const Fault fault : {Fault::Unrepeatable, Fault::Drifts}) {
    Finding differs, shows_again;
    fill(slope, 0, grid.home());
    PetscCall(callFirst(now, shows_again));
    if (!_has_used_boxes || _trust.pure) break;
    Comparison comparison(_rounding, false);
    comparison.slopesDiffer(slope, {now, solution, before.view()}, grid.home());
    PetscCall(comparison.conclude(_workspace.engine(), solution, differs));
    if (!differs) break;
    if (fault == Fault::Drifts || _pending.fault >= Fault::KeptWorkSpace) _pending.fault = fault;
    copy(before.view(), slope, grid.home());
  }
  return PETSC_SUCCESS;
}

PetscErrorCode CallbackGuard::leaveBoxes(const Instant &now, Obstacle &obstacle) {
  if (_has_used_boxes) PetscCall(_callback.makeCountsDiffer(now, _pending));
  if (losesAnswer(_pending.fault)) return giveUp(_pending);
  PetscCall(_callback.tidy());
  if (_first_slope) PetscCall(repeatFirstCall(now));
  if (losesAnswer(_pending.fault)) return giveUp(_pending);
  _traces.undo();
  obstacle = obstacleOf(_pending, dimension());
  obstacle.first_slope = std::move(_first_slope);
  return PETSC_SUCCESS;
}

PetscErrorCode CallbackGuard::permit(const Instant &now, Terms &terms, Obstacle &obstacle) {
  if (isNeed(_pending.fault) && _checks) {
    _suspicion = {};
    PetscCall(learn(_pending));
    if (!_pending) PetscCall(tune(now));
  }
  if (_pending) return leaveBoxes(now, obstacle);

  terms.most_steps = std::exchange(_most_steps, PETSC_INT_MAX);
  terms.remembers = _remembers;
  terms.keeps_record = now.step < _marked_until;
  terms.in_order = _remembers || _suspicion;
  if (now.step < _probation.lo || now.step >= _probation.hi) return PETSC_SUCCESS;
  // The first step goes alone, because a forcing that starts from zero would hide a cursor at the start.
  const auto left = static_cast<PetscInt>(now.step == _probation.lo ? 1 : _probation.hi - now.step);
  terms.most_steps = std::min(terms.most_steps, left);
  terms.in_order = true;
  return PETSC_SUCCESS;
}

/// The exchange that proves one step brings the ghost points for the next, in the hope that they will still be right.
ExactHalo::Start CallbackGuard::startOf(const Request &request) {
  using Start = ExactHalo::Start;
  if (!request.continues || !_ghosts_keep || !_checks->halo.hasGhosts(request.choice.depth)) return Start::Home;
  const Grid &grid = _workspace.grid;
  const bool same = sameBits(_checks->evidence.solution(), _workspace.engine().values(), grid.home()) &&
                    (!request.first_slope ||
                     sameBits(grid.viewOf(request.first_slope), _workspace.kernel().lastSlope(), grid.home())) &&
                    upToDate(_workspace.replicas);
  return same ? Start::Ghosts : Start::Outdated;
}

PetscErrorCode CallbackGuard::compute(const Run &run, const Request &request, Recordings &visits) {
  using Start = ExactHalo::Start;
  Engine &engine = _workspace.engine();
  StageKernel &kernel = _workspace.kernel();
  Sampler &sampler = _checks->sampler;
  ExactHalo &halo = _checks->halo;
  Rhs &rhs = _callback.rhs();
  const Choice &choice = request.choice;
  const bool exact = verifies() && choice.schedule != Schedule::Swept, single = run.steps() == 1;
  const bool always = _trust.check == TS_SWEPT_CHECK_ALWAYS;

  Start start = exact ? startOf(request) : Start::Home;
  if (start != Start::Ghosts) PetscCall(_workspace.load(request.first_slope));
  // A run of several steps has calls before its first exchange.
  if (!exact || !single) PetscCall(_workspace.refreshIfStale());
  else if (start == Start::Home && std::exchange(_workspace.stale, false)) start = Start::HomeAndReplicas;

  const Scoped current(rhs.mask.solution_is_current, inOrder(choice) && single);
  PetscCall(sampler.begin(run, choice, inOrder(choice), visits));
  kernel.begin(run, choice, rhs, &sampler);
  if (exact) {
    const Scoped care(rhs.care, always ? Rhs::Care::All : Rhs::Care::OncePerStep);
    const Scoped on_copies(rhs.reads_in_place, false);
    return halo.run(run, choice.depth, start);
  }

  halo.forgetGhosts();
  kernel.open(_workspace.grid.home());
  if (verifies()) PetscCall(sampler.sweep());
  else PetscCall(engine.run(0, run.steps() * kernel.levelsPerStep(), choice, kernel));
  std::vector<Engine::Parcel> parcels = kernel.takeParcels(request.seen);
  visits.addParcels(parcels);
  if (choice.schedule == Schedule::Swept) PetscCall(sampler.bringHome(std::move(parcels)));
  return !verifies() && _trust.pure ? PETSC_SUCCESS : sampler.verify(true);
}

/// Concludes a single step that is not to end with a collective.
PetscErrorCode CallbackGuard::meetIfInDoubt(const Run &run, bool &met) {
  using Presence = Meetings::Presence;
  Evidence &evidence = _checks->evidence;
  Finding finding = evidence.own();
  if (evidence.remembers || _checks->halo.remembered)
    return tsswept::giveUp(PETSC_COMM_SELF, Finding(Fault::Remembers), 0);
  bool doubt = evidence.doubtful();
  const Presence presence = !doubt ? Presence::Away : finding ? Presence::Waits : Presence::WaitsLonger;
  PetscCall(_meetings.hold(2 * std::int64_t{run.first_step}, presence, doubt, met));
  met = met && doubt;
  if (met || !doubt) return PETSC_SUCCESS;

  PetscCallMPI(MPI_Comm_rank(commOf(_workspace.ts), &finding.rank));
  PetscCheck(finding && finding.fault != Fault::FailsAtHome, PETSC_COMM_SELF, PETSC_ERR_USER,
             "The right-hand side has failed on %s, in step %" PetscInt_FMT "%s%s",
             finding ? "this rank" : "another rank", run.first_step, finding ? ": " : "", finding.subject.data());
  return tsswept::giveUp(PETSC_COMM_SELF, finding, dimension(),
                         ", because the other ranks have gone on (if they are only slow, raise -ts_swept_timeout)");
}

/// `finding` makes the run void. What has done it no harm becomes pending.
PetscErrorCode CallbackGuard::judge(const Run &run, const Request &request, const std::vector<std::uint64_t> &flags,
                                    Finding &finding) {
  Evidence &evidence = _checks->evidence;
  ExactHalo &halo = _checks->halo;
  const bool in_order = inOrder(request.choice);
  PetscCall(evidence.conclude(finding));
  _pending = std::exchange(halo.blame, {});
  if (_pending.fault == Fault::BeginsToWrite) _pending = {}; // It has done so at lent points, which nobody sees.
  _pending.merge(evidence.needs());
  PetscCall(halo.comparison.conclude(_workspace.engine(), evidence.solution(), _pending));
  for (const Finding &found : {finding, _pending})
    if (losesAnswer(found.fault)) return giveUp(found);

  halo.remembered = false;
  bool remembers = flags[remembered] || (flags[remembered_boxes] && finding.fault != Fault::ConesDiffer);
  if (finding && run.steps() == 1 && in_order) { // The step is about to be taken again.
    halo.testMemory();
    std::vector<std::uint64_t> shown{std::exchange(halo.remembered, false)};
    PetscCall(_workspace.engine().reduce(shown, MPI_MAX));
    remembers = remembers || shown[0];
  }
  if (remembers && (finding || flags[repaired] || !in_order)) return giveUp(Finding(Fault::Remembers));
  _remembers = _remembers || remembers;
  // A Vec that is new to us explains a difference or a failure well enough to try again.
  if (finding && _pending.fault == Fault::NewVec) finding.merge(_pending);
  if (finding) _pending = {};
  return PETSC_SUCCESS;
}

PetscErrorCode CallbackGuard::checkCut(const Run &run, PetscInt step, Finding &finding) {
  Engine &engine = _workspace.engine();
  engine.clearHorizon();
  PetscCall(_checks->sampler.checkState(run.after(step), _workspace.kernel().result(step)));
  std::vector<std::uint64_t> anywhere{_checks->evidence.doubtful()};
  PetscCall(engine.reduce(anywhere, MPI_MAX));
  if (anywhere[0]) PetscCall(_checks->evidence.conclude(finding));
  return losesAnswer(finding.fault) ? giveUp(finding) : PETSC_SUCCESS;
}

PetscErrorCode CallbackGuard::consult(const Run &run, const Request &request, Finding &finding, Verdict &verdict) {
  const Evidence &evidence = _checks->evidence;
  ExactHalo &halo = _checks->halo;
  std::vector<std::uint64_t> flags(flag_count);
  flags[remembered] = evidence.remembers || halo.remembered;
  flags[remembered_boxes] = evidence.remembers_boxes;
  flags[any_evidence] = evidence.doubtful() || evidence.needs() || flags[remembered] || flags[remembered_boxes] ||
                        halo.blame || halo.comparison.first;
  flags[repaired] = halo.repairs > 0;
  flags[repaired_often] = std::exchange(halo.repairs, 0) * request.choice.depth > std::exchange(_unconsulted_steps, 0);
  flags[disturbed] = !_callback.rhs().endedOrdinarily();
  flags[cut_short] = _workspace.engine().horizon() < run.steps() * _workspace.kernel().levelsPerStep();
  PetscCall(closeRun(_workspace, _meetings, run, flags, verdict));

  if (std::exchange(halo.hasty, false) && flags[repaired]) {
    halo.repairs = 1;
    PetscCall(_checks->sampler.verify(true));
    return consult(run, request, finding, verdict);
  }
  if (flags[repaired]) halo.forgetGhosts();
  _ghosts_keep = _ghosts_keep && !flags[repaired_often];
  if (flags[any_evidence]) _checks->sampler.forgetWitness(); // Some rank may have none.
  if (flags[any_evidence]) PetscCall(judge(run, request, flags, finding));
  if (!finding && verdict.limits_differ) finding = Finding(Fault::LimitDiffers);
  if (finding || verdict.last_finite < run.steps()) return PETSC_SUCCESS;
  if (verdict.good == run.steps() || run.steps() == 1)
    return flags[disturbed] && !_trust.pure ? _checks->sampler.repeatLastCall() : PETSC_SUCCESS;
  _checks->sampler.forgetWitness();
  return flags[cut_short] && verdict.good > 0 && verifies() ? checkCut(run, verdict.good, finding) : PETSC_SUCCESS;
}

PetscErrorCode CallbackGuard::take(const Run &run, const Request &request, Recordings &visits, Verdict &verdict) {
  Rhs &rhs = _callback.rhs();
  const Equation::Session session(rhs);
  const bool home_first = inOrder(request.choice) && _callback.footprint.homeInOneCall(_workspace.grid.partition);
  if (run.steps() > 1) _callback.beginSteps(request.first_visit > 0 || run.controlled() ? _trust.timeout : 0);
  const Scoped ahead(rhs.first_ahead, request.first_visit > 0 ? run.first_step + request.first_visit : PETSC_INT_MAX);
  const bool on_trial = request.first_visit > 0 || (run.first_step == _probation.lo && !_probation.empty());
  const bool watched =
      watchesTraces() && _traces.watch(run, request.first_visit > 0, home_first, request.consult || on_trial);
  if (home_first && !watched && !_callback.footprint.reduces && !_callback.variables.anyIsBorrowed())
    _callback.latches.forget();
  else _callback.latches.look(home_first);
  const bool is_long = run.steps() * _workspace.kernel().levelsPerStep() > _workspace.tuning.single_levels;
  if (samples() && !_remembers && (run.steps() > 1 || is_long) &&
      (request.choice.schedule == Schedule::Swept || request.first_visit > 0)) {
    PetscCall(_callback.foresight.foresee(run, rhs, inOrder(request.choice), _most_steps));
    _remembers = _callback.foresight.remembers() && !_trust.pure;
    if (!(verdict.right = !_remembers && run.steps() <= _most_steps)) return _callback.latches.forget(), PETSC_SUCCESS;
  }
  PetscCall(compute(run, request, visits));
  _traces.giveBack();
  _unconsulted_steps += run.steps();

  // The look after the third run finds a program that changes its solution at every step.
  bool together = ++_runs == 3 || watched || request.consult || _callback.footprint.exchanges ||
                  _trust.check == TS_SWEPT_CHECK_ALWAYS || (verifies() && request.choice.schedule == Schedule::Swept);
  if (!together) PetscCall(meetIfInDoubt(run, together));
  if (!together) return rhs.endedOrdinarily() || _trust.pure ? PETSC_SUCCESS : _checks->sampler.repeatLastCall();

  Finding finding;
  const bool remembered_before = _remembers;
  PetscCall(consult(run, request, finding, verdict));
  _traces.giveBack();
  const bool finite = verdict.last_finite == run.steps();
  const bool too_soon = finite && !finding && run.first_step + run.steps() < _suspected_until;
  const Finding suspicion = too_soon ? Finding() : std::exchange(_suspicion, {});
  const bool suspect = !finding && !finite && verifies() && !inOrder(request.choice);
  if (suspect) finding = Finding(Fault::BlockArray, run.first_step);
  if (isSymptom(finding.fault) && !home_first) PetscCall(_callback.checkLatches(run, finding));
  if (suspect) std::tie(_suspicion, _suspected_until) = std::pair{finding, run.first_step + run.steps()};
  else if (finding.fault >= Fault::KeepsRecord) // One mark may be the only one.
    _marked_until =
        finding.fault == Fault::LeavesMark && _marked_until == 0 ? run.first_step + run.steps() : PETSC_INT_MAX;
  else if (canBePutOff(finding.fault) && finding.step > run.first_step) // PETSc might never get that far.
    _most_steps = std::clamp<PetscInt>(finding.step - run.first_step, 1, std::max<PetscInt>(run.steps() - 1, 1));
  else if (finding || (finite && !_pending)) _pending = finding ? finding : suspicion;
  _callback.blameReductions(_pending);
  if (losesAnswer(_pending.fault)) return giveUp(_pending);
  verdict.right = !finding;
  if (verdict.right) _callback.latches.forget();
  if (verdict.right) _traces.forget();
  else if (!_pending || isNeed(_pending.fault)) _traces.undo(); // Otherwise more calls come first.
  if (verdict.right && !isNeed(_pending.fault)) verdict.last = explain(_pending, dimension());
  if (request.may_be_last && !finding && !_pending && finite && verdict.good == run.steps()) {
    const auto repeat = [&] { return _checks->sampler.repeatLastCall(); };
    bool &counts = verdict.counts_calls.emplace(false);
    if (!_trust.pure && verifies()) PetscCall(_callback.countsCalls(repeat, counts));
  }
  if (run.steps() > 1 && (finding || request.first_visit > 0 || verdict.good < run.steps())) _callback.goBack();
  if (!verdict.right || !_remembers) return PETSC_SUCCESS;

  // The calls of the run cannot be repeated, so its steps are confirmed against what the callback gives now.
  verdict.irreversible = explain(Finding(Fault::Remembers), 0);
  for (const Recording &visit : visits) {
    View slope;
    if (remembered_before) break;
    PetscCall(rhs.evaluateAtHome(_workspace.grid.home(), visit.instant, visit.input.view(), slope));
    copy(visit.slope.view(), slope, _workspace.grid.home());
  }
  return PETSC_SUCCESS;
}

} // namespace tsswept
