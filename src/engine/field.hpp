// Arrays over a box of the grid.
#pragma once

#include "petsc/compat.hpp"
#include "plan/box.hpp"

#include <memory>
#include <vector>

// Compiles a function for several instruction sets; the loader picks the widest that the processor has.
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__AVX512F__) && !defined(__SANITIZE_THREAD__)
  #define TSSWEPT_VECTORISED __attribute__((target_clones("default", "avx2", "avx512f")))
#else
  #define TSSWEPT_VECTORISED
#endif

namespace tsswept {

/// How the values of a point are stored.
enum class Storage { Structs, ArrayPerField };

/// Does not own its data. Points have `width` scalars, and are adjacent along x.
struct View {
  PetscScalar *data = nullptr;
  Index origin = 0; ///< The point (0, 0, 0) would lie here.
  Index width = 0, row = 0, plane = 0;
  Index apart = 0; ///< The fields' arrays lie this far apart. It is 0 for structs.

  View() = default;
  View(PetscScalar *data, const Box &box, Index width, Index row, Index apart = 0)
      : data(data), width(width), row(row), plane(row * box[1].size()), apart(apart) {
    origin = -offset(box.corner());
  }
  /// The rows have no gaps, as in a Vec.
  static View packed(const PetscScalar *data, const Box &box, Index width) {
    return {const_cast<PetscScalar *>(data), box, width, width * box[0].size()};
  }

  PetscScalar *at(const Extents &p) const { return data + (origin + offset(p)); }
  /// Returns one field of a view with an array per field, or all of a view of width 1.
  View field(Index c) const {
    View view = *this;
    view.data += c * apart;
    view.width = 1;
    view.apart = 0;
    return view;
  }
  /// What a loop over rows takes at a time: each field that has an array of its own, or else all of the view.
  Index parts() const { return apart ? width : 1; }
  View part(Index n) const { return apart ? field(n) : *this; }
  PetscScalar &value(const Extents &p, Index c) const { return at(p)[apart ? c * apart : c]; }
  /// Shows the same data, with the point p now called p + shift.
  View shifted(const Extents &shift) const {
    View view = *this;
    view.origin -= offset(shift);
    return view;
  }

  View unshifted(const Extents &shift) const { return shifted({-shift[0], -shift[1], -shift[2]}); }

private:
  Index offset(const Extents &p) const { return p[0] * (apart ? 1 : width) + p[1] * row + p[2] * plane; }
};

/// Owns its data, which starts as zeros and takes up memory only once it is written.
class Field {
public:
  Field() = default;
  /// The points at `aligned` in x begin a cache line.
  Field(const Box &box, Index width, Storage storage, Index aligned);
  Field(const Box &box, Index width) : Field(box, width, Storage::Structs, box[0].lo) {}

  const View &view() const { return _view; }
  explicit operator bool() const { return _memory != nullptr; }

private:
  struct Unmap {
    std::size_t bytes;
    void operator()(void *memory) const;
  };
  std::unique_ptr<void, Unmap> _memory{nullptr, Unmap{0}};
  View _view;
};

/// One plane of a box in one array.
struct Patch {
  PetscScalar *first;
  Index length, rows, step;
};

/// Boxes of arrays, to be copied to or from one buffer. A panel has hundreds of them, and most hold a few values.
class Patches {
public:
  void clear() {
    _list.clear();
    _scalars = 0;
  }
  /// The box must not be empty.
  void add(const View &array, const Box &box) {
    const Index length = (box[0].hi - box[0].lo) * (array.apart ? 1 : array.width), rows = box[1].hi - box[1].lo;
    PetscScalar *const first = array.at(box.corner());
    for (Index c = 0; c < array.parts(); c++)
      for (Index k = 0; k < box[2].hi - box[2].lo; k++, _scalars += length * rows)
        _list.push_back({first + c * array.apart + k * array.plane, length, rows, array.row});
  }
  Index scalars() const { return _scalars; }
  void pack(PetscScalar *to) const;
  void unpack(const PetscScalar *from) const;

private:
  std::vector<Patch> _list;
  Index _scalars = 0;
};

/// Where the widths differ, copies the values that both have and sets the rest of `to` to zero.
void copy(const View &to, const View &from, const Box &box);
void fill(const View &to, PetscScalar value, const Box &box);
/// Both views must hold structs.
void add(const View &to, const View &from, const Box &box);
/// Compares the values that both have.
bool sameBits(const View &a, const View &b, const Box &box);
bool isFinite(const View &view, const Box &box);

/// Calls `visit(point, index of the value)` for every value in the box.
template <class Visit> void forEachValue(const Box &box, Index width, Visit &&visit) {
  forEachPoint(box, [&](const Extents &p) {
    for (Index c = 0; c < width; c++) visit(p, c);
  });
}

} // namespace tsswept
