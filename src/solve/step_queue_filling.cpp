// Has runs computed until one is right and, under error control, has a good step.
#include "petsc/step_control.hpp"
#include "petsc/ts_fields.hpp"
#include "solve/step_queue.hpp"

namespace tsswept {
namespace {

bool isFailure(Fault fault) {
  return fault == Fault::FailsAtHome || fault == Fault::FailsOnBox || fault == Fault::Crashes;
}

} // namespace

PetscErrorCode StepQueue::attemptRun(PetscInt most_steps, bool exact, Outcome &outcome) {
  Request request;
  request.continues = _steps_handed_out > 0 && _position == _run.steps();
  planRun(most_steps);
  PetscCall(makeRequest(exact, request));
  _choice = request.choice;
  PetscCall(_executor.advance(_run, request, outcome));
  countEvaluations(_ts, static_cast<PetscInt>(_executor.workspace.engine().work.levels));
  _context.report.add(_executor.workspace, request.choice);
  if (request.consult && !errorControl() && !outcome.finding && outcome.last_finite > 0)
    _finite.last_finite = _run.first_step + outcome.last_finite;
  return PETSC_SUCCESS;
}

/// Tries until it has a run that is right, or an obstacle in the outcome. The solution Vec still holds the start.
PetscErrorCode StepQueue::computeRun(PetscInt most_steps, Outcome &outcome) {
  const StepControl control = StepControl::of(_ts);
  const bool beyond_limits = errorControl() && (now().dt < control.least_dt || now().dt > control.most_dt);
  if (whySingleSteps() || beyond_limits) most_steps = 1;
  const bool on_probation = now().step < _probation_end;
  // The first step goes alone, because a forcing that starts from zero would hide a cursor at the start.
  if (on_probation) most_steps = _steps_handed_out == 0 ? 1 : std::min(most_steps, _probation_end - now().step);
  bool exact = on_probation || _executor.remembers();
  Finding suspicion; // of the swept rule's boxes, while the exact halo takes the steps again

  for (outcome.finding = std::exchange(_executor.pending, {});;) {
    Finding &finding = outcome.finding;
    if (isNeed(finding.fault)) {
      PetscCall(_executor.workspace.learn(presentOf(_ts), finding));
      _position = -1;
      suspicion = {};
    }
    if (finding) return PETSC_SUCCESS;
    PetscCall(attemptRun(most_steps, exact, outcome));

    const Guard *const guard = _executor.workspace.guard();
    const bool provable = guard && !guard->inOrder(_choice) && _context.settings.check != TS_SWEPT_CHECK_NONE;
    if (isFailure(finding.fault) && _run.steps() > 1) { // PETSc might never get that far
      if (provable && finding.step == _run.first_step) {
        suspicion = finding;
        exact = true;
      }
      if (errorControl()) _length_control.discard(_run.steps());
      most_steps = errorControl() ? 1 : std::clamp<PetscInt>(finding.step - _run.first_step, 1, _run.steps() - 1);
      finding = {};
    } else if (provable && (isFailure(finding.fault) || (!finding && outcome.last_finite < _run.steps()))) {
      suspicion = finding ? finding : Finding(Fault::BlockArray, _run.first_step);
      exact = true;
      finding = {};
    } else if (!finding) {
      break;
    }
  }
  if (!_executor.pending && outcome.last_finite == _run.steps()) _executor.pending = suspicion;
  if (!_executor.pending || isNeed(_executor.pending.fault)) return PETSC_SUCCESS;
  _context.report.by_petsc = true; // from the end of this run, if there is more to do
  return _context.report.fallBack(_ts, _context.settings, _executor.explain(_executor.pending));
}

PetscErrorCode StepQueue::computeFixedSteps(Outcome &outcome) {
  PetscCall(computeRun(mostFixedSteps(), outcome));
  if (outcome.finding) return PETSC_SUCCESS;
  _stops = stopsWithin(_run.steps());
  _diverges = outcome.last_finite < _run.steps();
  while (!_stops.empty() && _stops.back() > outcome.last_finite) _stops.pop_back();
  return PETSC_SUCCESS;
}

PetscErrorCode StepQueue::computeControlledSteps(Outcome &outcome) {
  const StepControl control = StepControl::of(_ts);
  PetscBool accept = PETSC_TRUE; // tells the adaptor whether the last attempt has failed as well
  PetscInt good = 0;
  for (PetscInt rejections = 0; good == 0;) {
    PetscCall(computeRun(
        std::min({_length_control.length(), _context.settings.lookahead, mostKeptSteps(), mostUnseenSteps()}),
        outcome));
    if (outcome.finding) return PETSC_SUCCESS;
    _errors = outcome.errors;
    good = static_cast<PetscInt>(std::find_if(_errors.begin(), _errors.end(), [](PetscReal e) { return e > 1; }) -
                                 _errors.begin());
    const bool finite = _run.steps() == 1 ? outcome.last_finite == 1 : _errors[0] < PetscReal(1e9);
    if (_run.steps() == 1 && !finite) {
      _diverges = true;
      return PETSC_SUCCESS;
    }
    if (good > 0) break;
    _length_control.discard(_run.steps());
    if (!finite) continue; // a single step will tell what went wrong
    PetscCall(askAdaptor(1, control.least_dt, control.most_dt, accept));
    if (accept) { // at its least dt
      _chosen_dt = now().dt;
      PetscCall(TSSetTimeStep(_ts, _run.dt));
      good = 1;
    } else if (countRejection(_ts); ++rejections > control.most_rejections && control.most_rejections >= 0) {
      return TSSetConvergedReason(_ts, TS_DIVERGED_STEP_REJECTED);
    }
  }

  _stops = stopsWithin(good);
  PetscCall(_executor.workspace.engine().deliver(kernel().takeParcels({_stops.begin(), _stops.end()})));
  if (good < _run.steps()) _executor.markStale();
  if (outcome.cut_short && good < _run.steps()) PetscCall(_executor.verifyUpTo(_run, good, outcome.finding));
  if (outcome.finding) {
    _stops.clear();
    _executor.pending = outcome.finding;
    return computeControlledSteps(outcome);
  }

  // Where every step comes alone, dt is the adaptor's alone too, and the steps are TSRK's.
  const RunLength::Rule rule{control.safety, control.least_factor, control.most_dt, _context.petsc.description().order};
  _next_dt_bound = control.most_dt;
  if (!whySingleSteps() && !_chosen_dt) {
    _next_dt_bound = std::max(_length_control.conclude(rule, _run.dt, _errors, good), control.least_dt);
    if (good < _run.steps()) countRejection(_ts);
  }
  _finite.last_finite = _run.first_step + good;
  return PETSC_SUCCESS;
}

/// Puts a step of the run before the adaptor, which sets the next dt within the given bounds, and meets final times.
PetscErrorCode StepQueue::askAdaptor(PetscInt step, PetscReal least_dt, PetscReal most_dt, PetscBool &accept) {
  const PetscStepper::Description &method = _context.petsc.description();
  Clock clock = now();
  clock.step = _run.first_step + step - 1;
  clock.time = _run.times[step - 1];
  clock.dt = _run.dt;
  clock.set(_ts);
  TakenStep taken{
      _context.petsc.family() == TS_SWEPT_METHOD_RK ? method.name.c_str() : nullptr, method.order, method.stages, {}};
  if (errorControl()) taken.error = _errors[step - 1];
  return tsswept::askAdaptor(_ts, taken, least_dt, most_dt, accept);
}

} // namespace tsswept
