#pragma once

#include "engine/field.hpp"

#include <vector>

namespace tsswept {

/// The pointers that let a callback write array[j][i], as those of DMDAVecGetArray() do.
class RowTable {
public:
  /// For boxes no wider than `largest`.
  explicit RowTable(const Box &largest) : _rows(largest.rows() + 1), _planes(largest[2].size() + 1) {}
  void *point(const View &view, const Box &box, PetscInt dimension);

private:
  std::vector<PetscScalar *> _rows;
  std::vector<PetscScalar **> _planes;
};

inline void *RowTable::point(const View &view, const Box &box, PetscInt dimension) {
  if (dimension == 1) return view.at({0, 0, 0});
  const Index rows = box[1].size();
  for (Index k = 0; k < box[2].size(); k++) {
    PetscScalar *const first = view.at({0, box[1].lo, box[2].lo + k}), **const table = &_rows[k * rows];
    for (Index j = 0, step = view.row; j < rows; j++) table[j] = first + j * step;
    _planes[k] = table - box[1].lo;
  }
  _rows[box.rows()] = nullptr; // for the check of loop bounds
  _planes[box[2].size()] = nullptr;
  return dimension == 2 ? static_cast<void *>(_planes[0]) : _planes.data() - box[2].lo;
}

} // namespace tsswept
