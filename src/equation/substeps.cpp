#include "equation/substeps.hpp"

namespace tsswept {

Substeps::Substeps(const Grid &grid, std::vector<Substep> substeps, const std::vector<Replica> &coefficients)
    : _grid(grid), _substeps(std::move(substeps)), _coefficients(coefficients),
      _tables(coefficients.size() + 2, RowTable(grid.home().grown(grid.partition.reach()), grid.whole())),
      _arrays(coefficients.size()) {
  for (const Replica &coefficient : coefficients) _dofs.push_back(coefficient.grid.info.dof);
}

PetscErrorCode Substeps::evaluate(const Box &box, const Instant &instant, const View &values, View &result) {
  const Extents widths = _grid.widths(_grid.info.sw), shift = _grid.partition.wrapShift(box);
  _grid.ghosts.fill(values, box.grown(widths));
  const Box shown = box.shifted(shift), ghosted = shown.grown(widths);
  auto table = _tables.begin();
  const auto arrayOf = [&](const View &view, const Box &part) {
    return (table++)->point(view.shifted(shift), part, _grid.info.dim);
  };
  for (std::size_t c = 0; c < _arrays.size(); c++) _arrays[c] = arrayOf(_coefficients[c].field.view(), ghosted);
  TSSweptBox argument{_grid.infoFor(shown, ghosted),
                      instant.step,
                      instant.level,
                      instant.start,
                      instant.dt,
                      arrayOf(values, ghosted),
                      arrayOf(result, shown),
                      _arrays.data(),
                      static_cast<PetscInt>(_dofs.size()),
                      _dofs.data()};
  argument.grid.dof = static_cast<PetscInt>(values.width);
  const Substep &substep = _substeps[instant.level];
  PetscCall(substep.function(&argument, substep.context.get()));

  // Only the Vec's values outlive a step. Otherwise a result would depend on where a run, or a restart, begins.
  const Index dof = _grid.info.dof;
  if (values.width > dof && &substep == &_substeps.back())
    forEachPoint(box, [&](const Extents &p) { std::fill(result.at(p) + dof, result.at(p) + values.width, 0); });
  return PETSC_SUCCESS;
}

} // namespace tsswept
