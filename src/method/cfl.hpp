// A limit on dt that the equation declares through TSSetCFLTimeLocal(), and the steps that follow from it.
//
// The next dt depends on nothing but the step number, the last dt and the last limit. A checkpoint holds all that
// matters of those, and a minimum has no rounding. So the steps are the same on any schedule, and after a restart.
#pragma once

#include "petsc/compat.hpp"

#include <cmath>
#include <cstdint>
#include <vector>

namespace tsswept {

/// Limits are kept so that the least counts: 0 stands for any that is not positive, and this for none.
constexpr PetscReal no_limit = INFINITY;

/// Tells what is given to TSSetCFLTimeLocal() while it exists. It does nothing if the TS is null.
class LimitWatch {
public:
  explicit LimitWatch(TS ts) : _ts(ts) {
    if (ts) begin();
  }
  LimitWatch(const LimitWatch &) = delete;
  ~LimitWatch() {
    if (_ts) end();
  }
  PetscReal given() const;

private:
  void begin();
  void end();

  TS _ts;
  PetscReal _before = 0;
};

inline bool isValid(PetscReal limit) { return limit > 0 && limit < no_limit; }
/// Tells whether the first is less by more than rounding.
inline bool isBelow(PetscReal limit, PetscReal other) { return limit < (1 - PETSC_SQRT_MACHINE_EPSILON) * other; }

struct CflRule {
  TS ts;
  PetscReal number, least_dt, most_dt;
  PetscInt period; ///< dt follows the limit after the multiples of this step number, and otherwise only if it must.

  bool admits(PetscReal dt, PetscReal limit) const { return isValid(limit) && dt <= number * limit; }
  /// The dt that leaves room for the limit to fall a little. Where nothing moves, it is `dt`.
  PetscReal aim(PetscReal dt, PetscReal limit) const;
  /// The dt with which to take a step again that has broken the limit.
  PetscReal retry(PetscReal limit) const;
  /// The dt that follows a step of this one, which has led to the step number `step`.
  PetscReal next(PetscInt step, PetscReal dt, PetscReal limit) const;
  PetscInt stepsToRenewal(PetscInt step) const;
};

/// This is collective. Combines the words, and finds the least of each limit. That takes one wait unless `op` is a sum.
PetscErrorCode reduceWithLimits(MPI_Comm comm, std::vector<std::uint64_t> &words, MPI_Op op,
                                std::vector<PetscReal> &limits);

} // namespace tsswept
