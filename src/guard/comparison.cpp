#include "guard/comparison.hpp"

#include "petsc/quiet_floats.hpp"

#include <cmath>

namespace tsswept {
namespace {

constexpr double of_the_state = 100 * PETSC_MACHINE_EPSILON, of_the_slope = 1e4 * PETSC_MACHINE_EPSILON;

/// Returns one for each component, and leaves out what is not finite.
std::vector<double> largestMagnitudes(const View &values, const Box &box) {
  std::vector<double> largest(values.width);
  forEachValue(box, values.width, [&](const Extents &p, Index c) {
    const double size = PetscAbsScalar(values.at(p)[c]);
    if (std::isfinite(size)) largest[c] = std::max(largest[c], size);
  });
  return largest;
}

} // namespace

bool Comparison::slopesDiffer(const View &slope, const View &reference, const View &input, const Box &box,
                              const Instant &instant) {
  return differ(slope, reference, input, box, instant.dt, instant.step);
}

bool Comparison::valuesDiffer(const View &values, const View &reference, const Box &box, PetscInt step) {
  return differ(values, reference, {}, box, 1, step);
}

bool Comparison::differ(const View &values, const View &reference, const View &state, const Box &box, PetscReal weight,
                        PetscInt step) {
  if (sameBits(values, reference, box)) return false;
  const QuietFloats quiet;
  std::vector<double> allowed = largestMagnitudes(reference, box);
  const std::vector<double> sizes = largestMagnitudes(state.data ? state : reference, box);
  for (Index c = 0; c < values.width; c++)
    allowed[c] = of_the_state * sizes[c] + (state.data ? of_the_slope * weight * allowed[c] : 0);

  _largest.resize(values.width);
  const bool is_first = !first;
  double worst = 0;
  forEachValue(box, values.width, [&](const Extents &p, Index c) {
    const PetscScalar a = values.at(p)[c], b = reference.at(p)[c];
    if (PetscIsInfOrNanScalar(a) && PetscIsInfOrNanScalar(b)) return;
    const double gap = weight * PetscAbsScalar(a - b), difference = std::isnan(gap) ? INFINITY : gap;
    if (difference <= allowed[c]) return;
    _largest[c] = std::max(_largest[c], difference);
    if (difference <= worst) return;
    worst = difference;
    if (!is_first) return;
    first = Finding(Fault::Differs, step);
    first.point = pointBox(p).shifted(_grid.partition.wrapShift(pointBox(p))).corner();
    first.component = static_cast<int>(c);
  });
  return worst > 0;
}

PetscErrorCode Comparison::conclude(Engine &engine, const View &solution, Finding &finding) {
  const QuietFloats quiet;
  std::vector<double> sizes = largestMagnitudes(solution, _grid.home());
  PetscCallMPI(
      MPI_Allreduce(MPI_IN_PLACE, sizes.data(), static_cast<int>(sizes.size()), MPI_DOUBLE, MPI_MAX, engine.comm()));
  engine.work.reductions++;
  for (std::size_t c = 0; c < _largest.size(); c++)
    if (_largest[c] > of_the_state * sizes[c]) finding.merge(first);
  first = {};
  _largest.clear();
  return agreeOn(finding, engine);
}

PetscErrorCode agreeOn(Finding &finding, Engine &engine) {
  constexpr double steps_per_fault = 0x1p40;
  struct {
    double order;
    int rank;
  } earliest{};
  PetscCallMPI(MPI_Comm_rank(engine.comm(), &earliest.rank));
  finding.rank = earliest.rank;
  const auto kind = static_cast<double>(finding ? finding.fault : Fault::Count);
  earliest.order = kind * steps_per_fault + static_cast<double>(finding.step);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &earliest, 1, MPI_DOUBLE_INT, MPI_MINLOC, engine.comm()));
  engine.work.reductions++;
  if (earliest.order >= static_cast<double>(Fault::Count) * steps_per_fault) return PETSC_SUCCESS;
  PetscCallMPI(MPI_Bcast(&finding, sizeof finding, MPI_BYTE, earliest.rank, engine.comm()));
  return PETSC_SUCCESS;
}

} // namespace tsswept
