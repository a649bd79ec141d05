#include "guard/rounding.hpp"

#include "system/quiet_floats.hpp"
#include "system/scoped.hpp"

#include <random>

namespace tsswept {

void Rounding::note(const View &values, const View &other, const Box &box, PetscReal weight, double most) {
  if (sameBits(values, other, box)) return;
  const QuietFloats quiet;
  _noise.resize(values.width);
  forEachValue(box, values.width, [&](const Extents &p, Index c) {
    const double gap = weight * PetscAbsScalar(values.value(p, c) - other.value(p, c));
    if (gap <= most) _noise[c] = std::max(_noise[c], gap); // A greater one comes of a branch.
  });
}

void Rounding::measure(const View &input, const Box &box, const Instant &instant, double most) {
  constexpr int rounds = 6;
  if (!_workspace.preferences.guarded) return;
  Equation &equation = *_workspace.equation;
  const Scoped finding(equation.finding, Finding{});
  const Box read = box.grown(_workspace.engine().partition().reach());
  const Field changed = _workspace.engine().newField(input.width), unchanged(box, input.width);
  std::minstd_rand dice; // NOLINT(cert-msc32-c,cert-msc51-cpp): runs must repeat.
  for (int round = 0; round <= rounds; round++) {
    // Towards zero, so that a value keeps to the usual bounds.
    forEachValue(read, input.width, [&](const Extents &p, Index c) {
      const auto ulps = static_cast<PetscReal>(round > 0 ? dice() % 3 : 0);
      changed.view().value(p, c) = input.value(p, c) * (1 - ulps * PETSC_MACHINE_EPSILON);
    });
    View slope;
    _workspace.probed_points += box.volume();
    if (equation.evaluate(box, instant, changed.view(), slope) != PETSC_SUCCESS) return;
    if (round == 0) copy(unchanged.view(), slope, box);
    else note(slope, unchanged.view(), box, instant.dt, most);
  }
}

} // namespace tsswept
