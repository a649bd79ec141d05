#include "output/kept_step.hpp"

#include <vector>

namespace tsswept {
namespace {

/// A stabilised step may be far too long for a rough part of a field, whose slopes then say nothing of the step. That
/// shows as a cubic term which outweighs the quadratic one. This takes both terms out of such fields.
PetscErrorCode dropRoughTerms(Vec quadratic, Vec cubic) {
  PetscInt fields = 1;
  Owned<Vec> bend;
  PetscCall(VecGetBlockSize(cubic, &fields));
  std::vector<PetscReal> bends(fields), twists(fields);
  PetscCall(VecDuplicate(cubic, bend.out()));
  PetscCall(VecWAXPY(bend, 1.5, cubic, quadratic)); // This is the quadratic term about the middle of the step.
  for (PetscInt field = 0; field < fields; field++) {
    PetscCall(VecStrideNorm(bend, field, NORM_INFINITY, &bends[field]));
    PetscCall(VecStrideNorm(cubic, field, NORM_INFINITY, &twists[field]));
    for (Vec term : {quadratic, cubic})
      if (twists[field] > bends[field]) PetscCall(VecStrideScale(term, field, 0));
  }
  return PETSC_SUCCESS;
}

} // namespace

/// With x as the fraction of the step, it is the chord plus quadratic * (x^2 - x) + cubic * (x^3 - x).
PetscErrorCode KeptStep::interpolate(PetscReal time, Vec values) const {
  const PetscReal dt = instant.dt, x = (time - instant.start) / dt;
  Owned<Vec> quadratic, cubic;
  PetscCall(VecDuplicate(values, quadratic.out()));
  PetscCall(VecDuplicate(values, cubic.out()));
  PetscCall(VecSet(quadratic, 0));
  PetscCall(VecSet(cubic, 0));
  PetscCall(VecWAXPY(values, -1, start, result));
  if (first_slope) PetscCall(VecWAXPY(quadratic, -dt, first_slope, values));
  if (first_slope && late_slope) {
    const PetscReal weight = 1 / (late * (3 * late - 2));
    PetscCall(VecAXPBYPCZ(cubic, weight * dt, -weight, 0, late_slope, values));
    PetscCall(VecAXPY(cubic, -weight * (2 * late - 1), quadratic));
    PetscCall(VecAXPY(quadratic, -1, cubic));
  }
  if (maker == Maker::StabilisedAtFixedDt) PetscCall(dropRoughTerms(quadratic, cubic));
  PetscCall(VecAYPX(values, x, start));
  return VecAXPBYPCZ(values, x * (x - 1), x * (x * x - 1), 1, quadratic, cubic);
}

} // namespace tsswept
