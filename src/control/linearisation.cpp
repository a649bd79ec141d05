#include "control/linearisation.hpp"

#include "callback/ordinary_call.hpp"
#include "petsc/hooks.hpp"
#include "petsc/stand_in.hpp"
#include "petsc/ts_fields.hpp"
#include "system/bits.hpp"
#include "system/quiet_floats.hpp"

#include <cmath>
#include <limits>

namespace tsswept {
namespace {

using Vector = Linearisation::Vector;

/// The centre is moved by a little more than a direction can take back, and both together stay within the most.
constexpr PetscReal shift = 0.55, unit = Linearisation::most_change * PetscReal(0.45);

constexpr PetscReal tiny = std::numeric_limits<PetscReal>::min();

PetscErrorCode read(Vec vec, Vector &values) {
  const PetscScalar *array = nullptr;
  PetscCall(VecGetArrayRead(vec, &array));
  const auto *const reals = reinterpret_cast<const PetscReal *>(array);
  values.assign(reals, reals + std::size_t{reals_per_scalar} * lengthOf(vec));
  return VecRestoreArrayRead(vec, &array);
}

/// Beside a large source a difference may be nothing but rounding, which would pass for a huge Jacobian.
TSSWEPT_VECTORISED void divideDifferences(PetscReal *values, const PetscReal *others, const PetscReal *units,
                                          std::size_t count) {
  for (std::size_t i = 0; i < count; i++) {
    const PetscReal difference = values[i] - others[i];
    const PetscReal counts = std::isless(std::abs(difference), 8 * PETSC_MACHINE_EPSILON * std::abs(others[i])) ? 0 : 1;
    values[i] = counts * difference / units[i];
  }
}

/// Sizes are ordered as their bits are, with NaN on top, and a maximum of integers is vectorised.
TSSWEPT_VECTORISED PetscReal largestOf(const Vector &vector) {
  std::int64_t most = 0;
  for (const double value : vector) most = std::max(most, sameBitsAs<std::int64_t>(std::abs(value)));
  const auto size = sameBitsAs<double>(most);
  return std::isfinite(size) ? static_cast<PetscReal>(size) : INFINITY;
}

} // namespace

PetscErrorCode Linearisation::moveTo(const Instant &instant, Vec state) {
  const QuietFloats quiet;
  PetscInt block = 1;
  PetscCall(VecGetBlockSize(state, &block));
  PetscCall(read(state, _centre));
  _instant = instant;
  _state = state;
  _has_slope = false;

  const std::size_t width = std::size_t{reals_per_scalar} * block;
  Vector highest(2 * width, PETSC_MIN_REAL); // Those of the negated values come second.
  for (std::size_t c = 0; c < width; c++) {
    PetscReal high = PETSC_MIN_REAL, low = PETSC_MAX_REAL;
    for (std::size_t i = c; i < length(); i += width)
      std::tie(low, high) = std::pair{std::min(low, _centre[i]), std::max(high, _centre[i])};
    std::tie(highest[c], highest[width + c]) = std::pair{high, -low};
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, highest.data(), static_cast<int>(2 * width), MPIU_REAL, MPI_MAX, comm()));

  _sizes.resize(width);
  _units.resize(length());
  for (std::size_t c = 0; c < width; c++) {
    const PetscReal high = highest[c], low = -highest[width + c], size = std::max(high, -low);
    const PetscReal middle = high > low ? high / 2 + low / 2 : 0;
    _sizes[c] = size > tiny / (unit * PETSC_MACHINE_EPSILON) ? size : 1;
    const PetscReal inwards = shift * most_change * _sizes[c];
    for (std::size_t i = c; i < length(); i += width) {
      _centre[i] += _centre[i] > middle ? -inwards : inwards;
      _units[i] = unit * _sizes[c];
    }
  }
  return PETSC_SUCCESS;
}

PetscErrorCode Linearisation::call() {
  Finding shows_again;
  PetscCall(provideWorkVec(_ts, _output));
  PetscCall(showStage(_ts, _instant.time, _input));
  countEvaluations(_ts, 1);
  return callOrdinarily(_ts, _instant, _input, _output, shows_again);
}

PetscErrorCode Linearisation::evaluate(const Vector *direction, Vector &result) {
  PetscScalar *array = nullptr;
  PetscCall(provideWorkVec(_ts, _input));
  PetscCall(VecGetArrayWrite(_input, &array));
  auto *const values = reinterpret_cast<PetscReal *>(array);
  if (!direction) std::copy(_centre.begin(), _centre.end(), values);
  for (std::size_t i = 0; direction && i < length(); i++) values[i] = _centre[i] + _units[i] * (*direction)[i];
  PetscCall(VecRestoreArrayWrite(_input, &array));
  PetscCall(call());
  return read(_output, result);
}

PetscErrorCode Linearisation::changeSince(Vec earlier, Vector &change) const {
  Vector before;
  PetscCall(read(earlier, before));
  PetscCall(read(_state, change));
  for (std::size_t i = 0; i < length(); i++) change[i] = (change[i] - before[i]) / _sizes[i % _sizes.size()];
  return PETSC_SUCCESS;
}

PetscErrorCode Linearisation::multiply(const Vector &vector, Vector &product) {
  if (!std::exchange(_has_slope, true)) PetscCall(evaluate(nullptr, _slope));
  PetscCall(evaluate(&vector, product));
  const QuietFloats quiet;
  divideDifferences(product.data(), _slope.data(), _units.data(), length());
  return PETSC_SUCCESS;
}

PetscErrorCode Linearisation::normalise(Vector &vector, PetscReal &largest) const {
  const QuietFloats quiet;
  largest = largestOf(vector);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &largest, 1, MPIU_REAL, MPI_MAX, comm()));
  if (largest < tiny) largest = 0;
  const PetscReal factor = largest > 0 ? 1 / largest : 0;
  for (PetscReal &value : vector) value *= factor;
  return PETSC_SUCCESS;
}

PetscErrorCode Linearisation::callOnState() {
  PetscCall(provideWorkVec(_ts, _input));
  PetscCall(copyValues(_state, _input));
  return call();
}

PetscErrorCode largestChanges(Vec before, Vec after, Vector &changes, Vector &sizes) {
  Vector first, second;
  PetscInt block = 1;
  PetscCall(VecGetBlockSize(after, &block));
  PetscCall(read(before, first));
  PetscCall(read(after, second));
  const std::size_t width = std::size_t{reals_per_scalar} * block;
  changes.assign(2 * width, 0);
  for (std::size_t c = 0; c < width; c++)
    for (std::size_t i = c; i < second.size(); i += width) {
      changes[c] = std::max(changes[c], std::abs(second[i] - first[i]));
      changes[width + c] = std::max(changes[width + c], std::abs(second[i]));
    }
  PetscCallMPI(
      MPI_Allreduce(MPI_IN_PLACE, changes.data(), static_cast<int>(2 * width), MPIU_REAL, MPI_MAX, commOf(after)));
  sizes.assign(changes.begin() + static_cast<std::ptrdiff_t>(width), changes.end());
  changes.resize(width);
  return PETSC_SUCCESS;
}

} // namespace tsswept
