// Chooses the stage count of a stabilised method, and watches over its stability.
//
// The count follows from dt and the spectral radius, which is renewed the sooner the faster it changes, and after a
// rejection. Like dt, it depends neither on timings nor on how the steps are cut into runs.
//
// Error control rejects a step that has too few. At a fixed dt the error is estimated all the same, and a step whose
// estimate has leapt is examined: it may need more stages, or hold a mode that no number of stages would damp.
#pragma once

#include "control/hold.hpp"
#include "control/mode_watch.hpp"
#include "control/stage_report.hpp"
#include "guard/answers.hpp"

namespace tsswept {

/// What the user has asked for. The manual pages in src/ts say what each means.
struct StageSettings {
  /// Rounding may grow as the square of the count.
  static constexpr PetscInt default_most_stages = sizeof(PetscReal) > sizeof(float) ? 1000 : 50, most_ever = 10000;

  PetscReal radius = 0;
  TSSweptSpectralRadiusFn *radius_function = nullptr;
  std::shared_ptr<void> radius_context;
  PetscInt most_stages = default_most_stages;
};

/// Steps count from the start of the run. All functions that return an error code are collective.
class StageController {
public:
  StageController(TS ts, Stabilised method, const StageSettings &settings, bool error_control, Stiffness &stiffness,
                  StageReport &report)
      : _ts(ts), _method(method), _settings(settings), _error_control(error_control), _stiffness(stiffness),
        _report(report), _jacobian(ts), _modes(ts, method, error_control, _jacobian) {}

  /// Gives the scheme the stages that the TS's next step needs, or cuts dt if those are too many.
  PetscErrorCode prepare(Scheme &scheme);
  /// The next run may have this many steps.
  PetscInt remaining() const {
    return std::min(static_cast<PetscInt>(_stiffness.life - _stiffness.age), _modes.stepsToSample());
  }
  /// At a fixed dt, a step that misses this must be examined.
  Tolerance alarm() const;

  /// Takes the steps after `from` up to `to`, which is now the TS's solution. If that ends the run,
  /// `copy_start` must be able to give the step before it.
  PetscErrorCode accept(const Run &run, const Verdict &verdict, PetscInt from, PetscInt to,
                        const std::function<PetscErrorCode(Vec)> &copy_start);
  /// Error control has rejected the TS's next step.
  void reject() { _stiffness.life = _stiffness.age > 0 ? _stiffness.age : _stiffness.life; }
  /// Takes a run of one step that has set off the alarm. `result` is null if it is not finite. Lets the step pass, or
  /// raises the radius for another attempt, or ends the solve.
  PetscErrorCode examine(const Run &run, PetscReal error, Vec result, bool &passes);
  /// Ends the solve, since its next step has this fault whatever is tried.
  PetscErrorCode giveUp(const std::string &fault) const;

private:
  bool isGiven() const { return _settings.radius > 0; }
  bool isEstimated() const { return !isGiven() && !_settings.radius_function; }
  PetscErrorCode measure(const Instant &instant, Vec state, double &radius);
  PetscErrorCode renew();
  PetscErrorCode cut(PetscReal dt, PetscReal most_dt);
  PetscErrorCode diverge(const std::string &text) const;

  TS _ts;
  Stabilised _method;
  const StageSettings &_settings;
  bool _error_control;
  Stiffness &_stiffness;
  StageReport &_report;
  Linearisation _jacobian;
  ModeWatch _modes;
  Owned<Vec> _start;
  int _stages = 0; ///< The scheme has been given this many.
};

} // namespace tsswept
