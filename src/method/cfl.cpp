#include "method/cfl.hpp"

#include "petsc/step_control.hpp"
#include "system/bits.hpp"

#include <algorithm>
#include <utility>

namespace tsswept {
namespace {

/// These are parts of the largest dt that is allowed. A speed that has just risen is likely to go on rising.
constexpr PetscReal usual_part = 0.96, part_after_a_breach = 0.85, least_part = 0.6;

/// No program gives this, and a product with `unbounded` does not overflow.
constexpr PetscReal unset = -0.7310585786300049;
const PetscReal unbounded = std::sqrt(PETSC_MAX_REAL);

/// A limit whose last bits depend on the box, as under -Ofast, then leaves the steps alone.
PetscReal roundedDown(PetscReal dt) {
  constexpr int bits = 10;
  int exponent = 0;
  const PetscReal fraction = std::frexp(dt, &exponent);
  return std::ldexp(std::floor(std::ldexp(fraction, bits)), exponent - bits);
}

} // namespace

void LimitWatch::begin() { _before = std::exchange(cflTimeOf(_ts), unset); }

void LimitWatch::end() {
  if (cflTimeOf(_ts) == unset) cflTimeOf(_ts) = _before;
}

PetscReal LimitWatch::given() const {
  if (!_ts || cflTimeOf(_ts) == unset) return no_limit;
  const PetscReal limit = cflTimeOf(_ts);
  return std::isnan(limit) || limit <= 0 ? 0 : std::min(limit, unbounded);
}

PetscReal CflRule::aim(PetscReal dt, PetscReal limit) const {
  return std::clamp(limit < unbounded ? roundedDown(usual_part * number * limit) : dt, least_dt, most_dt);
}

PetscReal CflRule::retry(PetscReal limit) const {
  return std::clamp(roundedDown(part_after_a_breach * number * limit), least_dt, most_dt);
}

/// Speeds change fastest at the start, so there is one more after a quarter of the first period.
PetscInt CflRule::stepsToRenewal(PetscInt step) const {
  return step < period / 4 ? period / 4 - step : period - step % period;
}

PetscReal CflRule::next(PetscInt step, PetscReal dt, PetscReal limit) const {
  const bool renews = stepsToRenewal(step - 1) == 1 || dt < least_part * number * limit || dt > most_dt;
  return renews ? aim(dt, limit) : dt;
}

/// The bits of numbers that are not negative are in the order of the numbers.
PetscErrorCode reduceWithLimits(MPI_Comm comm, std::vector<std::uint64_t> &words, MPI_Op op,
                                std::vector<PetscReal> &limits) {
  const std::size_t others = words.size();
  for (const double limit : limits) words.push_back(INT64_MAX - bitsOf(limit));
  const auto first = static_cast<int>(op == MPI_MAX ? words.size() : others);
  const auto rest = static_cast<int>(words.size()) - first;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, words.data(), first, MPI_UINT64_T, op, comm));
  if (rest > 0) PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &words[others], rest, MPI_UINT64_T, MPI_MAX, comm));
  for (std::size_t n = 0; n < limits.size(); n++)
    limits[n] = static_cast<PetscReal>(doubleOf(INT64_MAX - words[others + n]));
  words.resize(others);
  return PETSC_SUCCESS;
}

} // namespace tsswept
