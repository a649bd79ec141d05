#include "plain/quick_scatter.hpp"

#include "petsc/stand_in.hpp"

namespace tsswept {
namespace {

bool fits(Vec vec, const Box &box, Index width) { return lengthOf(vec) == box.volume() * width && isStandard(vec); }

/// A scatter leaves the corners of a star alone, and the points beyond a wall that is no mirror.
std::vector<Box> partsWritten(const Grid &grid) {
  const Box home = grid.home(), written = grid.writtenByScatter(home);
  if (grid.partition.corners) return {written};
  return {home.with(0, written[0]), home.with(1, written[1]), home.with(2, written[2])};
}

} // namespace

QuickScatter::QuickScatter(const Grid &grid, const Wire &wire)
    : _grid(grid), _home(grid.home()), _ghosted(grid.ghosted(_home)), _serve([this](DM, Vec from, Vec to) {
        if (from == to || !fits(from, _home, _grid.info.dof) || !fits(to, _ghosted, _grid.info.dof)) return false;
        if (const PetscErrorCode error = scatter(from, to)) _error = error;
        return true;
      }),
      _transfer(haloExchange(grid.partition, grid.info.sw, 0, grid.partition.corners), grid.partition, wire,
                grid.info.dof, 0),
      _values(1), _arrays_of([this](const Span &) -> const std::vector<View> & { return _values; }) {
  for (const Box &part : partsWritten(grid))
    if (grid.ghosts.areIn(part))
      ((part & grid.partition.extended(grid.info.sw)) == _home ? _from_home : _from_neighbours).push_back(part);
}

PetscErrorCode QuickScatter::scatter(Vec from, Vec to) {
  const View global = View::packed(memoryOf(from), _home, _grid.info.dof),
             local = View::packed(memoryOf(to), _ghosted, _grid.info.dof);
  Traffic traffic;
  _values[0] = global;
  PetscCall(_transfer.drain());
  PetscCall(_transfer.send(_arrays_of, traffic));
  _values[0] = local;
  PetscCall(_transfer.expect(_arrays_of));
  copy(local, global, _home);
  for (const Box &part : _from_home) _grid.ghosts.fill(local, part);
  PetscCall(_transfer.receive());
  for (const Box &part : _from_neighbours) _grid.ghosts.fill(local, part);
  touch(to);
  // A small message is on its way, though MPI may not know yet that it has arrived. A large one needs our attention.
  return traffic.bytes <= traffic.messages * Wire::shared_memory_piece ? PETSC_SUCCESS : _transfer.drain();
}

PetscErrorCode QuickScatter::check(bool &same) {
  Owned<Vec> global, ours, petscs;
  PetscCall(DMCreateGlobalVector(_grid.dm, global.out()));
  PetscCall(DMCreateLocalVector(_grid.dm, ours.out()));
  PetscCall(DMCreateLocalVector(_grid.dm, petscs.out()));
  if (!(same = fits(global, _home, _grid.info.dof) && fits(ours, _ghosted, _grid.info.dof))) return PETSC_SUCCESS;
  for (PetscInt i = 0; i < lengthOf(global); i++) memoryOf(global)[i] = static_cast<PetscReal>(i + 1);
  for (Vec local : {ours.get(), petscs.get()}) PetscCall(VecSet(local, -1));
  PetscCall(DMGlobalToLocal(_grid.dm, global, INSERT_VALUES, petscs));
  PetscCall(scatter(global, ours));
  same = sameBits(_grid.viewOf(ours, true), _grid.viewOf(petscs, true), _ghosted);
  return PETSC_SUCCESS;
}

} // namespace tsswept
