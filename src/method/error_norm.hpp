// The weighted norm of a step's error estimate, as TSErrorWeightedNorm() defines it.
#pragma once

#include "engine/field.hpp"

#include <cstdint>

namespace tsswept {

/// A number for each field. Those beyond the eighth share them in turn.
using ByField = std::array<double, 8>;

struct Tolerance {
  bool maximum_norm = false;
  PetscReal absolute = 0, relative = 0;
  PetscReal ignore_below = -1;
  View absolute_field, relative_field; ///< These replace the numbers if they have data.
  /// Unless this is 0, a point has so many fields, and their `alarms` replace all else. The norm is then the maximum.
  Index fields = 0;
  ByField alarms{};

  bool isAlarm() const { return fields > 0; }
};

/// Summed in integers, without rounding. The order of the terms depends on the schedule, and that on measured times;
/// in floating point the step sizes, and so the results, would differ from run to run.
class ErrorNorm {
public:
  /// Combine them over the ranks with MPI_MAX for the maximum norm and MPI_SUM otherwise.
  static constexpr std::size_t words = 12;

  void add(const Tolerance &tolerance, const View &solution, const View &embedded, const Box &box);
  /// Makes the step fail, whatever the other ranks add.
  void spoil(const Tolerance &tolerance);
  /// The least that the square of the norm over `values` values can be, given the terms so far.
  double leastSquare(const Tolerance &tolerance, Index values) const;
  void store(std::uint64_t *to) const;
  static PetscReal value(const Tolerance &tolerance, const std::uint64_t *combined);
  /// Under alarms, this is the largest error of each field.
  static ByField largest(const std::uint64_t *combined);

private:
  void addByField(const Tolerance &tolerance, const View &solution, const View &embedded, const Box &box);
  void addTerms(const Tolerance &tolerance, const std::uint64_t *terms, Index count);

  std::array<std::uint64_t, words> _words{};
};

} // namespace tsswept
