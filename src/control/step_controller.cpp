#include "control/step_controller.hpp"

#include "petsc/step_control.hpp"
#include "petsc/time_loop.hpp"
#include "petsc/ts_fields.hpp"
#include "system/quiet_floats.hpp"

#include <cmath>

namespace tsswept {
namespace {

constexpr std::int64_t useful_per_wasted_step = 5;
/// At the end of a hold, dt may have fallen behind by this factor.
constexpr double lag = 1.15;
/// An error that grows by more than this per step is taken for an instability.
constexpr double unstable_growth = 1.03;
constexpr std::int64_t longest = 1 << 12;

} // namespace

PetscInt StepController::remaining() const {
  const StepControl control = StepControl::of(_ts);
  const PetscReal dt = Clock::of(_ts).dt;
  if (dt < control.least_dt || dt > control.most_dt) return 1;
  return static_cast<PetscInt>(std::max<std::int64_t>(length() - _hold.held, 1));
}

/// One change of the speed tends to bring more, and the rest of a run is then lost.
PetscInt StepController::worthTrying(const CflRule &cfl) const {
  const PetscInt step = Clock::of(_ts).step, most = cfl.stepsToRenewal(step);
  return _last_cut && step - *_last_cut < most ? std::min(most, std::max<PetscInt>(4 * (step - *_last_cut), 8)) : most;
}

PetscReal StepController::below(double ceiling, PetscReal most_dt) const {
  return static_cast<PetscReal>(std::clamp<double>(ceiling, StepControl::of(_ts).least_dt, most_dt));
}

void StepController::startHold(std::int64_t length) {
  // Two steps are always allowed, or a short solve would never sweep.
  _hold.length = std::clamp<std::int64_t>(length, 1, _hold.credit < 0 ? 1 : _hold.credit / useful_per_wasted_step + 2);
  _hold.held = 0;
}

/// This is what TSADAPTBASIC would choose if it might grow without bound.
PetscReal StepController::proposal(PetscReal dt, PetscReal error) const {
  const StepControl control = StepControl::of(_ts);
  if (error == 0) return control.most_dt;
  const auto order = static_cast<PetscReal>(_petsc.description().order);
  return std::min(dt * std::max(control.safety * PetscPowReal(error, -1 / order), control.least_factor),
                  control.most_dt);
}

void StepController::endHold(PetscReal dt, PetscReal most_dt) {
  const QuietFloats quiet; // No ceiling and no limit on dt are the largest number.
  const PetscReal wish = proposal(dt, static_cast<PetscReal>(_hold.last_error));
  // Below a true stability limit the error dies away within a few steps. If it has not, the ceiling was a mistake.
  if (_hold.held >= 12 && _hold.last_error > 0.05 && wish > lag * _hold.ceiling) _hold.relief = lag - 1;
  _hold.ceiling = _hold.ceiling > 4 * dt ? DBL_MAX : _hold.ceiling * (1 + _hold.relief);
  _hold.relief = std::min(1.5 * _hold.relief, 1.0);

  const double change = std::min<double>({wish, _hold.ceiling, most_dt}) / dt;
  const auto most = static_cast<double>(std::min(std::max(_hold.length, 2 * _hold.held), longest));
  const double lagging = change > 1 ? static_cast<double>(_hold.held) * std::log(lag) / std::log(change) : most;
  startHold(static_cast<std::int64_t>(std::min(most, lagging + 0.5)));
}

PetscErrorCode StepController::accept(const Run &run, const Verdict &verdict, PetscInt from, PetscInt to, bool alone) {
  const StepControl control = StepControl::of(_ts);
  PetscBool accept = PETSC_TRUE;
  _rejections = 0;
  if (run.controlled()) _hold.last_dt = run.dt;
  if (!run.errorControl()) {
    const PetscReal wish = run.cfl ? run.cfl->next(run.first_step + to, run.dt, verdict.limits[to - 1]) : run.dt;
    if (wish != run.dt && to < run.steps()) _last_cut = run.first_step + to;
    return ask(run, to, {}, wish, control.least_dt, control.most_dt, accept);
  }
  if (_chosen_dt) return TSSetTimeStep(_ts, *std::exchange(_chosen_dt, {}));

  const bool holds = !alone && to - from < remaining() && keepsTimeStep(_ts, run.times[to], run.dt);
  _hold.held += to - from;
  const PetscReal error = verdict.errors[to - 1];
  _hold.last_error = error;
  if (!alone) _hold.credit += to - from;
  if (holds) return ask(run, to, error, run.dt, run.dt, run.dt, accept);
  const PetscReal most_dt = run.cfl ? run.cfl->aim(control.most_dt, verdict.limits[to - 1]) : control.most_dt;
  if (alone) _hold.ceiling = DBL_MAX;
  if (alone) startHold(1);
  else endHold(run.dt, most_dt);
  return ask(run, to, error, run.dt, control.least_dt, below(_hold.ceiling, most_dt), accept);
}

PetscErrorCode StepController::reject(const Run &run, PetscInt step, PetscReal error, bool &passes) {
  const StepControl control = StepControl::of(_ts);
  // An unstable dt looks harmless for some steps, and so would be proposed again at once. A stabilised method
  // has no such dt.
  const bool unstable = !isStabilised(_petsc.family()) && _hold.held > 0 && error > unstable_growth * _hold.last_error;
  const double ceiling = unstable ? 0.95 * run.dt : _hold.ceiling;
  PetscBool accept = _rejections == 0 ? PETSC_TRUE : PETSC_FALSE; // It tells the adaptor how the last attempt went.
  PetscCall(ask(run, step, error, run.dt, control.least_dt, below(ceiling, control.most_dt), accept));
  if ((passes = accept)) {
    _chosen_dt = Clock::of(_ts).dt;
    startHold(1);
    return TSSetTimeStep(_ts, run.dt);
  }

  _hold.ceiling = ceiling;
  if (unstable) _hold.relief = 0.002;
  return countAsRejected();
}

PetscErrorCode StepController::shorten(const CflRule &cfl, PetscReal limit) {
  const Clock now = Clock::of(_ts);
  PetscCheck(limit < no_limit, commOf(_ts), PETSC_ERR_ARG_WRONGSTATE,
             "-ts_swept_cfl needs a limit, but none was given for step %" PetscInt_FMT
             ". Call TSSetCFLTimeLocal() in every call of the right-hand side or the first substep; for a lambda, use "
             "tsswept::setCFLLimit()",
             now.step);
  PetscCheck(limit > 0, commOf(_ts), PETSC_ERR_ARG_OUTOFRANGE,
             "The CFL limit for step %" PetscInt_FMT
             ", at time %g, is zero, negative or NaN. Give TSSetCFLTimeLocal() the "
             "least of cell size over wave speed. If the solution has blown up, lower -ts_swept_cfl",
             now.step, static_cast<double>(now.time));
  PetscCheck(cfl.admits(cfl.retry(limit), limit), commOf(_ts), PETSC_ERR_NOT_CONVERGED,
             "The CFL limit for step %" PetscInt_FMT " allows a dt of %g, but the least is %g. Lower -ts_adapt_dt_min",
             now.step, static_cast<double>(cfl.number * limit), static_cast<double>(cfl.least_dt));
  _last_cut = now.step;
  PetscCall(TSSetTimeStep(_ts, cfl.retry(limit)));
  return countAsRejected();
}

PetscErrorCode StepController::countAsRejected() {
  const StepControl control = StepControl::of(_ts);
  _hold.credit -= useful_per_wasted_step * (length() - std::max<std::int64_t>(_hold.held, 1));
  startHold(_hold.held > 0 ? length() / 2 : 1);
  countRejection(_ts);
  const bool too_many = ++_rejections > control.most_rejections && control.most_rejections >= 0;
  return too_many ? TSSetConvergedReason(_ts, TS_DIVERGED_STEP_REJECTED) : PETSC_SUCCESS;
}

/// Puts a step of the run before the adaptor, which sets the next dt within the given bounds, and meets final times.
PetscErrorCode StepController::ask(const Run &run, PetscInt step, std::optional<PetscReal> error, PetscReal wish,
                                   PetscReal least_dt, PetscReal most_dt, PetscBool &accept) {
  const PetscStepper::Description &method = _petsc.description();
  Clock clock = Clock::of(_ts);
  clock.step = run.first_step + step - 1;
  clock.time = run.times[step - 1];
  clock.dt = run.dt;
  clock.set(_ts);
  const char *const tableau = _petsc.family() == TS_SWEPT_METHOD_RK ? method.name.c_str() : nullptr;
  return askAdaptor(_ts, {tableau, method.order, method.stages, error, wish}, least_dt, most_dt, accept);
}

} // namespace tsswept
