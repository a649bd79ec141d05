#include "solve/run_length.hpp"

#include "petsc/quiet_floats.hpp"

#include <algorithm>
#include <cmath>

namespace tsswept {
namespace {

constexpr double waste_per_useful_step = 0.2;
/// At the end of a run, dt may have fallen behind by this factor.
constexpr double lag = 1.15;
/// An error that grows by more than this per step is taken for an instability.
constexpr double unstable_growth = 1.03;
constexpr PetscInt longest = 1 << 12;

PetscReal proposal(const RunLength::Rule &rule, PetscReal dt, PetscReal error) {
  if (error == 0) return rule.dt_max;
  const PetscReal factor = rule.safety * PetscPowReal(error, PetscReal(-1) / static_cast<PetscReal>(rule.order));
  return std::min(dt * std::max(factor, rule.least_factor), rule.dt_max);
}

} // namespace

PetscReal RunLength::conclude(const Rule &rule, PetscReal dt, const std::vector<PetscReal> &errors, PetscInt accepted) {
  const QuietFloats quiet; // no ceiling and no limit on dt are the largest number
  const auto steps = static_cast<PetscInt>(errors.size());
  _credit += waste_per_useful_step * static_cast<double>(accepted) - static_cast<double>(steps - accepted);
  if (accepted < steps) {
    // An unstable dt looks harmless for some steps, and so would be proposed again at once.
    if (errors[accepted] > unstable_growth * errors[accepted - 1]) {
      _ceiling = PetscReal(0.95) * dt;
      _relief = PetscReal(0.002);
    }
    _length = std::max<PetscInt>(steps / 2, 1);
    limitWaste();
    return std::min(_ceiling, proposal(rule, dt, errors[accepted]));
  }

  // Below a true stability limit the error dies away within a few steps. If it has not, the ceiling was a mistake.
  if (steps >= 12 && errors.back() > PetscReal(0.05) && proposal(rule, dt, errors.back()) > lag * _ceiling)
    _relief = lag - 1;
  if (_ceiling < PETSC_MAX_REAL) _ceiling = _ceiling > 4 * dt ? PETSC_MAX_REAL : _ceiling * (1 + _relief);
  _relief = std::min<PetscReal>(PetscReal(1.5) * _relief, 1);
  const PetscReal change = std::min(proposal(rule, dt, errors.back()), _ceiling) / dt;
  const double most = std::min(std::max(_length, 2 * steps), longest);
  const double lagging = change > 1 ? static_cast<double>(steps) * std::log(lag) / std::log(change) : most;
  _length = static_cast<PetscInt>(std::max(std::min(most, lagging + 0.5), 1.0));
  limitWaste();
  return _ceiling;
}

void RunLength::discard(PetscInt steps) {
  _credit -= static_cast<double>(steps - 1);
  _length = 1;
}

void RunLength::limitWaste() {
  // Two steps are always allowed, or a short solve would never sweep.
  _length = static_cast<PetscInt>(std::min(static_cast<double>(_length), std::max(_credit + 2, 1.0)));
}

} // namespace tsswept
