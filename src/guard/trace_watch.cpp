#include "guard/trace_watch.hpp"

#include "petsc/stand_in.hpp"

namespace tsswept {

Fault TraceWatch::faultOf(Use use) const {
  if (use == Use::History) return Fault::KeepsHistory;
  return !_ahead || use < Use::Mark ? Fault::None : use == Use::Record ? Fault::KeepsRecord : Fault::LeavesMark;
}

PetscErrorCode TraceWatch::beginWith(const std::function<PetscErrorCode()> &first_call, bool monitored) {
  if (monitored) _callback.latches.look(true);
  PetscCall(_vecs.saveAfter(first_call));
  _callback.variables.noteFirstCall();
  _callback.latches.look(true);
  _watches = true;
  return PETSC_SUCCESS;
}

PetscErrorCode TraceWatch::searchStart(const Instant &now, bool monitored, Finding &finding) {
  if (!_watches || !_workspace.equation) return PETSC_SUCCESS;
  PetscCall(_callback.loadSolution());
  Rhs &rhs = _callback.rhs();
  const Equation::Session session(rhs);
  const View state = _workspace.engine().values();
  rhs.catchCrashes();
  if (!finding && !_workspace.replicas.empty()) PetscCall(searchVecs({now, state, {}}));
  const Use use = _callback.variables.search(rhs, _workspace.engine(), {{now}, state, state, monitored});
  _ahead = use == Use::Record && monitored; // A mark of the start is not too soon.
  rhs.finding.merge(Finding(faultOf(use), now.step));
  if (const Finding found = std::exchange(rhs.finding, {}); !finding) finding = found;
  return PETSC_SUCCESS;
}

bool TraceWatch::watch(const Run &run, const Request &request, bool in_order) {
  constexpr PetscInt rarely = 32;
  _run = &run;
  _ahead = request.first_visit > 0 && run.steps() > 1;
  _in_order = in_order && !_ahead;
  _single_steps += run.steps() == 1;
  _watches = run.steps() > 1 || (request.consult && _single_steps >= rarely);
  if (!_watches) return false;
  _single_steps = 0;
  _vecs.save();
  return true;
}

PetscErrorCode TraceWatch::searchVecs(const Specimen &last) {
  constexpr PetscInt long_run = 64;
  if (!_watches || _workspace.replicas.empty()) return PETSC_SUCCESS;
  if (_run && !_callback.footprint.exchanges && !_vecs.haveChanged(_ahead || _run->steps() >= long_run))
    return PETSC_SUCCESS;
  Rhs &rhs = _callback.rhs();
  const Box home = _workspace.grid.home();
  View slope;
  Vec found = nullptr;
  _workspace.probed_points += home.volume();
  PetscCall(_vecs.search([&] { return rhs.evaluateAtHome(home, last.instant, last.input, slope); }, _in_order, found));
  if (found) rhs.finding.merge(Finding(Fault::KeepsVecHistory, last.instant.step, givenName(asObject(found))));
  return PETSC_SUCCESS;
}

void TraceWatch::searchVariables(const Specimen &first, const Specimen &last, Index last_level) {
  if (!_watches) return;
  Stretch stretch{{first.instant}, first.input, last.input, _ahead};
  for (const Instant &instant : _run->instants(_workspace.kernel().scheme(), last_level))
    if (instant.step >= first.instant.step) stretch.instants.push_back(instant);
  Rhs &rhs = _callback.rhs();
  const Use use = _callback.variables.search(rhs, _workspace.engine(), stretch);
  rhs.finding.merge(Finding(faultOf(use), last.instant.step));
}

void TraceWatch::undo() {
  if (!_watches) return;
  if (_workspace.equation) _callback.rhs().wearMask(false);
  _callback.variables.undo();
  _vecs.undo();
  forget();
}

void TraceWatch::endStart() {
  _callback.variables.undo(Use::Passing);
  forget();
}

void TraceWatch::forget() {
  _watches = false;
  _callback.variables.forget();
}

} // namespace tsswept
