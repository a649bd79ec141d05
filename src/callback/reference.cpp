#include "callback/reference.hpp"

#include "callback/ordinary_call.hpp"
#include "petsc/served_scatter.hpp"
#include "petsc/stand_in.hpp"

#include <list>

namespace tsswept {

void Reference::load(const View &values) {
  copy(_grid.viewOf(_state), values, _grid.home());
  touch(_state);
  touch(_slope);
}

PetscErrorCode Reference::callTogether(const Instant &instant, const View &values, bool ghosted, Finding &finding) {
  PetscCall(provideWorkVec(_ts, _state));
  PetscCall(provideWorkVec(_ts, _slope));
  load(values);
  scatters = 0;
  if (ghosted) _grid.ghosts.fill(values, _grid.home().grown(_grid.partition.reach()));
  // All ranks must serve the same exchanges, which only for U is certain.
  const ServedScatter::Serve serving = [&](DM dm, Vec from, Vec to) {
    scatters++;
    return ghosted && from == _state && dm == _grid.dm && serve(dm, from, to, values);
  };
  const ServedScatter scatter(_grid.dm, serving);
  PetscCall(callOrdinarily(_ts, instant, _state, _slope, finding));
  if (!sameBits(_grid.viewOf(_state), values, _grid.home())) finding.merge(Finding(Fault::ChangesState, instant.step));
  return PETSC_SUCCESS;
}

bool Reference::serve(DM dm, Vec from, Vec to, const View &values) const {
  const Grid *grid = from == _state && dm == _grid.dm ? &_grid : nullptr;
  View source = values;
  for (std::size_t r = 0; r < _replicas.size(); r++) {
    const Replica &replica = _replicas[r];
    if (replica.vec != from || replica.grid.dm != dm || replica.local || replica.work_space) continue;
    if (stateOf(from) != _states[r] || replica.grid.crossesWall(replica.grid.bounds)) continue;
    grid = &replica.grid;
    source = replica.field.view();
  }
  if (!grid || !isStandard(to) || lengthOf(to) != grid->ghosted(grid->home()).volume() * grid->info.dof) return false;
  grid->scatter(grid->viewOf(to, true), source, grid->home(), false);
  touch(to);
  return true;
}

Finding Reference::callAlone(Trial &trial, const Registration &registration, const Instant &instant,
                             const View &values) {
  load(values);
  _grid.ghosts.fill(values, _grid.home().grown(_grid.partition.reach()));
  const ServedScatter::Serve serving = [&](DM dm, Vec from, Vec to) { return serve(dm, from, to, values); };
  std::list<ServedScatter> served;
  std::vector<DM> dms{_grid.dm};
  _states.clear();
  for (const Replica &replica : _replicas) {
    _states.push_back(stateOf(replica.vec));
    if (std::count(dms.begin(), dms.end(), replica.grid.dm.get()) == 0) dms.push_back(replica.grid.dm);
  }
  for (DM dm : dms) served.emplace_front(dm, serving).notePools();

  const Clock clock = during(Clock::of(_ts), instant);
  clock.set(_ts);
  const auto call = [&] { return registration.function(_ts, instant.time, _state, _slope, registration.context); };
  Finding found = trial.attempt(std::cref(call), false);
  if (!trial.completed()) {
    for (const ServedScatter &scatter : served) scatter.takeBackVecs();
    for (Vec vec : {_state.get(), _slope.get()}) setLocks(vec, 0);
  }
  if (!clock.isOf(_ts)) found.merge(Finding(Fault::ChangesTS));
  while (!served.empty()) served.pop_front();
  return found;
}

} // namespace tsswept
