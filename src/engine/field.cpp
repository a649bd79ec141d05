#include "engine/field.hpp"

#include "system/quiet_floats.hpp"

#include <cstring>
#include <functional>
#include <new>
#include <sys/mman.h>

namespace tsswept {
namespace {

constexpr Index cache_line = 64, page = 4096;

/// GCC would split a memcpy() of this size into halves, even where it has registers as wide.
template <Index Bytes> [[gnu::always_inline]] inline void move(char *to, const char *from) {
  // NOLINTNEXTLINE(modernize-use-using)
  typedef char Piece __attribute__((vector_size(std::min<Index>(Bytes, 32)), aligned(1), may_alias));
  for (Index i = 0; i < Bytes; i += sizeof(Piece))
    *reinterpret_cast<Piece *>(to + i) = *reinterpret_cast<const Piece *>(from + i);
}

/// Rows of `Chunk` to 2 `Chunk` bytes take two moves that may overlap; longer ones a loop. Panels consist of very
/// short rows, for which a call of memcpy() costs more than the copy.
template <Index Chunk, bool Exact = false>
[[gnu::always_inline]] inline void copyRows(char *to, Index to_step, const char *from, Index from_step, Index bytes,
                                            Index rows) {
#pragma GCC unroll 2
  for (Index j = 0; j < rows; j++, to += to_step, from += from_step) {
    if constexpr (Chunk == cache_line)
      for (Index i = 0; i + Chunk < bytes; i += Chunk) move<Chunk>(to + i, from + i);
    else move<Chunk>(to, from);
    if constexpr (!Exact) move<Chunk>(to + bytes - Chunk, from + bytes - Chunk);
  }
}

/// Steps and the length count scalars.
[[gnu::always_inline]] inline void copyRowsOfAnyLength(PetscScalar *target, Index to_step, const PetscScalar *source,
                                                       Index from_step, Index length, Index rows) {
  constexpr Index size = sizeof(PetscScalar);
  char *const to = reinterpret_cast<char *>(target);
  const char *const from = reinterpret_cast<const char *>(source);
  const Index bytes = length * size;
  to_step *= size;
  from_step *= size;
  if (bytes >= 64) {
    if (rows == 1 && bytes >= 512) std::memmove(to, from, bytes);
    else copyRows<64>(to, to_step, from, from_step, bytes, rows);
  } else if (bytes == 8) copyRows<8, true>(to, to_step, from, from_step, bytes, rows);
  else if (bytes == 16) copyRows<16, true>(to, to_step, from, from_step, bytes, rows);
  else if (bytes >= 32) copyRows<32>(to, to_step, from, from_step, bytes, rows);
  else if (bytes >= 16) copyRows<16>(to, to_step, from, from_step, bytes, rows);
  else if (size < 8 && bytes >= 8) copyRows<8>(to, to_step, from, from_step, bytes, rows);
  else if (size < 8) copyRows<4, true>(to, to_step, from, from_step, bytes, rows);
}

TSSWEPT_VECTORISED void copyPlane(PetscScalar *to, Index to_step, const PetscScalar *from, Index from_step,
                                  Index length, Index rows) {
  copyRowsOfAnyLength(to, to_step, from, from_step, length, rows);
}

TSSWEPT_VECTORISED void packPatches(const Patch *patch, const Patch *end, PetscScalar *to) {
  for (; patch < end; to += patch->length * patch->rows, patch++)
    copyRowsOfAnyLength(to, patch->length, patch->first, patch->step, patch->length, patch->rows);
}

TSSWEPT_VECTORISED void unpackPatches(const Patch *patch, const Patch *end, const PetscScalar *from) {
  for (; patch < end; from += patch->length * patch->rows, patch++)
    copyRowsOfAnyLength(patch->first, patch->step, from, patch->length, patch->length, patch->rows);
}

TSSWEPT_VECTORISED bool isFiniteRow(const PetscReal *values, Index count) {
  Index bad = 0;
  for (Index i = 0; i < count; i++) bad += !(std::abs(values[i]) <= PETSC_MAX_REAL);
  return bad == 0;
}

/// Copies between views that differ in width or in storage.
void convert(const View &to, const View &from, const Box &box) {
  const Index length = box[0].size(), to_step = to.apart ? 1 : to.width, from_step = from.apart ? 1 : from.width;
  forEachRow(box, [&](const Extents &p) {
    for (Index c = 0; c < to.width; c++) {
      PetscScalar *const target = &to.value(p, c);
      const PetscScalar *const source = c < from.width ? &from.value(p, c) : nullptr;
      for (Index i = 0; i < length; i++) target[i * to_step] = source ? source[i * from_step] : 0;
    }
  });
}

} // namespace

Field::Field(const Box &box, Index width, Storage storage, Index aligned) {
  constexpr Index size = sizeof(PetscScalar), line = cache_line / size, shift = 9 * cache_line;
  const Index arrays = storage == Storage::ArrayPerField ? width : 1, together = width / arrays;
  // Rows and arrays a multiple of a large power of two apart would compete for the same cache sets.
  Index row = (together * box[0].size() + line - 1) / line * line;
  if (row % (4 * line) == 0) row += line;
  const Index array_bytes = (row * box.rows() * size + page - 1) / page * page + shift;
  static thread_local Index stagger = 0;
  const Index first = stagger + (line - (aligned - box[0].lo) * together % line) * size;
  stagger = (stagger + arrays * shift) % page;

  // calloc() would touch all pages of a small field, most of which lie beyond the points that are used.
  const auto bytes = static_cast<std::size_t>(arrays * array_bytes + 3 * page);
  void *const memory = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (memory == MAP_FAILED) throw std::bad_alloc();
  _memory = {memory, Unmap{bytes}};
  char *const start = static_cast<char *>(memory) + page + first;
  _view = View(reinterpret_cast<PetscScalar *>(start), box, width, row, arrays > 1 ? array_bytes / size : 0);
}

void Field::Unmap::operator()(void *memory) const { munmap(memory, bytes); }

void copy(const View &to, const View &from, const Box &box) {
  if (box.empty()) return;
  if (to.width != from.width || !to.apart != !from.apart) return convert(to, from, box);
  const Index length = box[0].size() * (to.apart ? 1 : to.width);
  for (Index c = 0; c < to.parts(); c++)
    for (Extents p = box.corner(); p[2] < box[2].hi; p[2]++)
      copyPlane(to.at(p) + c * to.apart, to.row, from.at(p) + c * from.apart, from.row, length, box[1].size());
}

void Patches::pack(PetscScalar *to) const { packPatches(_list.data(), _list.data() + _list.size(), to); }
void Patches::unpack(const PetscScalar *from) const { unpackPatches(_list.data(), _list.data() + _list.size(), from); }

void fill(const View &to, PetscScalar value, const Box &box) {
  for (Index n = 0; n < to.parts(); n++) {
    const View part = to.part(n);
    forEachRow(box, [&](const Extents &p) { std::fill_n(part.at(p), box[0].size() * part.width, value); });
  }
}

void add(const View &to, const View &from, const Box &box) {
  forEachRow(box, [&](const Extents &p) {
    std::transform(to.at(p), to.at(p) + box[0].size() * to.width, from.at(p), to.at(p), std::plus<>());
  });
}

bool sameBits(const View &a, const View &b, const Box &box) {
  bool same = true;
  const auto compare = [&](const PetscScalar *x, const PetscScalar *y, Index count) {
    same = same && std::memcmp(static_cast<const void *>(x), y, count * sizeof(PetscScalar)) == 0;
  };
  if (a.width == b.width && a.apart && b.apart)
    for (Index c = 0; c < a.width; c++) same = same && sameBits(a.field(c), b.field(c), box);
  else if (a.width != b.width || a.apart || b.apart)
    forEachValue(box, std::min(a.width, b.width),
                 [&](const Extents &p, Index c) { compare(&a.value(p, c), &b.value(p, c), 1); });
  else forEachRow(box, [&](const Extents &p) { compare(a.at(p), b.at(p), box[0].size() * a.width); });
  return same;
}

bool isFinite(const View &view, const Box &box) {
  const QuietFloats quiet;
  bool finite = true;
  for (Index n = 0; n < view.parts(); n++) {
    const View part = view.part(n);
    const Index count = box[0].size() * part.width * reals_per_scalar;
    forEachRow(box, [&](const Extents &p) { finite &= isFiniteRow(reinterpret_cast<PetscReal *>(part.at(p)), count); });
  }
  return finite;
}

} // namespace tsswept
