#pragma once

#include "engine/field.hpp"

#include <vector>

namespace tsswept {

/// The pointers that let a callback write array[j][i], as those of DMDAVecGetArray() do. Null pointers lie before and
/// after them, so that a callback that leaves its box faults at once.
class RowTable {
public:
  /// No box may be wider than `largest`.
  RowTable(const Box &largest, const Box &grid)
      : _before(std::max(grid[1].size(), grid[2].size()) + 64), _rows(2 * _before + largest.rows()),
        _planes(2 * _before + largest[2].size()) {}
  void *point(const View &view, const Box &box, PetscInt dimension);

private:
  Index _before;
  std::vector<PetscScalar *> _rows;
  std::vector<PetscScalar **> _planes;
  Index _rows_set = 0, _planes_set = 0;
};

inline void *RowTable::point(const View &view, const Box &box, PetscInt dimension) {
  if (dimension == 1) return view.at({0, 0, 0});
  const Index rows = box[1].size();
  PetscScalar ***const planes = &_planes[_before];
  for (Index k = 0; k < box[2].size(); k++) {
    PetscScalar *const first = view.at({0, box[1].lo, box[2].lo + k}), **const table = &_rows[_before + k * rows];
    for (Index j = 0, step = view.row; j < rows; j++) table[j] = first + j * step;
    planes[k] = table - box[1].lo;
  }
  for (; _rows_set > box.rows(); _rows_set--) _rows[_before + _rows_set - 1] = nullptr;
  for (; _planes_set > box[2].size(); _planes_set--) planes[_planes_set - 1] = nullptr;
  _rows_set = box.rows();
  _planes_set = box[2].size();
  return dimension == 2 ? static_cast<void *>(planes[0]) : planes - box[2].lo;
}

} // namespace tsswept
