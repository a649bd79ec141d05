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
#include "control/step_controller.hpp"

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
  /// The solve is about to end, since a step of this length has NaN or Inf. This gives a clause on their origin, or
  /// none, and a sentence on where the TS is left.
  using TraceBlowUp = std::function<PetscErrorCode(PetscReal dt, std::string &origin, std::string &left)>;

  StageController(TS ts, Stabilised method, const StageSettings &settings, bool error_control, Stiffness &stiffness,
                  StageReport &report, TraceBlowUp trace)
      : _ts(ts), _method(method), _settings(settings), _error_control(error_control), _stiffness(stiffness),
        _report(report), _trace(std::move(trace)), _jacobian(ts) {
    startWatch();
  }

  /// Gives the scheme the stages that the TS's next step needs, or cuts dt if those are too many.
  PetscErrorCode prepare(Scheme &scheme);
  /// The next run may have this many steps.
  PetscInt remaining() const {
    return std::min(static_cast<PetscInt>(_stiffness.life - _stiffness.age), _modes->stepsToSample());
  }
  /// At a fixed dt, a step that misses this must be examined.
  Tolerance alarm() const;

  using CopyStep = std::function<PetscErrorCode(PetscInt step, Vec to)>;
  /// Takes the steps after `from` up to `to`, which is now the TS's solution. If that ends the run, the step before it
  /// must be at hand.
  PetscErrorCode accept(const Run &run, const Verdict &verdict, PetscInt from, PetscInt to, const CopyStep &copy);
  /// Takes the TS's next step, which has missed the tolerance, or has set off the alarm in a run of its own. Lets it
  /// pass, or sees to another attempt, or ends the solve. Even NaN or Inf may only mean that the stages were too few.
  PetscErrorCode judge(const Run &run, const Verdict &verdict, PetscInt step, bool finite, const CopyStep &copy,
                       StepController &controller, bool &passes);

private:
  bool isGiven() const { return _settings.radius > 0; }
  bool isEstimated() const { return !isGiven() && !_settings.radius_function; }
  PetscErrorCode measure(const Instant &instant, Vec state, double &radius);
  PetscErrorCode renew();
  PetscErrorCode cut(PetscReal dt, PetscReal most_dt);
  void startWatch() { _modes.emplace(_ts, _method, _error_control, _jacobian); }
  void lowerAlarms();
  PetscErrorCode examine(const Run &run, const ByField &errors, Vec result, bool &passes);
  PetscErrorCode giveUpOnBadValue(PetscReal dt) const;
  PetscErrorCode giveUp(const std::string &fault, const std::string &left = "") const;
  PetscErrorCode diverge(const std::string &text) const;

  TS _ts;
  Stabilised _method;
  const StageSettings &_settings;
  bool _error_control;
  Stiffness &_stiffness;
  StageReport &_report;
  TraceBlowUp _trace;
  Linearisation _jacobian;
  std::optional<ModeWatch> _modes; ///< It is always there, and follows the solves for as long as time goes on.
  PetscReal _time_reached = PETSC_MIN_REAL;
  Owned<Vec> _other; ///< It holds the start or the result of a step.
  int _stages = 0;   ///< The scheme has been given this many.
};

} // namespace tsswept
