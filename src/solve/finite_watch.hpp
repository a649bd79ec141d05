// Keeps track of the last step that is known to hold no NaN or Inf, and finds the first that does.
//
// A run of steps is looked at only at its end, and single steps only now and then. So after a blow-up the steps are
// taken again, one by one, from the last state that was finite.
#pragma once

#include "petsc/clock.hpp"
#include "petsc/owned.hpp"
#include "petsc/time_loop.hpp"
#include "petsc/ts_fields.hpp"

#include <array>
#include <optional>
#include <string>
#include <vector>

namespace tsswept {

/// The functions that return an error code are collective.
class FiniteWatch {
public:
  /// Single steps end without a collective, so they are looked at only this often.
  static constexpr PetscInt least_steps = 32, least_levels = 128;

  explicit FiniteWatch(TS ts) : _ts(ts) {}

  bool due(PetscInt step, PetscReal time, PetscInt interval = least_steps) const {
    const bool may_be_last = endsSolve(_ts, step, time) || wasRolledBack(_ts); // That is for an event.
    return !_tracing && (step - _last_finite >= interval || step < _last_finite || may_be_last);
  }
  /// This comes before a run from the TS's solution. If that is `looked_at`, the solution stays as it is until then.
  PetscErrorCode beforeRun(bool looked_at);
  /// The steps up to this one are finite.
  void passed(PetscInt step);
  /// The solution has another layout from now on.
  void forgetStates() {
    _starts.clear();
    _states = {};
  }
  /// This one is not.
  void fail(PetscInt step) { _failed = step; }
  bool hasFailed() const { return _failed.has_value(); }

  /// While this holds, TSStep() is to take one step, and to leave its result in the solution even if that has failed.
  bool isTracing() const { return _tracing; }
  struct Finding {
    std::string when, where;
    bool has_step = false; ///< The TS's next step gives the first such value.
  };
  /// Takes the TS to the last finite step, or else as near to it as the steps can be taken again. That calls the step
  /// hooks too, unless they are `passive`.
  PetscErrorCode trace(bool passive, Finding &finding);

private:
  /// How a step has begun. The values show whether it begins the same when it is taken again.
  struct Start {
    Clock clock;
    std::array<PetscScalar, 8> values;
    int state; ///< This is its place among the saved ones, or -1.
  };

  Start present() const;
  PetscErrorCode goBack(Finding &finding);
  PetscErrorCode prepareStep(bool passive, bool &same);
  PetscErrorCode takeAgain(bool passive, PetscInt bad, Finding &finding);

  TS _ts;
  Vec _standard = nullptr; ///< This is the solution, if its values are in main memory. To ask each time costs 1%.
  PetscInt _last_finite = 0;
  std::optional<PetscInt> _failed;
  bool _tracing = false;
  std::vector<Start> _starts;        ///< These steps have not been looked at.
  std::array<Owned<Vec>, 4> _states; ///< The first of them has begun with one of these, and so has each after an event.
};

} // namespace tsswept
