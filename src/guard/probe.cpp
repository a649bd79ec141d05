#include "guard/probe.hpp"

#include <cstring>

namespace tsswept {
namespace {

/// For each component, its value of the largest finite magnitude.
std::vector<PetscScalar> extremes(const View &values, const Box &box) {
  std::vector<PetscScalar> extreme(values.width);
  forEachValue(box, values.width, [&](const Extents &p, Index c) {
    const PetscReal size = PetscAbsScalar(values.at(p)[c]);
    if (size > PetscAbsScalar(extreme[c]) && size <= PETSC_MAX_REAL) extreme[c] = values.at(p)[c];
  });
  return extreme;
}

} // namespace

void perturb(const View &values, const Box &box) {
  // The target need not be the true extreme, only a value that occurs. On a large block, sample it.
  const int slowest = box[2].size() > 1 ? 2 : box[1].size() > 1 ? 1 : 0;
  std::vector<PetscScalar> target(values.width);
  for (Index i = box[slowest].lo; i < box[slowest].hi; i += 1 + box[slowest].size() / 32) {
    const std::vector<PetscScalar> found = extremes(values, box.with(slowest, {i, i + 1}));
    for (Index c = 0; c < values.width; c++)
      if (PetscAbsScalar(found[c]) > PetscAbsScalar(target[c])) target[c] = found[c];
  }
  const Index length = box[0].size() * values.width;
  std::vector<PetscScalar> targets(length);
  for (Index i = 0; i < length; i++) {
    const PetscScalar extreme = target[i % values.width];
    targets[i] = extreme == PetscScalar(0) ? PetscScalar(1) : extreme / PetscReal(2);
  }
  forEachRow(box, [&](const Extents &p) {
    PetscScalar *row = values.at(p);
    auto counter = static_cast<std::uint32_t>(p[0] * values.width + 40503 * p[1] + 9973 * p[2]);
    for (Index i = 0; i < length; i++, counter++) {
      const auto noise = static_cast<int>((counter * counter * 2654435761U + counter * 2246822519U) >> 16);
      row[i] += PetscReal(1e-3 / 65536) * static_cast<PetscReal>(noise + 16384) * (targets[i] - row[i]);
    }
  });
}

bool agree(const View &result, const View &reference, const Box &box, const Box &scale_box, PetscReal tolerance) {
  bool same = true;
  const Index bytes = box[0].size() * result.width * static_cast<Index>(sizeof(PetscScalar));
  forEachRow(box, [&](const Extents &p) { same = same && std::memcmp(result.at(p), reference.at(p), bytes) == 0; });
  if (same) return true;

  const std::vector<PetscScalar> scale = extremes(reference, scale_box);
  same = true;
  forEachValue(box, result.width, [&](const Extents &p, Index c) {
    const PetscScalar a = result.at(p)[c], b = reference.at(p)[c];
    if (PetscIsInfOrNanScalar(a) || PetscIsInfOrNanScalar(b))
      same = same && PetscIsInfOrNanScalar(a) && PetscIsInfOrNanScalar(b);
    else same = same && PetscAbsScalar(a - b) <= tolerance * std::max(PetscAbsScalar(scale[c]), PetscAbsScalar(b));
  });
  return same;
}

std::uint64_t hashOf(const PetscScalar *values, Index count) {
  std::uint64_t hash = 0;
  const auto *reals = reinterpret_cast<const PetscReal *>(values);
  for (Index i = 0; i < count * reals_per_scalar; i++) {
    std::uint64_t bits = 0;
    std::memcpy(&bits, &reals[i], std::min(sizeof bits, sizeof(PetscReal)));
    hash += (bits ^ bits >> 31) * (2 * i + 1); // cheap beside the cheapest right-hand side
  }
  return hash;
}

std::uint64_t Probe::fingerprint(const Instant &instant, const View &expected) {
  const Box home = _grid.home();
  const std::optional<View> result = raw(home, instant, Fault::FailsOnBox);
  if (!result) return 0;
  const std::uint64_t hash = hashOf(result->data, home.volume() * result->width);
  if (!expected.data) return hash;
  clearUnwritten(*result, home);
  if (!agree(*result, expected, home, home, tolerance)) report(Fault::Unrepeatable);
  return hash;
}

std::optional<View> Probe::raw(const Box &box, const Instant &instant, Fault if_it_crashes, bool even_after_fault) {
  if (fault != Fault::None && !even_after_fault) return {};
  View result;
  _rhs.mask.fault = Fault::None;
  const std::optional<PetscScalar> usual = std::exchange(_rhs.prefill, unwritten);
  const auto call = [&] { return _rhs.evaluate(box, instant, _state, result); };
  const Trial::End end = _trial.attempt(std::cref(call));
  _rhs.prefill = usual;
  _points += box.volume();
  report(_rhs.fault());
  if (end != Trial::End::Returned) {
    (void)_rhs.mask.tidy(false);
    report(end == Trial::End::Crashed ? if_it_crashes : Fault::FailsOnBox);
  }
  return fault == Fault::None ? std::optional(result) : std::nullopt;
}

void Probe::clearUnwritten(const View &result, const Box &box, const std::function<void(const Extents &)> &found) {
  forEachRow(box, [&](const Extents &p) {
    PetscScalar *const row = result.at(p), *const end = row + box[0].size() * result.width;
    for (PetscScalar *value = row; (value = std::find(value, end, PetscScalar(unwritten))) != end; *value = 0)
      if (found) found({p[0] + (value - row) / result.width, p[1], p[2]});
  });
}

void Probe::record(const Box &box, const Instant &instant, const View &to) {
  const std::optional<View> result = raw(box, instant, Fault::FailsOnBox);
  if (!result) return;
  clearUnwritten(*result, box);
  copy(to, *result, box);
}

void Probe::compare(const Box &box, const Instant &instant, const View &reference, Fault if_different) {
  const bool at_home = (box & _grid.home()) == box;
  const std::optional<View> result = raw(box, instant, if_different);
  if (!result) return;
  clearUnwritten(*result, box);
  if (!agree(*result, reference, box, at_home ? _grid.home() : box, tolerance)) report(if_different);
}

} // namespace tsswept
