#include "engine/digest.hpp"

#include <cmath>
#include <string_view>

namespace tsswept {
namespace {

/// In [1, 2) times a small number, so that no sum overflows. What a flux takes from one point it gives to the next, and
/// even weights would not show that.
PetscReal weight(Index place) {
  auto bits = static_cast<std::uint32_t>(place + 1) * 2654435761U;
  bits = (bits ^ bits >> 15) * 2246822519U; // Without this, opposite places would have equal sums.
  return (1 + static_cast<PetscReal>(bits >> 8) / (1 << 24)) / (1 << 16);
}

const PetscReal *weights(Index count) {
  static std::vector<PetscReal> table;
  while (static_cast<Index>(table.size()) < count) table.push_back(weight(static_cast<Index>(table.size())));
  return table.data();
}

/// The sums of `lanes` columns stay in registers.
template <int lanes>
[[gnu::always_inline]] inline void addColumns(const PetscReal *row, Index step, const PetscReal *factors, Index rows,
                                              PetscReal *sums, PetscReal *sizes) {
  std::array<PetscReal, lanes> sum{}, size{};
  for (Index j = 0; j < rows; j++, row += step)
#pragma GCC unroll 1
    for (int i = 0; i < lanes; i++) {
      const PetscReal term = factors[j] * row[i];
      sum[i] += term;
      size[i] += std::abs(term);
    }
  for (int i = 0; i < lanes; i++) {
    sums[i] += sum[i];
    sizes[i] += size[i];
  }
}

TSSWEPT_VECTORISED void addRows(const PetscReal *__restrict row, Index step, Index length, const PetscReal *factors,
                                Index rows, PetscReal *__restrict sums, PetscReal *__restrict sizes) {
  Index i = 0;
  for (; i + 8 <= length; i += 8) addColumns<8>(row + i, step, factors, rows, sums + i, sizes + i);
  for (; i + 2 <= length; i += 2) addColumns<2>(row + i, step, factors, rows, sums + i, sizes + i);
  if (i < length) addColumns<1>(row + i, step, factors, rows, sums + i, sizes + i);
}

} // namespace

void digest(const View &values, const Box &box, PetscReal *result) {
  const Index components = values.width * reals_per_scalar, length = box[0].size() * components;
  const PetscReal *const factors = weights(std::max(box.rows(), 3 * box[0].size()));
  static std::vector<PetscReal> columns;
  columns.assign(2 * length, 0);
  for (Extents p = box.corner(); p[2] < box[2].hi; p[2]++)
    addRows(reinterpret_cast<const PetscReal *>(values.at(p)), values.row * reals_per_scalar, length,
            factors + (p[2] - box[2].lo) * box[1].size(), box[1].size(), columns.data(), columns.data() + length);
  for (Index c = 0; c < components; c++) {
    PetscReal sum = 0, size = 0;
    for (Index i = 0; i < box[0].size(); i++) {
      sum += factors[3 * i + 1] * columns[i * components + c];
      size += factors[3 * i + 1] * columns[length + i * components + c];
    }
    result[c] = sum;
    result[components + c] = size;
  }
}

std::uint64_t hashOf(const View &values, const Box &box) {
  std::uint64_t hash = 0;
  for (Index n = 0; n < values.parts(); n++) {
    const View part = values.part(n);
    const std::size_t bytes = box[0].size() * part.width * sizeof(PetscScalar);
    forEachRow(box, [&](const Extents &first) {
      hash = 1000003 * hash + std::hash<std::string_view>()({reinterpret_cast<const char *>(part.at(first)), bytes});
    });
  }
  return hash;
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
