#include "equation/row_table.hpp"

#include <cstdint>
#include <utility>

namespace tsswept {
namespace {

/// Sets `count` pointers, and clears those that follow up to `end`.
TSSWEPT_VECTORISED void setRows(PetscScalar **table, PetscScalar *first, Index step, Index count, Index end) {
  // NOLINTNEXTLINE(modernize-use-using)
  typedef std::uintptr_t Group __attribute__((vector_size(4 * sizeof(void *)), aligned(1), may_alias));
  const std::uintptr_t bytes = step * sizeof *first;
  const Group places{0, 1, 2, 3};
  Group rows = reinterpret_cast<std::uintptr_t>(first) + places * bytes;
  for (Index j = 0; j < count; j += 4, rows += 4 * bytes) *reinterpret_cast<Group *>(table + j) = rows;
  for (Index j = count; j == count || j < end; j += 4) *reinterpret_cast<Group *>(table + j) = Group{};
}

} // namespace

void *RowTable::point(const View &view, const Box &box, PetscInt dimension) {
  if (dimension == 1) return view.at({0, 0, 0});
  const Index rows = box[1].size(), count = box[2].size(), before = std::exchange(_rows_set, rows * count);
  PetscScalar *const first = view.at({0, box[1].lo, box[2].lo}), **const table = &_rows[_before];
  for (Index k = 0; k < count; k++)
    setRows(table + k * rows, first + k * view.plane, view.row, rows, k + 1 < count ? 0 : before - k * rows);
  if (dimension == 2) return table - box[1].lo;

  PetscScalar ***const planes = &_planes[_before];
  for (Index k = 0; k < count; k++) planes[k] = table + k * rows - box[1].lo;
  std::fill(planes + count, planes + std::max(std::exchange(_planes_set, count), count), nullptr);
  return planes - box[2].lo;
}

} // namespace tsswept
