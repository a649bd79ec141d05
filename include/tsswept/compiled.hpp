// What the templates of petsctsswept.hpp and the library tell each other. Programs do not use this themselves.
#pragma once

#include <petsctsswept.h>

#include <cstddef>
#include <cstdint>

namespace tsswept {

/// Where and when a kernel is applied.
struct Site {
  PetscInt i, j, k;       ///< The global indices are 0 in the directions that the grid lacks.
  PetscInt step, substep; ///< Both count from 0; a right-hand side has substep 0.
  PetscReal time, dt;     ///< The time is the step's start, or for a right-hand side that of the stage.
};

namespace detail {

/// The widest stencils, and for substeps the widest points, that can be stored as one array per field.
constexpr int widest_stencil = 8, widest_stencil_in_3d = 4, most_fields = 32;
/// The most updates of a method that one loop applies.
constexpr int most_updates = 3;

/// A bit for each field of a point.
using FieldSet = std::uint32_t;

/// What the compiler has proved about a substep. What it could not prove counts as read, and as computed.
struct Usage {
  FieldSet around, centre;  ///< These enter a computed value, from a neighbour and from the point itself.
  int sources[most_fields]; ///< Each result merely hands on this field of the point, or has -1.
};

/// target = source_weight * source + input_weight * input + slope_weight * slope
struct FusedUpdate {
  PetscScalar *target;
  const PetscScalar *source;
  PetscReal slope_weight, source_weight, input_weight;
};

/// One kernel's work on one box. Each field is an array of its own, and all arrays have the same strides.
/// The pointers are to the first point of the box.
struct Job {
  Site site; ///< It describes that point.
  PetscInt dimension, stencil_width;
  std::ptrdiff_t xm, ym, zm, row, plane;
  const PetscScalar *const *inputs; ///< The fields of each coefficient follow those of the point.
  PetscScalar *const *outputs;      ///< They are not used if there are updates.
  FieldSet handed_on;               ///< A substep need not write these outputs.

  // A right-hand side may apply its slope at once. An update's fields lie `apart`.
  int update_count;
  bool weighted; ///< There is one update, and its last two weights are not 1 and 0.
  FusedUpdate updates[most_updates];
  std::ptrdiff_t apart;
};

/// A lambda of the program's, and the sizes of its arguments.
struct Closure {
  void *kernel;
  void (*destroy)(void *kernel);
  PetscInt fields, coefficient_count;
  const PetscInt *coefficient_fields;
};

/// It is inlined into loops in the program's own file.
struct Compiled : Closure {
  PetscErrorCode (*run)(void *kernel, const Job &job);

  // Only a substep has the rest.
  TSSweptSubstepFn *on_structs;
  /// Takes a job of one point. This and `run` are null if the points are too wide for arrays.
  Usage (*analyse)(void *kernel, const Job &job);
};

/// The points of one row. The fields of each coefficient follow those of the point, and each has a stride of its own.
struct LimitJob {
  Site site; ///< It describes the first point.
  std::ptrdiff_t count;
  const PetscScalar *const *fields;
  const std::ptrdiff_t *strides;
  PetscReal *limits;
};

struct CompiledLimit : Closure {
  PetscErrorCode (*run)(void *kernel, const LimitJob &job);
};

} // namespace detail
} // namespace tsswept

// The TS takes the kernel over, even if these fail.
TSSWEPT_EXTERN PetscErrorCode TSSweptAddCompiledSubstep(TS ts, const tsswept::detail::Compiled *substep);
TSSWEPT_EXTERN PetscErrorCode TSSweptSetCompiledRHS(TS ts, const tsswept::detail::Compiled *rhs);
TSSWEPT_EXTERN PetscErrorCode TSSweptSetCompiledLimit(TS ts, const tsswept::detail::CompiledLimit *limit);
