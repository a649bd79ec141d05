#include "guard/comparison.hpp"

#include "system/quiet_floats.hpp"

#include <cmath>

namespace tsswept {
namespace {

constexpr double of_the_state = 100 * PETSC_MACHINE_EPSILON, of_the_slope = 1e4 * PETSC_MACHINE_EPSILON;

/// Returns one for each component, and leaves out what is not finite.
std::vector<double> largestMagnitudes(const View &values, const Box &box) {
  std::vector<double> largest(values.width);
  forEachValue(box, values.width, [&](const Extents &p, Index c) {
    const double size = PetscAbsScalar(values.value(p, c));
    if (std::isfinite(size)) largest[c] = std::max(largest[c], size);
  });
  return largest;
}

double ceilingOf(const std::vector<double> &sizes) {
  return Rounding::ceiling(*std::max_element(sizes.begin(), sizes.end()));
}

/// Rounding errs by a small part of the terms in a formula. Below `faint` times a term's size it is not heard of.
constexpr double slight = 1e-6, faint = slight * PETSC_MACHINE_EPSILON;

/// Tells whether a gap in the slope at this point is too large for the rounding of its own component nearby, and too
/// large or too small for that of the others.
bool isGlaring(double gap, const Specimen &specimen, const Extents &point, Index component, const Extents &reach,
               const Box &known) {
  // Where squares underflow, any result is as good as another.
  if (gap < std::sqrt(std::numeric_limits<PetscReal>::min()) / PETSC_MACHINE_EPSILON) return false;
  double own = specimen.instant.dt * PetscAbsScalar(specimen.result.value(point, component)), any = own;
  for (int d = 0; d < directions && gap > slight * own; d++)
    forEachValue(pointBox(point).with(d, Interval{point[d], point[d] + 1}.grown(reach[d]) & known[d]),
                 specimen.input.width, [&](const Extents &p, Index c) {
                   any = std::fmax(any, PetscAbsScalar(specimen.input.value(p, c)));
                   if (c == component) own = std::fmax(own, PetscAbsScalar(specimen.input.value(p, c)));
                 });
  return gap > slight * own && (gap > slight * any || gap < faint * any);
}

} // namespace

bool Comparison::slopesDiffer(const View &slope, const Specimen &specimen, const Box &box) {
  return differ(slope, specimen, box, true);
}

bool Comparison::valuesDiffer(const View &values, const Specimen &specimen, const Box &box) {
  return differ(values, specimen, box, false);
}

void Comparison::excuse(const View &values, const Specimen &specimen, const Box &box, bool slopes) {
  if (sameBits(values, specimen.result, box)) return;
  const QuietFloats quiet;
  _rounding.note(values, specimen.result, box, slopes ? specimen.instant.dt : 1,
                 ceilingOf(largestMagnitudes(specimen.input, box)));
}

bool Comparison::differ(const View &values, const Specimen &specimen, const Box &box, bool slopes) {
  if (sameBits(values, specimen.result, box)) return false;
  const QuietFloats quiet;
  const double weight = slopes ? specimen.instant.dt : 1;
  const std::vector<double> results = largestMagnitudes(specimen.result, box);
  const std::vector<double> sizes = slopes ? largestMagnitudes(specimen.input, box) : results;
  std::vector<double> gaps(values.width);
  std::vector<Extents> places(values.width);
  const Extents reach = _rounding.grid().partition.reach();
  const Box known = _may_call ? box.grown(reach) : box; // Only a call needs the ghost points.
  struct {
    double gap = INFINITY;
    Extents place{};
    Index component = 0;
  } glaring; // This is the least of them.
  forEachValue(box, values.width, [&](const Extents &p, Index c) {
    const PetscScalar a = values.value(p, c), b = specimen.result.value(p, c);
    if (PetscIsInfOrNanScalar(a) && PetscIsInfOrNanScalar(b)) return;
    const double gap = weight * PetscAbsScalar(a - b);
    if (slopes && gap < glaring.gap && isGlaring(gap, specimen, p, c, reach, known)) glaring = {gap, p, c};
    if (gap <= gaps[c]) return;
    gaps[c] = std::isnan(gap) ? INFINITY : gap;
    places[c] = p;
  });

  const double ceiling = ceilingOf(sizes);
  const auto worstGap = [&] {
    for (Index c = 0; c < values.width; c++) {
      const double usual = of_the_state * sizes[c] + (slopes ? of_the_slope * weight * results[c] : 0);
      if (gaps[c] <= usual + std::min(_rounding.allowance(c), ceiling)) gaps[c] = 0;
    }
    return std::max_element(gaps.begin(), gaps.end());
  };
  if (const double gap = *worstGap(); _may_call && gap > 0 && gap <= ceiling)
    _rounding.measure(specimen.input, box, specimen.instant, ceiling);
  auto worst = worstGap();
  if (*worst == 0 && glaring.gap >= faint * *std::max_element(sizes.begin(), sizes.end())) return false;
  if (*worst == 0) places[glaring.component] = glaring.place, worst = gaps.begin() + glaring.component;

  _least_glaring = std::min(_least_glaring, glaring.gap);
  _largest.resize(values.width);
  for (Index c = 0; c < values.width; c++) _largest[c] = std::max(_largest[c], gaps[c]);
  if (first) return true;
  first = Finding(Fault::Differs, specimen.instant.step);
  first.component = static_cast<int>(worst - gaps.begin());
  const Box point = pointBox(places[first.component]);
  first.point = point.shifted(_rounding.grid().partition.wrapShift(point)).corner();
  return true;
}

PetscErrorCode Comparison::conclude(Engine &engine, const View &solution, Finding &finding) {
  const QuietFloats quiet;
  std::vector<double> sizes = largestMagnitudes(solution, _rounding.grid().home());
  PetscCallMPI(
      MPI_Allreduce(MPI_IN_PLACE, sizes.data(), static_cast<int>(sizes.size()), MPI_DOUBLE, MPI_MAX, engine.comm()));
  engine.work.reductions++;
  for (std::size_t c = 0; c < _largest.size(); c++)
    if (_largest[c] > of_the_state * sizes[c]) finding.merge(first);
  if (_least_glaring < faint * *std::max_element(sizes.begin(), sizes.end())) finding.merge(first);
  first = {};
  _least_glaring = INFINITY;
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
