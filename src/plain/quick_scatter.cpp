#include "plain/quick_scatter.hpp"

#include "petsc/stand_in.hpp"

namespace tsswept {
namespace {

bool fits(Vec vec, const Grid &grid, bool local) {
  return isStandard(vec) && lengthOf(vec) == grid.shape(grid.home(), local).volume() * grid.info.dof;
}

} // namespace

QuickScatter::QuickScatter(Workspace &workspace)
    : _workspace(workspace), _serve([this](DM, Vec from, Vec to) {
        if (!fits(from, _workspace.grid, false) || !fits(to, _workspace.grid, true)) return false;
        if (const PetscErrorCode error = scatter(from, to)) _error = error;
        return true;
      }),
      _transfer(haloExchange(workspace.grid.partition, workspace.grid.info.sw, 0, workspace.grid.partition.corners),
                workspace.grid.partition, workspace.engine().wire(), workspace.grid.info.dof, 0),
      _values(1), _arrays_of([this](const Span &) -> const std::vector<View> & { return _values; }) {}

PetscErrorCode QuickScatter::scatter(Vec from, Vec to) {
  const Grid &grid = _workspace.grid;
  const Box home = grid.home();
  const View &scratch = _workspace.engine().scratch();
  Traffic uncounted;
  _values[0] = grid.viewOf(from);
  PetscCall(_transfer.expect(_arrays_of));
  PetscCall(_transfer.send(_arrays_of, uncounted));
  copy(scratch, _values[0], home);
  _values[0] = scratch;
  PetscCall(_transfer.receive(_arrays_of));
  grid.ghosts.fill(scratch, home.grown(grid.widths(grid.info.sw)));
  grid.scatter(grid.viewOf(to, true), scratch, home, false);
  touch(to);
  return _transfer.drain();
}

} // namespace tsswept
