#include "engine/field.hpp"

#include <cstdint>
#include <cstring>
#include <functional>
#include <new>

namespace tsswept {
namespace {

constexpr Index cache_line = 64, page = 4096;

/// Rows of `Chunk` to 2 `Chunk` bytes take two moves that may overlap; longer ones a loop. Panels consist of very
/// short rows, for which a call of memcpy() costs more than the copy.
template <Index Chunk>
[[gnu::always_inline]] inline void copyRows(char *to, Index to_step, const char *from, Index from_step, Index bytes,
                                            Index rows) {
  for (Index j = 0; j < rows; j++, to += to_step, from += from_step) {
    if constexpr (Chunk == cache_line)
      for (Index i = 0; i + Chunk < bytes; i += Chunk) std::memcpy(to + i, from + i, Chunk);
    else std::memcpy(to, from, Chunk);
    std::memcpy(to + bytes - Chunk, from + bytes - Chunk, Chunk);
  }
}

TSSWEPT_VECTORISED void copyPlane(char *to, Index to_step, const char *from, Index from_step, Index bytes, Index rows) {
  if (bytes >= 64) copyRows<64>(to, to_step, from, from_step, bytes, rows);
  else if (bytes >= 32) copyRows<32>(to, to_step, from, from_step, bytes, rows);
  else if (bytes >= 16) copyRows<16>(to, to_step, from, from_step, bytes, rows);
  else if (bytes >= 8) copyRows<8>(to, to_step, from, from_step, bytes, rows);
  else copyRows<4>(to, to_step, from, from_step, bytes, rows);
}

TSSWEPT_VECTORISED bool isFiniteRow(const PetscReal *values, Index count) {
  Index bad = 0;
  for (Index i = 0; i < count; i++) bad += !(std::abs(values[i]) <= PETSC_MAX_REAL);
  return bad == 0;
}

} // namespace

Field::Field(const Box &box, Index width) {
  constexpr Index size = sizeof(PetscScalar), line = cache_line / size;
  // Rows and arrays a multiple of a large power of two apart would compete for the same cache sets.
  Index row = (width * box[0].size() + line - 1) / line * line;
  if (row % (4 * line) == 0) row += line;
  static thread_local Index stagger = 0;
  stagger = (stagger + 9 * cache_line) % page;

  _memory.reset(std::calloc(row * box.rows() * size + 2 * page, 1));
  if (!_memory) throw std::bad_alloc();
  const auto misalignment = static_cast<Index>(reinterpret_cast<std::uintptr_t>(_memory.get()) % page);
  char *start = static_cast<char *>(_memory.get()) + (page - misalignment) + stagger;
  _view = View(reinterpret_cast<PetscScalar *>(start), box, width, row);
}

void copy(const View &to, const View &from, const Box &box) {
  if (box.empty()) return;
  if (to.width != from.width) {
    forEachValue(box, to.width, [&](const Extents &p, Index c) { to.at(p)[c] = c < from.width ? from.at(p)[c] : 0; });
    return;
  }
  constexpr Index size = sizeof(PetscScalar);
  for (Extents p = box.corner(); p[2] < box[2].hi; p[2]++)
    copyPlane(reinterpret_cast<char *>(to.at(p)), to.row * size, reinterpret_cast<const char *>(from.at(p)),
              from.row * size, box[0].size() * to.width * size, box[1].size());
}

void fill(const View &to, PetscScalar value, const Box &box) {
  forEachRow(box, [&](const Extents &p) { std::fill_n(to.at(p), box[0].size() * to.width, value); });
}

void add(const View &to, const View &from, const Box &box) {
  forEachRow(box, [&](const Extents &p) {
    std::transform(to.at(p), to.at(p) + box[0].size() * to.width, from.at(p), to.at(p), std::plus<>());
  });
}

bool sameBits(const View &a, const View &b, const Box &box) {
  const std::size_t bytes = box[0].size() * a.width * sizeof(PetscScalar);
  bool same = true;
  forEachRow(box, [&](const Extents &p) { same = same && std::memcmp(a.at(p), b.at(p), bytes) == 0; });
  return same;
}

bool isFinite(const View &view, const Box &box) {
  const Index count = box[0].size() * view.width * reals_per_scalar;
  bool finite = true;
  forEachRow(box, [&](const Extents &p) { finite &= isFiniteRow(reinterpret_cast<PetscReal *>(view.at(p)), count); });
  return finite;
}

} // namespace tsswept
