#include "guard/digest.hpp"

#include <cmath>
#include <cstdint>

namespace tsswept {
namespace {

/// In [1, 2) times a small number, so that no sum overflows. What a flux takes from one point it gives to the next, and
/// even weights would not show that.
PetscReal weight(Index place) {
  auto bits = static_cast<std::uint32_t>(place + 1) * 2654435761U;
  bits = (bits ^ bits >> 15) * 2246822519U; // Without this, opposite places would have equal sums.
  return (1 + static_cast<PetscReal>(bits >> 8) / (1 << 24)) / (1 << 16);
}

TSSWEPT_VECTORISED void addRows(const PetscReal *__restrict row, Index step, Index length, Index first, Index rows,
                                PetscReal *__restrict sums, PetscReal *__restrict sizes) {
  for (Index j = 0; j < rows; j++, row += step) {
    const PetscReal factor = weight(first + j);
    for (Index i = 0; i < length; i++) {
      sums[i] += factor * row[i];
      sizes[i] += factor * std::abs(row[i]);
    }
  }
}

} // namespace

void digest(const View &values, const Box &box, PetscReal *result) {
  const Index components = values.width * reals_per_scalar, length = box[0].size() * components;
  static std::vector<PetscReal> columns;
  columns.assign(2 * length, 0);
  for (Extents p = box.corner(); p[2] < box[2].hi; p[2]++)
    addRows(reinterpret_cast<const PetscReal *>(values.at(p)), values.row * reals_per_scalar, length,
            (p[2] - box[2].lo) * box[1].size(), box[1].size(), columns.data(), columns.data() + length);
  std::fill_n(result, 2 * components, 0);
  for (Index i = 0; i < box[0].size(); i++) {
    const PetscReal factor = weight(3 * i + 1);
    for (Index c = 0; c < components; c++) {
      result[c] += factor * columns[i * components + c];
      result[components + c] += factor * columns[length + i * components + c];
    }
  }
}

bool digestsAgree(const PetscReal *a, const PetscReal *b, Index width) {
  const Index components = width * reals_per_scalar;
  for (Index c = 0; c < components; c++) {
    if (std::isfinite(a[c]) != std::isfinite(b[c])) return false;
    const PetscReal allowed = 4 * PETSC_MACHINE_EPSILON * std::fmin(a[components + c], b[components + c]);
    if (std::isfinite(a[c]) && std::isgreater(std::abs(a[c] - b[c]), allowed)) return false;
  }
  return true;
}

} // namespace tsswept
