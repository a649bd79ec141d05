#include "guard/monitor_watch.hpp"

#include "callback/tentative_kernel.hpp"
#include "petsc/clock.hpp"
#include "petsc/stand_in.hpp"
#include "petsc/ts_fields.hpp"

#include <cstring>

namespace tsswept {

Index MonitorWatch::reachOfAStep() const {
  return _workspace.kernel().levelsPerStep() * _workspace.grid.partition.axes[0].reach;
}

Index MonitorWatch::firstCheckedIn(PetscInt step) const {
  const Index levels = _workspace.kernel().levelsPerStep();
  return _trust.check == TS_SWEPT_CHECK_ALWAYS && !retakes() ? (step - 1) * levels + 1 : step * levels;
}

/// To keep every call of a stabilised step would take memory for each stage.
bool MonitorWatch::canConfirm() const {
  if (_trust.check == TS_SWEPT_CHECK_ALWAYS && _workspace.kernel().scheme().recurs()) return waived();
  return !retakes() || waived() || reachOfAStep() <= _workspace.engine().extension();
}

void MonitorWatch::beforeRun(const Run &run, const Request &request) {
  const StageKernel &kernel = _workspace.kernel();
  _run = &run;
  _first_visit = request.first_visit;
  _yielded = 0;
  _states.clear();
  visits.clear();
  _parameters.beginRun();
  const Index levels = run.steps() * kernel.levelsPerStep();
  for (PetscInt step = _first_visit; step > 0 && step <= run.steps() && !retakes() && !waived(); step++)
    for (Index level = firstCheckedIn(step); level <= step * kernel.levelsPerStep(); level++)
      visits.add(level, run.instant(kernel.scheme(), level), request.choice.drift(level, levels), false);
}

PetscErrorCode MonitorWatch::afterRun() {
  std::vector<View> starts;
  for (PetscInt step = _first_visit; step > 0 && step <= _run->steps() && retakes() && !waived(); step++)
    starts.push_back(_workspace.kernel().result(step - 1));
  return starts.empty() ? PETSC_SUCCESS : _workspace.engine().spread(starts, reachOfAStep());
}

std::vector<PetscObjectState> MonitorWatch::states() const {
  std::vector<PetscObjectState> list{stateOf(solutionOf(_workspace.ts))};
  for (const Replica &replica : _workspace.replicas) list.push_back(stateOf(replica.vec));
  return list;
}

void MonitorWatch::yield(PetscInt step) {
  _yielded = step;
  if (_first_visit == 0 || step == 0) return;
  _states = states();
  if (firstCheckedIn(1) > 1 && !retakes() && !_trust.passive_hooks) _parameters.look();
  _coefficients.clear();
  _holders = holdersOf(_workspace.replicas);
  for (const Replica &replica : _workspace.replicas)
    if (const PetscScalar *const values = memoryOf(replica.vec); !replica.work_space)
      _coefficients.insert(_coefficients.end(), values, values + lengthOf(replica.vec));
}

/// A program may write through a pointer that it has kept, so the states of the Vecs prove nothing.
bool MonitorWatch::dataChanged() const {
  const Grid &grid = _workspace.grid;
  const PetscScalar *before = _coefficients.data();
  for (const Replica &replica : _workspace.replicas) {
    const std::size_t count = replica.work_space ? 0 : lengthOf(replica.vec);
    if (count > 0 && std::memcmp(static_cast<const void *>(before), memoryOf(replica.vec), count * sizeof *before) != 0)
      return true;
    before += count;
  }
  if (holdersOf(_workspace.replicas) < _holders) return true; // It has put another Vec in the place of one.
  return !sameBits(grid.viewOf(solutionOf(_workspace.ts)), _workspace.kernel().result(_yielded), grid.home());
}

/// Only a step's last state is known, and the last of the step before lies near its first.
std::vector<Parameters::Call> MonitorWatch::callsAhead() const {
  const StageKernel &kernel = _workspace.kernel();
  const Index levels = kernel.levelsPerStep();
  std::vector<Parameters::Call> calls;
  for (Index level = _yielded * levels + 1; level <= _run->steps() * levels; level++)
    if (const Recording *const near = visits.find((level - 1 + levels / 2) / levels * levels))
      calls.push_back({_run->instant(kernel.scheme(), level), near->input.view()});
  return calls;
}

PetscErrorCode MonitorWatch::equationChanged(PetscInt step, Index level, bool &changed) {
  StageKernel &kernel = _workspace.kernel();
  Equation &equation = *_workspace.equation;
  const Equation::Session session(equation);
  const Box home = _workspace.grid.home();
  const Recording *const visit = visits.find(level);
  const Specimen used = visit ? visit->specimen() : Specimen{{}, kernel.result(step), kernel.result(step)};
  View again = _workspace.engine().scratch();
  _workspace.probed_points += home.volume() * (visit ? 1 : kernel.levelsPerStep());
  const auto call = [&] {
    return visit ? equation.evaluateAtHome(home, used.instant, used.input, again) : kernel.retake(step, again);
  };
  const LimitWatch limit(_run->cfl ? _workspace.ts : nullptr);
  if (step == _yielded) equation.catchCrashes(); // That step is past.
  if (_workspace.has_callback || step != _yielded) PetscCall(call());
  else if ((changed =
                !TentativeKernel(kernel, _trust.timeout, _workspace.tuning.classic_seconds).attempt(std::cref(call))))
    return PETSC_SUCCESS;
  const Finding finding = std::exchange(equation.finding, {});
  if (losesAnswer(finding.fault)) return giveUp(PETSC_COMM_SELF, finding, _workspace.grid.info.dim);

  // Before any monitor has run, a difference is the rounding of a lambda or a substep.
  Comparison comparison(_rounding, false);
  if (_yielded == 0 && !finding && !_workspace.preferences.guarded) comparison.excuse(again, used, home, visit);
  changed =
      finding || (visit ? comparison.slopesDiffer(again, used, home) : comparison.valuesDiffer(again, used, home));
  changed =
      changed || (_run->cfl && isBelow(limit.given(), kernel.limits[visit ? level : kernel.levelOfLimit(step - 1)]));
  return PETSC_SUCCESS;
}

PetscErrorCode MonitorWatch::confirm(PetscInt step, bool &right) {
  using Presence = Meetings::Presence;
  right = true;
  if (_first_visit == 0 || step < _first_visit) return PETSC_SUCCESS;
  const bool declared = _trust.passive_hooks || _trust.pure, visited = !_states.empty();
  // To open a Vec for writing is collective, so that tells the ranks which have changed nothing to come as well.
  const std::vector<PetscObjectState> before = std::exchange(_states, {}), now = states();
  const bool touched = visited && !declared && now != before;
  const bool data_changed = visited && dataChanged();
  _parameters.noteChanges();
  const PetscInt present = Clock::of(_workspace.ts).step;
  bool changed = data_changed, met = false;
  const auto meet = [&] {
    _ask_all = _ask_all || _meetings.haveFailed();
    const Presence presence = _ask_all ? Presence::AllCome : changed || touched ? Presence::Waits : Presence::Away;
    return _meetings.hold(2 * std::int64_t{present} + 1, step == _yielded ? Presence::AllCome : presence, changed, met);
  };
  // The call is served the coefficients' ghost values, and might keep them. So it is not made if they are out of date.
  if (visited && _workspace.has_callback && !_workspace.replicas.empty()) PetscCall(meet());
  const bool agreed = met && changed;
  // An ordinary call may be collective, so one rank's difference does not end them.
  const Index end = waived() || agreed ? 0 : step * _workspace.kernel().levelsPerStep();
  for (Index level = firstCheckedIn(step); level <= end; level++) {
    bool differs = false;
    PetscCall(equationChanged(step, level, differs));
    changed = changed || differs;
  }
  changed = changed || (_parameters.anyIsNew() && _parameters.changeF(callsAhead()));

  if (step == _yielded && !agreed) {
    _ask_all =
        changed || (visited && !declared && (now[0] != before[0] || hasProgramsMemory(solutionOf(_workspace.ts))));
    PetscCall(_meetings.hold(0, Presence::AllCome, _ask_all, met));
  }
  if (!agreed && (step != _yielded || _ask_all || _meetings.haveFailed())) PetscCall(meet());
  PetscCheck(met || !changed, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONGSTATE,
             "By step %" PetscInt_FMT " a monitor or a passive hook has changed the solution or the right-hand side, "
             "and some ranks have gone on with steps that TSSWEPT had computed before. Use -ts_swept_lookahead 1",
             present);
  _ask_all = _ask_all || changed;
  right = !changed;
  return PETSC_SUCCESS;
}

} // namespace tsswept
