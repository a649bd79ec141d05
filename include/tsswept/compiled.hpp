// What the templates of petsctsswept.hpp and the library tell each other. Programs do not use this themselves.
#pragma once

#include <petsctsswept.h>

#include <cstddef>
#include <cstdint>

namespace tsswept {

/// Where and when a kernel is applied.
struct Site {
  PetscInt i, j, k;       ///< global indices, 0 in the directions that the grid lacks
  PetscInt step, substep; ///< both count from 0; a right-hand side has substep 0
  PetscReal time, dt;     ///< the start of the step, or for a right-hand side the time of the stage; the step's length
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
  FieldSet around, centre;  ///< the fields that enter a computed value, from a neighbour and from the point itself
  int sources[most_fields]; ///< for each result, the field of the point that it merely hands on, or -1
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
  Site site; ///< of that point
  PetscInt dimension, stencil_width;
  std::ptrdiff_t xm, ym, zm, row, plane;
  const PetscScalar *const *inputs; ///< the fields of the point, and then those of each coefficient
  PetscScalar *const *outputs;      ///< unless there are updates
  FieldSet handed_on;               ///< the outputs of a substep that need not be written

  // A right-hand side may apply its slope at once. An update's fields lie `apart`.
  int update_count;
  bool weighted; ///< there is one update, and its last two weights are not 1 and 0
  FusedUpdate updates[most_updates];
  std::ptrdiff_t apart;
};

/// A lambda, inlined into loops in the program's own file.
struct Compiled {
  void *kernel;
  void (*destroy)(void *kernel);
  PetscInt fields, coefficient_count;
  const PetscInt *coefficient_fields;
  PetscErrorCode (*run)(void *kernel, const Job &job);

  // For a substep only.
  TSSweptSubstepFn *on_structs;
  /// Takes a job of one point. This and `run` are null if the points are too wide for arrays.
  Usage (*analyse)(void *kernel, const Job &job);
};

} // namespace detail
} // namespace tsswept

// The TS takes the kernel over, even if these fail.
TSSWEPT_EXTERN PetscErrorCode TSSweptAddCompiledSubstep(TS ts, const tsswept::detail::Compiled *substep);
TSSWEPT_EXTERN PetscErrorCode TSSweptSetCompiledRHS(TS ts, const tsswept::detail::Compiled *rhs);
