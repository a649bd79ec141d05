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

} // namespace tsswept
