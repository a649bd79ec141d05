// Does the work of DMGlobalToLocal() on the solution's DMDA with the engine's exchange, which copies whole rows where
// PETSc goes through lists of indices. On small blocks that is most of the time of a plain step.
#pragma once

#include "equation/grid.hpp"
#include "petsc/served_scatter.hpp"

namespace tsswept {

/// It gives the ghost values of boxes, which the guard or check() must have verified.
class QuickScatter {
public:
  QuickScatter(const Grid &grid, const Wire &wire);
  QuickScatter(const QuickScatter &) = delete;

  /// This is collective. The scatters within `calls` are served.
  template <class Calls> PetscErrorCode during(const Calls &calls) {
    const ServedScatter served(_grid.dm, _serve);
    const PetscErrorCode error = calls();
    PetscCall(_transfer.drain());
    PetscCall(error);
    return std::exchange(_error, PETSC_SUCCESS);
  }

  /// This is for one rank. Tells whether it does the very same as PETSc's scatter, on values that all differ.
  PetscErrorCode check(bool &same);

private:
  PetscErrorCode scatter(Vec from, Vec to);

  const Grid &_grid;
  const Box _home, _ghosted;
  /// These hold the ghost points beyond the grid. The first are images of the block, and need not wait for messages.
  std::vector<Box> _from_home, _from_neighbours;
  const ServedScatter::Serve _serve;
  PanelExchange _transfer;
  std::vector<View> _values;
  const SpanArrays _arrays_of;
  PetscErrorCode _error = PETSC_SUCCESS;
};

} // namespace tsswept
