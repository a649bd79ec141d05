#include "callback/traces.hpp"

#include "petsc/stand_in.hpp"

namespace tsswept {

Fault Traces::faultOf(Use use) const {
  // What it has taken in during steps that were not watched cannot be set back.
  if (use == Use::Lost || (_has_skipped && (use == Use::History || use == Use::Borrowed))) return Fault::LosesHistory;
  if (use == Use::History) return Fault::KeepsHistory;
  return !_ahead || use < Use::Mark ? Fault::None : use == Use::Record ? Fault::KeepsRecord : Fault::LeavesMark;
}

PetscErrorCode Traces::beginWith(const std::function<PetscErrorCode()> &first_call, bool monitored) {
  if (monitored) _callback.latches.look(true);
  PetscCall(_vecs.saveAfter(first_call));
  _callback.variables.noteFirstCall();
  _callback.latches.look(true);
  _watches = true;
  return PETSC_SUCCESS;
}

PetscErrorCode Traces::searchStart(const Instant &now, bool monitored, Finding &finding) {
  if (!_watches || !_workspace.equation) return PETSC_SUCCESS;
  PetscCall(_callback.loadSolution());
  Rhs &rhs = _callback.rhs();
  const Equation::Session session(rhs);
  const View state = _workspace.engine().values();
  rhs.catchCrashes();
  _vecs.undo(); // They are then as the first call has left them.
  if (!finding) PetscCall(searchVecs(now, state));
  const Use use = _callback.variables.search(rhs, _workspace.engine(), {{now}, state, state, monitored});
  _ahead = use == Use::Record && monitored; // A mark of the start is not too soon.
  rhs.finding.merge(Finding(faultOf(use), now.step));
  if (const Finding found = std::exchange(rhs.finding, {}); !finding) finding = found;
  return PETSC_SUCCESS;
}

bool Traces::watch(const Run &run, bool ahead, bool in_order, bool consulted) {
  constexpr PetscInt at_first = 2, rarely = 31;
  _run = &run;
  _ahead = ahead && run.steps() > 1;
  _in_order = in_order && !_ahead;
  _single_steps = run.steps() == 1 ? _single_steps + 1 : 0;
  _watches = run.steps() > 1 || (consulted && (_single_steps <= at_first || _skipped >= rarely));
  _has_skipped = std::exchange(_skipped, _watches ? 0 : _skipped + 1) > 0;
  if (!_watches) return false;
  _vecs.save();
  return true;
}

PetscErrorCode Traces::searchVecs(const Instant &last, const View &state) {
  constexpr PetscInt long_run = 64;
  if (!_watches || _workspace.replicas.empty()) return PETSC_SUCCESS;
  if (_run && !_callback.footprint.exchanges && !_vecs.haveChanged(_ahead || _run->steps() >= long_run))
    return PETSC_SUCCESS;
  Rhs &rhs = _callback.rhs();
  const Box home = _workspace.grid.home();
  View slope;
  Vec found = nullptr;
  _workspace.probed_points += home.volume();
  PetscCall(_vecs.search([&] { return rhs.evaluateAtHome(home, last, state, slope); }, _in_order, found));
  if (found)
    rhs.finding.merge(
        Finding(_has_skipped ? Fault::LosesHistory : Fault::KeepsVecHistory, last.step, givenName(asObject(found))));
  return PETSC_SUCCESS;
}

void Traces::searchVariables(const Instant &first, const View &first_state, Index last_level, const View &last_state,
                             bool remembers) {
  if (!_watches) return;
  Stretch stretch{{first}, first_state, last_state, _ahead, remembers};
  for (const Instant &instant : _run->instants(_workspace.kernel().scheme(), last_level))
    if (instant.step >= first.step) stretch.instants.push_back(instant);
  Rhs &rhs = _callback.rhs();
  Use use = _callback.variables.search(rhs, _workspace.engine(), stretch);
  // The calls that would tell a monitor what each step has left must go back in time.
  const auto isWritten = [](const Replica &replica) { return replica.work_space; };
  const std::vector<Replica> &vecs = _workspace.replicas;
  if (remembers && _ahead && (_callback.variables.anyIsLeft() || std::any_of(vecs.begin(), vecs.end(), isWritten)))
    use = Use::History;
  rhs.finding.merge(Finding(faultOf(use), stretch.instants.back().step));
}

void Traces::giveBack() {
  if (!_callback.variables.anyIsBorrowed()) return;
  _callback.rhs().wearMask(false);
  _callback.variables.giveBack();
}

void Traces::undo() {
  if (!_watches) return;
  if (_workspace.equation) _callback.rhs().wearMask(false);
  _callback.variables.undo();
  _vecs.undo();
  forget();
}

void Traces::endStart() {
  _callback.variables.undo(Use::Borrowed);
  forget();
}

void Traces::forget() {
  _watches = false;
  _callback.variables.forget();
}

} // namespace tsswept
