#include "guard/box_tests.hpp"

#include "engine/digest.hpp"
#include "system/quiet_floats.hpp"
#include "system/scoped.hpp"

namespace tsswept {
namespace {

PetscReal largestDifference(const View &a, const View &b, const Box &box) {
  const QuietFloats quiet;
  PetscReal largest = 0;
  forEachValue(box, a.width, [&](const Extents &p, Index c) {
    largest = std::max(largest, PetscAbsScalar(a.at(p)[c] - b.at(p)[c]));
  });
  return largest;
}

} // namespace

bool BoxTests::agrees(const Specimen &specimen, const Box &box, Comparison &comparison) {
  View slope;
  if (_rhs.finding || _rhs.evaluateCarefully(box, specimen.instant, specimen.input, slope) != PETSC_SUCCESS)
    return false;
  return !comparison.slopesDiffer(slope, specimen, box);
}

/// A loop over the whole block overruns F into memory that is ours, or, in y and z, meets a null row pointer. x goes
/// first, because there an overrun does not even fault.
bool BoxTests::keepsToItsBox(const Specimen &specimen) {
  const Scoped crashes(_rhs.expects_crashes, true);
  const Box home = _grid.home();
  PetscScalar *const memory = _rhs.mask.slopeMemory(), *const end = memory + home.volume() * _grid.info.dof;
  for (int d = 0; d < _grid.info.dim && _footprint.growth == 0; d++) {
    if (home[d].size() < 4 * _footprint.stencil) continue;
    const Box most = home.with(d, {home[d].lo, home[d].lo + (home[d].size() + 1) / 2});
    PetscScalar *const beyond = memory + most.volume() * _grid.info.dof;
    std::fill(beyond, end, PetscScalar(Rhs::unwritten));
    View slope;
    (void)_rhs.evaluate(most, specimen.instant, specimen.input, slope);
    const bool overrun = std::count(beyond, end, PetscScalar(Rhs::unwritten)) < end - beyond;
    if (_rhs.finding.fault == Fault::Crashes && !overrun) _rhs.finding = {}; // a thick wall closure, perhaps
    if (overrun) _rhs.finding.merge(Finding(Fault::CachedBounds, specimen.instant.step));
    if (_rhs.finding) return false;
  }
  return true;
}

Index BoxTests::rimWidth(int d, int side) const {
  const Axis &axis = _grid.partition.axes[d];
  return axis.periodic || axis.hasNeighbour(side) ? 1 : _footprint.applyTo(_grid.partition).margin;
}

bool BoxTests::cutsAgree(const Specimen &specimen, bool all_directions, Comparison &comparison) {
  const Box home = _grid.home();
  Box core = home;
  for (int d = 0; d < _grid.info.dim; d++) {
    if (!all_directions && !_grid.partition.axes[d].split()) continue;
    const Index low = rimWidth(d, -1), high = rimWidth(d, +1);
    if (low + high <= home[d].size()) core[d].lo += low;
    if (low + high < home[d].size()) core[d].hi -= high;
  }
  // Boxes of one size follow each other, which shows data that a callback renews only when the size changes.
  std::vector<Box> rims = shell(home, core);
  std::stable_sort(rims.begin(), rims.end(), [](const Box &a, const Box &b) { return a.volume() > b.volume(); });
  return allAgree(specimen, {core}, comparison) && allAgree(specimen, rims, comparison);
}

bool BoxTests::allAgree(const Specimen &specimen, const std::vector<Box> &boxes, Comparison &comparison) {
  const Scoped crashes(_rhs.expects_crashes, true);
  return std::all_of(boxes.begin(), boxes.end(), [&](const Box &box) { return agrees(specimen, box, comparison); });
}

bool BoxTests::lentPointsAgree(const Specimen &specimen, Index up, Index down) {
  const Partition &partition = _engine.partition();
  return allAgree(specimen, shell(partition.reachable(up, down), partition.home()), _comparison);
}

/// The thickest that leaves something to cut, or 0 if the block touches no wall.
Index BoxTests::thickestMargin() const {
  Index thickest = 0;
  for (int d = 0; d < _grid.info.dim; d++) {
    const Axis &axis = _grid.partition.axes[d];
    if (axis.periodic || (axis.hasNeighbour(-1) && axis.hasNeighbour(+1))) continue;
    thickest = std::max(thickest, (axis.split() ? axis.home().size() - 1 : axis.size() / 2) - _footprint.growth);
  }
  return std::min<Index>(thickest, 16);
}

bool BoxTests::fits(const Specimen &specimen, const Footprint &candidate) {
  const Scoped footprint(_footprint, candidate);
  const Scoped finding(_rhs.finding, Finding{});
  Comparison comparison(_rounding);
  return cutsAgree(specimen, true, comparison);
}

/// Only there is a callback of several passes shown indices beyond the grid.
bool BoxTests::differsOnlyAtSeams(const Specimen &specimen) {
  Box inner = _grid.home();
  for (int d = 0; d < _grid.info.dim; d++)
    if (const Axis &axis = _grid.partition.axes[d]; axis.periodic)
      inner[d] = inner[d] & Interval{0, axis.size()}.grown(-_footprint.growth);
  if (inner == _grid.home() || inner[0].size() < 2 || inner.empty()) return false;
  const Box half = inner.with(0, {inner[0].lo, inner[0].lo + inner[0].size() / 2});
  Comparison comparison(_rounding);
  return agrees(specimen, half, comparison) && allAgree(specimen, difference(inner, half), comparison);
}

/// A box that begins where the block does, and has whole rows, indexes an array of the block rightly. If even that
/// differs, F depends on points beyond the box: on all alike, or most on the nearest.
Fault BoxTests::causeOfDifference(const Specimen &specimen) {
  if (differsOnlyAtSeams(specimen)) return Fault::AcrossSeam;
  Box slice = _grid.home();
  for (int d = _grid.info.dim - 1; d >= 0; d--) {
    const Interval side = slice[d];
    const Index half = side.size() / 2, part = std::max<Index>(half / 4, 1);
    const Box first = slice.with(d, {side.lo, side.lo + half});
    Comparison comparison(_rounding);
    View slope;
    if (half >= 2 && _rhs.evaluateCarefully(first, specimen.instant, specimen.input, slope) == PETSC_SUCCESS &&
        comparison.slopesDiffer(slope, specimen, first)) {
      const Index middle = side.lo + half / 2 - part;
      const PetscReal at_cut = largestDifference(slope, specimen.result, first.with(d, {first[d].hi - 1, first[d].hi}));
      const PetscReal inside =
          largestDifference(slope, specimen.result, first.with(d, {middle + 1, middle + part + 1}));
      return inside < PetscReal(0.05) * at_cut ? Fault::Recurrence : Fault::BlockWide;
    }
    slice[d].hi = side.lo + std::min(rimWidth(d, -1), side.size());
  }
  return Fault::BlockArray;
}

void BoxTests::diagnose(const Specimen &specimen) {
  const Finding known = std::exchange(_rhs.finding, {});
  Comparison comparison(_rounding);
  const bool renewed = renewWorkSpace(_replicas), agreed = cutsAgree(specimen, true, comparison);
  const Finding failure = std::exchange(_rhs.finding, known);
  if (agreed && renewed && _comparison.first) _comparison.first.fault = Fault::KeptWorkSpace;
  if (agreed) return;
  if (failure && failure.fault < Fault::FailsAtHome) return _rhs.finding.merge(failure);

  std::vector<Footprint> candidates;
  for (const Index margin : {2, 3, 4, 5, 6, 8, 10, 12, 16}) {
    if (margin <= std::max(_footprint.margin, _footprint.stencil) || margin > thickestMargin()) continue;
    candidates.push_back(_footprint);
    candidates.back().margin = margin;
  }
  if (_footprint.growth == 0) {
    candidates.push_back(_footprint);
    candidates.back().growth = _footprint.stencil;
    candidates.back().within_blocks = true;
  }
  const auto fitting = std::find_if(candidates.begin(), candidates.end(),
                                    [&](const Footprint &candidate) { return fits(specimen, candidate); });
  if (fitting != candidates.end()) wish = *fitting;

  if (failure) return _rhs.finding.merge(wish ? Finding(Fault::Wider) : failure);
  const Scoped finding(_rhs.finding, Finding{});
  if (_comparison.first) _comparison.first.fault = wish ? Fault::Wider : causeOfDifference(specimen);
}

void BoxTests::tryInPlace(const Specimen &specimen) {
  if (_in_place_decided || _footprint.changes_its_copy || !_rhs.isLocal() || _rhs.finding) return;
  // On a state that is the same in all rows, a callback would get away with any idea of where they lie.
  const Box home = _grid.home();
  const int slowest = _grid.info.dim - 1;
  Extents next{};
  next[slowest] = 1;
  if (sameBits(specimen.input, specimen.input.shifted(next),
               home.with(slowest, {home[slowest].lo + 1, home[slowest].hi})))
    return;
  _in_place_decided = _rhs.reads_in_place = true;
  View slope;
  bool harmless = _rhs.evaluateCarefully(home, specimen.instant, specimen.input, slope) == PETSC_SUCCESS;
  if (harmless) {
    const Digest on_a_copy(slope, home);
    Instant spent = specimen.instant;
    spent.values_spent = true;
    harmless = _rhs.evaluateCarefully(home, spent, specimen.input, slope) == PETSC_SUCCESS &&
               on_a_copy.agrees(Digest(slope, home));
  }
  _rhs.finding = {};
  _rhs.reads_in_place = harmless;
}

} // namespace tsswept
