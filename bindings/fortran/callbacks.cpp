// The Fortran entry points that take a callback, and the box that a Fortran substep is given.
#include "box_arrays.h"
#include "stubs.h"

#include <algorithm>
#include <memory>
#include <new>
#include <vector>

extern "C" void petsc_null_function_();

namespace {

/// This is type(TSSweptBox) of petsctsswept.F90.
struct FortranBox {
  PetscInt dim, dof, sw, mx, my, mz, xs, ys, zs, xm, ym, zm, step, substep, num_coefficients;
  PetscReal time, dt;
  const BoxArray *arrays;
};

using SubstepFn = void(const FortranBox *, void *, PetscErrorCode *);
using DestroyFn = void(void *, PetscErrorCode *);
using BoundFn = void(const TS *, const PetscReal *, const Vec *, PetscReal *, void *, PetscErrorCode *);
using InitialFn = void(const PetscInt *, const PetscInt *, const PetscInt *, PetscScalar *, void *, PetscErrorCode *);

void copyPoints(const BoxArray &from, const BoxArray &to) {
  for (int64_t k = 0; k < from.count[2]; k++)
    for (int64_t j = 0; j < from.count[1]; j++)
      std::copy_n(from.data + k * from.plane + j * from.row, from.count[0] * from.dof,
                  to.data + k * to.plane + j * to.row);
}

/// A Fortran pointer is a section of an array, so its rows lie a whole number of points apart.
bool isSection(const BoxArray &array) { return array.row % array.dof == 0 && array.plane % array.row == 0; }

BoxArray packedLike(BoxArray array, std::vector<PetscScalar> &memory) {
  array.row = array.count[0] * array.dof;
  array.plane = array.count[1] * array.row;
  memory.resize(std::max<std::size_t>(memory.size(), array.count[2] * array.plane));
  array.data = memory.data();
  return array;
}

class Substep {
public:
  Substep(SubstepFn *function, void *context, DestroyFn *destroy)
      : _function(function), _context(context), _destroy(destroy) {}
  Substep(const Substep &) = delete;
  Substep &operator=(const Substep &) = delete;
  ~Substep() {
    PetscErrorCode ignored{}; // The C interface has no way to report a failure here.
    if (_destroy) _destroy(_context, &ignored);
  }

  PetscErrorCode apply(const TSSweptBox &box) {
    PetscCallCXX(showArrays(box));
    const DMDALocalInfo &g = box.grid;
    const FortranBox shown{g.dim,    g.dof,  g.sw,          g.mx,        g.my,
                           g.mz,     g.xs,   g.ys,          g.zs,        g.xm,
                           g.ym,     g.zm,   box.step,      box.substep, box.num_coefficients,
                           box.time, box.dt, _arrays.data()};
    PetscErrorCode error{};
    _function(&shown, _context, &error);
    const BoxArray output = BoxArrayOf(&box, BOX_OUTPUT);
    if (!isSection(output)) copyPoints(_arrays[BOX_OUTPUT], output);
    return error;
  }

private:
  /// Shows each array in place if Fortran can describe it, and otherwise as a copy without gaps.
  void showArrays(const TSSweptBox &box) {
    _arrays.resize(BOX_COEFFICIENTS + box.num_coefficients);
    _copies.resize(_arrays.size());
    for (PetscInt n = 0; n < BOX_COEFFICIENTS + box.num_coefficients; n++) {
      const BoxArray array = BoxArrayOf(&box, n);
      _arrays[n] = isSection(array) ? array : packedLike(array, _copies[n]);
      if (!isSection(array) && n != BOX_OUTPUT) copyPoints(array, _arrays[n]);
    }
  }

  SubstepFn *_function;
  void *_context;
  DestroyFn *_destroy;
  std::vector<BoxArray> _arrays;
  std::vector<std::vector<PetscScalar>> _copies;
};

template <class Function> Function *functionFromFortran(Function *function) {
  return reinterpret_cast<void *>(function) == reinterpret_cast<void *>(petsc_null_function_) ? nullptr : function;
}

PetscErrorCode addSubstep(TS ts, SubstepFn *function, void *context, DestroyFn *destroy) {
  if (!ts || !function) return TSSweptAddSubstep(ts, nullptr, nullptr, nullptr); // It refuses in its own words.
  Substep *substep = nullptr;
  PetscCallCXX(substep = new Substep(function, context, destroy));
  return TSSweptAddSubstep(
      ts, [](const TSSweptBox *box, void *self) { return static_cast<Substep *>(self)->apply(*box); }, substep,
      [](void *self) { delete static_cast<Substep *>(self); });
}

struct Initial {
  InitialFn *function;
  void *context;
};

PetscErrorCode initialValue(PetscInt i, PetscInt j, PetscInt k, PetscScalar values[], void *self) {
  const auto &initial = *static_cast<const Initial *>(self);
  PetscErrorCode error{};
  initial.function(&i, &j, &k, values, initial.context, &error);
  return error;
}

struct Bound {
  BoundFn *function;
  void *context;
  DestroyFn *destroy;

  static PetscErrorCode call(TS ts, PetscReal time, Vec u, PetscReal *radius, void *self) {
    const auto &bound = *static_cast<const Bound *>(self);
    PetscErrorCode error{};
    bound.function(&ts, &time, &u, radius, bound.context, &error);
    return error;
  }
  static void release(void *self) {
    const std::unique_ptr<Bound> bound(static_cast<Bound *>(self));
    PetscErrorCode ignored{};
    if (bound->destroy) bound->destroy(bound->context, &ignored);
  }
};

PetscErrorCode setBound(TS ts, const Bound &given) {
  Bound *bound = nullptr;
  PetscCallCXX(bound = new Bound(given));
  return TSSweptSetSpectralRadiusFunction(ts, given.function ? Bound::call : nullptr, bound, Bound::release);
}

} // namespace

extern "C" void tssweptsetspectralradiusfunction_(const TS *ts, BoundFn *bound, void *ctx, DestroyFn *destroy,
                                                  PetscErrorCode *ierr) {
  *ierr =
      setBound(static_cast<TS>(ObjectFromFortran(ts)), {functionFromFortran(bound), ctx, functionFromFortran(destroy)});
}

extern "C" void tssweptaddsubstep_(const TS *ts, SubstepFn *substep, void *ctx, DestroyFn *destroy,
                                   PetscErrorCode *ierr) {
  *ierr = addSubstep(static_cast<TS>(ObjectFromFortran(ts)), functionFromFortran(substep), ctx,
                     functionFromFortran(destroy));
}

extern "C" void tssweptcomputeinitialvalues_(const TS *ts, const Vec *u, InitialFn *function, void *ctx,
                                             PetscErrorCode *ierr) {
  Initial initial{functionFromFortran(function), ctx};
  *ierr = TSSweptComputeInitialValues(static_cast<TS>(ObjectFromFortran(ts)), static_cast<Vec>(ObjectFromFortran(u)),
                                      initial.function ? initialValue : nullptr, &initial);
}
