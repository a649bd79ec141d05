// Does the work of DMGlobalToLocal() on the solution's DMDA with the engine's exchange, which copies whole rows where
// PETSc goes through lists of indices. On small blocks that is most of the time of a plain step.
#pragma once

#include "petsc/served_scatter.hpp"
#include "tune/workspace.hpp"

namespace tsswept {

/// It uses the engine's scratch, and gives the ghost values that the guard has verified on boxes.
class QuickScatter {
public:
  explicit QuickScatter(Workspace &workspace);
  QuickScatter(const QuickScatter &) = delete;

  /// This is collective. The scatters within `calls` are served.
  template <class Calls> PetscErrorCode during(const Calls &calls) {
    const ServedScatter served(_workspace.grid.dm, _serve);
    PetscCall(calls());
    return std::exchange(_error, PETSC_SUCCESS);
  }

private:
  PetscErrorCode scatter(Vec from, Vec to);

  Workspace &_workspace;
  const ServedScatter::Serve _serve;
  PanelExchange _transfer;
  std::vector<View> _values;
  const SpanArrays _arrays_of;
  PetscErrorCode _error = PETSC_SUCCESS;
};

} // namespace tsswept
