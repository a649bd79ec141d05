// What a solve asks of the guard, and what it is told.
#pragma once

#include "callback/reasons.hpp"
#include "method/stage_kernel.hpp"
#include "petsc/owned.hpp"

#include <petsctsswept.h>

#include <optional>
#include <string>
#include <vector>

namespace tsswept {

/// How far the user trusts the program. The manual pages in src/ts say what each means.
struct Trust {
  static constexpr PetscReal default_timeout = 5;

  TSSweptCheck check = TS_SWEPT_CHECK_SAMPLED;
  bool passive_hooks = false, pure = false;
  PetscReal timeout = default_timeout;
};

/// Why there can be no more runs on boxes.
struct Obstacle {
  std::string reason;
  bool needs_petsc = false; ///< The callback relies on how PETSc's stepper treats U, F or the TS.
  bool in_doubt = false;    ///< The callback has failed. If an ordinary call fails too, its own error says why.
  Owned<Vec> first_slope{}; ///< This comes of the call that PETSc would make next, if that has been made.

  explicit operator bool() const { return !reason.empty(); }
};

inline Obstacle obstacleOf(const Finding &finding, int dimension) {
  return {explain(finding, dimension), needsPetsc(finding.fault), isFailure(finding.fault)};
}

/// The terms on which the next run may use boxes.
struct Terms {
  PetscInt most_steps = PETSC_INT_MAX;
  bool in_order = false;     ///< Its calls must keep to the order of time.
  bool remembers = false;    ///< The callback has a memory of its calls, so that no step can be taken twice.
  bool keeps_record = false; ///< It keeps a running maximum or raises a flag, which a monitor may read.
  bool confirmable = true;   ///< Steps that are computed ahead of a monitor can be confirmed afterwards.
};

/// Steps count from the start of the run.
struct Request {
  Choice choice;
  Vec first_slope = nullptr;  ///< It is needed if the scheme reuses the last slope.
  bool consult = true;        ///< The run ends with a reduction. Otherwise the ranks meet only in trouble.
  bool continues = false;     ///< The run starts where the last one ended.
  bool may_be_last = false;   ///< Plain steps may follow it, so the verdict must say whether they can.
  std::vector<PetscInt> seen; ///< These steps are brought home.
  PetscInt first_visit = 0;   ///< Unless this is 0, this step and all later ones are seen, and will be confirmed.
};

struct Verdict {
  bool right = true;               ///< Otherwise the run is void, and the next terms say what follows.
  PetscInt last_finite = 0;        ///< The steps at home up to this one hold no NaN or Inf.
  std::vector<PetscReal> errors{}; ///< Under error control there is one for each step.
  /// The steps up to this one meet the tolerance and the CFL limit. It and its neighbours are at home.
  PetscInt good = 0;
  std::vector<PetscReal> limits{}; ///< Each is the CFL limit after as many steps, where there is one.
  bool renews_dt = false;          ///< The step after the good ones has not failed, but is to have another dt.
  bool limits_differ = false;      ///< An ordinary call has given another limit than the boxes.
  /// If that was asked and is known: whether this rank's callback counts its calls, of which there have been too many.
  /// Only on boxes would it show if F came to depend on that.
  std::optional<bool> counts_calls{};
  std::string last{};                  ///< If this run is the last on boxes, this says why.
  std::string irreversible{};          ///< If its steps cannot be taken again, this says why.
  std::vector<ByField> field_errors{}; ///< Under an alarm there is one for each step.

  /// Takes the next step's error, as all ranks have combined it.
  void addError(const Tolerance &tolerance, const std::uint64_t *combined) {
    errors.push_back(ErrorNorm::value(tolerance, combined));
    if (tolerance.isAlarm()) field_errors.push_back(ErrorNorm::largest(combined));
  }
  void findGood(const Run &run) {
    for (good = 0; good < run.steps() && !renews_dt; good++) {
      if ((run.cfl && !run.cfl->admits(run.dt, limits[good])) || (run.tolerance && errors[good] > 1)) return;
      renews_dt =
          !run.errorControl() && run.cfl && run.cfl->next(run.first_step + good + 1, run.dt, limits[good]) != run.dt;
    }
  }
};

} // namespace tsswept
