#include "control/stage_controller.hpp"

#include "callback/instants.hpp"
#include "callback/ordinary_call.hpp"
#include "petsc/step_control.hpp"
#include "petsc/ts_fields.hpp"

namespace tsswept {
namespace {

/// The radius is renewed before it is expected to have changed by this factor, and within this many steps.
constexpr double drift = 1.15, longest_life = 50;
/// A radius that falls does no harm, and is kept for this many levels at least.
constexpr double least_levels = 150;
/// At a fixed dt, the alarm stands at this times the usual error.
constexpr double leap = 4;
/// There the radius in use falls by no more than this factor per step.
constexpr double slowest_fall = 0.9;

/// Adds the calls of the right-hand side within a scope to a count.
class Counted {
public:
  Counted(TS ts, PetscInt64 &count) : _ts(ts), _count(count) { _count -= evaluationsOf(ts); }
  Counted(const Counted &) = delete;
  ~Counted() { _count += evaluationsOf(_ts); }

private:
  TS _ts;
  PetscInt64 &_count;
};

} // namespace

/// This also moves the Jacobian to the state.
PetscErrorCode StageController::measure(const Instant &instant, Vec state, double &radius) {
  const Counted counted(_ts, _report.evaluations);
  PetscCall(_jacobian.moveTo(instant, state));
  if (isGiven()) {
    radius = _settings.radius;
  } else if (_settings.radius_function) {
    PetscReal given = -1;
    PetscCallBack("TSSWEPT callback spectral radius",
                  _settings.radius_function(_ts, instant.time, state, &given, _settings.radius_context.get()));
    radius = std::isgreaterequal(given, 0) ? given : INFINITY;
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &radius, 1, MPI_DOUBLE, MPI_MAX, commOf(_ts)));
  } else {
    PetscCall(estimateRadius(_jacobian, solutionOf(_ts), radius));
  }
  _report.source = isGiven() ? "as given" : _settings.radius_function ? "given by a function" : "estimated";
  _report.renewals++;
  return PETSC_SUCCESS;
}

/// The Jacobian must be at the solution.
void StageController::lowerAlarms() {
  ByField least{};
  for (std::size_t c = 0; c < _jacobian.sizes().size(); c++) {
    double &shared = least[c / reals_per_scalar % least.size()];
    shared = std::max(shared, ModeWatch::noticeable() / 100 * _jacobian.sizes()[c]);
  }
  for (std::size_t c = 0; c < least.size(); c++)
    _stiffness.alarms[c] = std::max(least[c], std::min(_stiffness.alarms[c], leap * _stiffness.largest_errors[c]));
  _stiffness.largest_errors = {};
}

PetscErrorCode StageController::renew() {
  Stiffness &now = _stiffness;
  const Instant present = presentOf(_ts);
  const double before = now.measured;
  PetscCall(measure(present, solutionOf(_ts), now.measured));
  if (!std::isfinite(now.measured)) {
    std::string origin, left;
    now = {};
    if (!_settings.radius_function) PetscCall(_trace(0, origin, left));
    if (!origin.empty())
      return diverge("step " + std::to_string(present.step + 1) + " gives NaN or Inf: " + origin + ". " + left +
                     ". Check the right-hand side");
    return diverge("at time " + roughly(present.time) +
                   (_settings.radius_function
                        ? ", the function for the spectral radius has given none that is finite and not negative"
                        : ", the right-hand side gives NaN or Inf on the solution or very near it, so its spectral "
                          "radius is unknown. Check it, or give -ts_swept_spectral_radius"));
  }

  const bool has_trend = now.age > 0 && before > 0 && now.measured > 0;
  const double rate = has_trend ? std::log(now.measured / before) / static_cast<double>(now.age) : 0;
  const double least = rate < 0 ? least_levels / static_cast<double>(std::max<std::int64_t>(now.stages, 1)) : 1;
  const double most = std::clamp(4 * static_cast<double>(now.life), _error_control ? 2.0 : 1.0, longest_life);
  const double life = std::min(std::max(std::log(drift) / std::max(std::abs(rate), 1e-6), std::max(least, 1.0)), most);
  now.life = static_cast<std::int64_t>(life);
  // No rejection would mend a fixed step that passes through stiffer states than it starts from, as the last one did.
  const double recent = _error_control ? 0 : now.radius * std::pow(slowest_fall, static_cast<double>(now.age));
  now.radius = std::max(recent, now.measured * std::exp(std::clamp(rate * static_cast<double>(now.life), 0.0, 1.0)));

  if (!_error_control) lowerAlarms();
  now.age = 0;
  return PETSC_SUCCESS;
}

/// A fixed dt is divided by a whole number, so that the times which the program expects are still among the steps'.
PetscErrorCode StageController::cut(PetscReal dt, PetscReal most_dt) {
  const PetscReal shorter = _error_control ? most_dt : dt / std::ceil(dt / most_dt);
  const std::string cause = "the spectral radius is " + roughly(_stiffness.radius) + " at time " +
                            roughly(Clock::of(_ts).time) + ", so " + std::to_string(_settings.most_stages) +
                            " stages allow a dt of " + roughly(most_dt);
  if (shorter < StepControl::of(_ts).least_dt)
    return diverge(cause + ", which is below the least. Raise -ts_swept_max_stages, lower -ts_adapt_dt_min, or use an "
                           "implicit type");
  if (_report.cuts++ == 0 && !_error_control)
    PetscCall(PetscFPrintf(commOf(_ts), PETSC_STDERR,
                           "Warning: TSSWEPT cuts the fixed dt from %g to %g: %s. Raise -ts_swept_max_stages to keep "
                           "it.\n",
                           static_cast<double>(dt), static_cast<double>(shorter), cause.c_str()));
  return TSSetTimeStep(_ts, shorter);
}

PetscErrorCode StageController::prepare(Scheme &scheme) {
  if (_report.steps == 0 && Clock::of(_ts).time < std::exchange(_time_reached, PETSC_MIN_REAL)) startWatch();
  // A checkpoint from under error control has no alarms.
  if (_stiffness.age >= _stiffness.life || (!_error_control && _stiffness.alarms[0] == 0)) PetscCall(renew());
  if (Clock::of(_ts).reason < 0) return PETSC_SUCCESS;
  if (isGiven()) _stiffness.radius = _stiffness.measured = _settings.radius;
  const auto most = static_cast<int>(_settings.most_stages);
  const double radius = _stiffness.radius;
  if (const PetscReal dt = Clock::of(_ts).dt; dt * radius > (1 + 4 * PETSC_MACHINE_EPSILON) * _method.reach(most))
    PetscCall(cut(dt, static_cast<PetscReal>(_method.reach(most) / radius)));

  const int stages = _method.stagesFor(Clock::of(_ts).dt * radius, most);
  _stiffness.stages = stages;
  if (std::exchange(_stages, stages) != stages) scheme = _method.scheme(stages);
  return PETSC_SUCCESS;
}

Tolerance StageController::alarm() const {
  PetscInt fields = 1;
  (void)VecGetBlockSize(solutionOf(_ts), &fields);
  return {true, 0, 0, -1, {}, {}, fields, _stiffness.alarms};
}

PetscErrorCode StageController::accept(const Run &run, const Verdict &verdict, PetscInt from, PetscInt to,
                                       const CopyStep &copy) {
  _stiffness.age += to - from;
  _modes->count(to - from);
  _time_reached = run.times[to];
  _report.addSteps(to - from, _stages, _stiffness.radius);
  ByField errors{};
  for (PetscInt step = from; step < to && !_error_control; step++) {
    errors = verdict.field_errors[step];
    for (std::size_t c = 0; c < errors.size(); c++)
      _stiffness.largest_errors[c] = std::max(_stiffness.largest_errors[c], errors[c]);
  }
  const bool last = endsSolve(_ts, run.first_step + to, run.times[to]);
  if (!last && _modes->stepsToSample() > 0) return PETSC_SUCCESS;

  const Counted counted(_ts, _report.evaluations);
  std::string fault;
  PetscCall(provideWorkVec(_ts, _other));
  PetscCall(copy(to - 1, _other));
  PetscCall(_modes->sample({run.atEndOf(to), _stages, _other, solutionOf(_ts), errors, isEstimated()}, last, fault));
  return fault.empty() ? PETSC_SUCCESS : diverge(fault);
}

PetscErrorCode StageController::judge(const Run &run, const Verdict &verdict, PetscInt step, bool finite,
                                      const CopyStep &copy, StepController &controller, bool &passes) {
  const auto hasEnded = [&] { return Clock::of(_ts).reason < 0; };
  if (_error_control) {
    if (_stiffness.age > 0) _stiffness.life = _stiffness.age;
    PetscCall(controller.reject(run, step, verdict.errors[step - 1], passes));
    // If such a value begins at some time, ever shorter steps would creep towards that for good.
    const bool creeps = run.dt <= 1e3 * PETSC_MACHINE_EPSILON * std::abs(run.times[step]);
    if (!hasEnded() && (finite || !(passes || creeps))) return PETSC_SUCCESS;
    passes = false;
    return finite ? giveUp("misses the tolerance") : giveUpOnBadValue(run.dt);
  }
  PetscCall(provideWorkVec(_ts, _other));
  PetscCall(copy(step, _other));
  const ByField &errors = verdict.field_errors[step - 1];
  finite = finite && std::all_of(errors.begin(), errors.end(), [](double error) { return std::isfinite(error); });
  PetscCall(examine(run, errors, finite ? _other.get() : nullptr, passes));
  if (passes || hasEnded()) return PETSC_SUCCESS;
  PetscCall(controller.countAsRejected());
  return hasEnded() ? giveUp("is unstable") : PETSC_SUCCESS;
}

/// `result` is null if it is not finite. Unless the step passes or ends the solve, this raises the radius.
PetscErrorCode StageController::examine(const Run &run, const ByField &errors, Vec result, bool &passes) {
  double needed = isGiven() ? _settings.radius : INFINITY;
  if (result) PetscCall(measure(run.atEndOf(1), result, needed));
  const double reach = _method.reach(_stages);
  passes = false;
  if (result && (isGiven() || needed * run.dt <= reach)) {
    const Counted counted(_ts, _report.evaluations);
    ByField usual{};
    for (std::size_t c = 0; c < errors.size(); c++) {
      usual[c] = _stiffness.alarms[c] / leap;
      if (errors[c] > _stiffness.alarms[c]) _stiffness.alarms[c] = leap * errors[c];
    }
    std::string fault;
    PetscCall(_modes->examine({run.atEndOf(1), _stages, solutionOf(_ts), result, errors, isEstimated()}, usual,
                              _report.steps == 0, fault));
    passes = fault.empty();
    return passes ? PETSC_SUCCESS : diverge(fault);
  }
  if (isGiven() || (!std::isfinite(needed) && _stages == _settings.most_stages)) return giveUpOnBadValue(run.dt);
  // An unstable step may have led to a state that is far stiffer than the true one.
  _stiffness.radius = std::min(needed, 9 * reach / run.dt);
  if (!std::isfinite(needed))
    _stiffness.radius = std::min(_stiffness.radius, _method.reach(static_cast<int>(_settings.most_stages)) / run.dt);
  _stiffness.life = _stiffness.age + 1;
  return PETSC_SUCCESS;
}

PetscErrorCode StageController::giveUpOnBadValue(PetscReal dt) const {
  std::string origin, left;
  PetscCall(_trace(dt, origin, left));
  return giveUp("gives NaN or Inf" + (origin.empty() ? "" : " (" + origin + ")"), left + ". ");
}

PetscErrorCode StageController::giveUp(const std::string &fault, const std::string &left) const {
  const Clock now = Clock::of(_ts);
  return diverge("step " + std::to_string(now.step + 1) + ", from time " + roughly(now.time) + ", still " + fault +
                 ", with " + std::to_string(_stages) + " stages for a spectral radius of " +
                 roughly(_stiffness.radius) + ". " + left +
                 (isEstimated() ? "" : "The radius that was given may be too small. ") +
                 "If advection or waves rule the problem, a stabilised method does not suit it: use -ts_swept_method "
                 "rk. Otherwise check the right-hand side" +
                 (_error_control ? ", or raise -ts_max_reject" : ", or use -ts_adapt_type basic"));
}

PetscErrorCode StageController::diverge(const std::string &text) const {
  return failSolve(_ts, _report.failure = text);
}

} // namespace tsswept
