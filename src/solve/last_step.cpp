#include "solve/last_step.hpp"

#include "petsc/interposed.hpp"
#include "petsc/stand_in.hpp"
#include "petsc/ts_fields.hpp"

namespace tsswept {

using Maker = KeptStep::Maker;

void LastStep::forget() {
  if (std::exchange(_source, Source::None) == Source::Queue) return; // Nothing is held here.
  _kept = {};
  _petscs_last.reset();
}

void LastStep::begin(Source source, Maker maker) {
  _source = source;
  _kept.maker = maker;
  _has_stages = source == Source::Petsc;
  (void)VecGetSize(solutionOf(_ts), &_size);
}

void LastStep::takenBy(const StepQueue &queue, Maker maker) {
  _queue = &queue;
  begin(Source::Queue, maker);
}

void LastStep::adopt(KeptStep step) {
  forget();
  if (step.start) begin(Source::Checkpoint, step.maker);
  _kept = std::move(step);
}

LastSlope::Restored LastStep::restored() const {
  if (_source != Source::Checkpoint) return {};
  const bool reused = _kept.late_slope && std::abs(_kept.late - 1) < 1e-5;
  return {reused ? Owned<Vec>::share(_kept.late_slope) : Owned<Vec>{}, _kept.instant};
}

PetscErrorCode LastStep::keep(Vec values, Owned<Vec> &copy) const {
  PetscCall(provideWorkVec(_ts, copy));
  return copyValues(values, copy);
}

/// PETSc has no function that gives the slopes, so they are copied as the right-hand side returns them.
PetscErrorCode LastStep::takeByPetsc(Vec first_slope, const std::function<PetscErrorCode()> &take) {
  const Clock before = Clock::of(_ts);
  const bool reuses = _context.petsc.description().reuses_last_slope;
  const bool whole = _context.observers.mayKeep(before.step + 1, before.time, before.time + before.dt);
  if (!first_slope && reuses && isPetscs() && !restartsStep(_ts) && !wasRolledBack(_ts)) first_slope = _petscs_last;
  _kept = {Maker::Petsc, presentOf(_ts), isPetscs() ? std::move(_kept.start) : Owned<Vec>{}, {}, {}, {}};
  begin(Source::Petsc, Maker::Petsc);
  if (whole || _context.petsc.family() != TS_SWEPT_METHOD_RK) PetscCall(keep(solutionOf(_ts), _kept.start));
  if (whole && first_slope) PetscCall(keep(first_slope, _kept.first_slope));
  _petscs_last.reset();
  if (!whole && !(reuses && _context.outputs.settings().writes())) return take();

  PetscReal latest = 0;
  Vec last = nullptr;
  const Interposed watch(_ts, [&](PetscReal time, Vec slope, const Interposed::Call &call) {
    PetscCall(call());
    last = slope;
    if (const PetscReal dt = Clock::of(_ts).dt; std::exchange(_kept.instant.dt, dt) != dt) latest = 0; // a rejection
    const PetscReal fraction = (time - before.time) / _kept.instant.dt;
    if (whole && time == before.time && !_kept.first_slope) PetscCall(keep(slope, _kept.first_slope));
    if (!whole || !(reuses ? time != before.time : Scheme::isLater(fraction, latest))) return PETSC_SUCCESS;
    latest = fraction;
    _kept.late = reuses ? 1 : fraction;
    return keep(slope, _kept.late_slope);
  });
  PetscCall(take());
  if (reuses && last) _petscs_last = Owned<Vec>::share(last);
  return whole && Clock::of(_ts).reason >= 0 ? keep(solutionOf(_ts), _kept.result) : PETSC_SUCCESS;
}

PetscErrorCode LastStep::lastStep(KeptStep &step) {
  PetscInt size = 0;
  step = {};
  PetscCall(VecGetSize(solutionOf(_ts), &size));
  if (_source == Source::None || size != _size) return PETSC_SUCCESS;
  if (_source == Source::Queue) PetscCall(_queue->describeLastStep(step));
  step.maker = _kept.maker;
  if (_source == Source::Queue || !_kept.result) return PETSC_SUCCESS;
  const auto share = [](Vec vec) { return vec ? Owned<Vec>::share(vec) : Owned<Vec>{}; };
  step = {_kept.maker,
          _kept.instant,
          share(_kept.start),
          share(_kept.result),
          share(_kept.first_slope),
          share(_kept.late_slope),
          _kept.late};
  return PETSC_SUCCESS;
}

PetscErrorCode LastStep::copy(End end, Vec to) const {
  if (_source == Source::Queue) return _queue->copyLastStep(end, to);
  if (end == End::Before) return VecCopy(_kept.start, to);
  return VecCopy(_kept.maker == Maker::Petsc ? solutionOf(_ts) : _kept.result.get(), to);
}

PetscErrorCode LastStep::interpolate(PetscReal time, Vec result) {
  const PetscStepper &petsc = _context.petsc;
  if (_source == Source::None) return VecCopy(solutionOf(_ts), result);
  if (petsc.family() == TS_SWEPT_METHOD_RK &&
      (_kept.maker == Maker::Petsc || !petsc.description().linear_interpolation)) {
    PetscCall(recoverStages());
    return petsc.operations().interpolate(_ts, time, result);
  }
  Owned<Vec> start;
  PetscCall(VecDuplicate(result, start.out()));
  PetscCall(copy(End::Before, start));
  PetscCall(copy(End::After, result));
  const Clock now = Clock::of(_ts);
  const PetscReal back = (now.time - time) / (now.time - now.previous);
  // At a fixed dt, a rough solution has slopes that say nothing of a stabilised step.
  Vec slope = _kept.maker == Maker::Stabilised ? _kept.late_slope.get() : nullptr;
  if (_kept.maker == Maker::Stabilised && _source == Source::Queue) PetscCall(_slope.get(_ts, slope));
  if (!slope) return VecAXPBY(result, back, 1 - back, start);
  // The parabola with that slope errs by less than the step's estimate.
  return VecAXPBYPCZ(result, back * back, (back - 1) * (now.time - time), 1 - back * back, start, slope);
}

PetscErrorCode LastStep::rollBack() {
  const auto petscs = _context.petsc.operations().roll_back;
  if (isPetscs() && _context.petsc.family() == TS_SWEPT_METHOD_RK) return petscs ? petscs(_ts) : PETSC_SUCCESS;
  if (_source == Source::Checkpoint) return setStateToRollBackTo(_ts, _kept.start);
  PetscCheck(_source != Source::None, commOf(_ts), PETSC_ERR_ARG_WRONGSTATE, "There is no step to roll back");
  return rollback_has_copy ? PETSC_SUCCESS : copy(End::Before, solutionOf(_ts));
}

PetscErrorCode LastStep::recoverStages() {
  PetscCall(_context.petsc.setUp());
  if (_source == Source::None || _has_stages) return PETSC_SUCCESS;
  const bool restored = _source == Source::Checkpoint;
  Owned<Vec> redone, taken, first_slope;
  PetscCall(VecDuplicate(solutionOf(_ts), redone.out()));
  PetscCall(VecDuplicate(solutionOf(_ts), taken.out()));
  PetscCall(copy(End::Before, redone));
  PetscCall(restored ? VecCopy(_kept.result, taken) : copy(End::After, taken));
  if (!restored) PetscCall(_queue->reusedSlope(redone, first_slope));
  PetscCall(_context.petsc.redo(during(Clock::of(_ts), restored ? _kept.instant : _queue->lastStep()), redone,
                                restored ? _kept.first_slope : first_slope));

  PetscReal size = 0, difference = 0;
  PetscCall(VecAXPY(redone, -1, taken));
  PetscCall(VecNorm(taken, NORM_INFINITY, &size));
  PetscCall(VecNorm(redone, NORM_INFINITY, &difference));
  PetscCheck(difference <= 1e4 * PETSC_MACHINE_EPSILON * size, commOf(_ts), PETSC_ERR_ARG_WRONGSTATE,
             "TSSWEPT keeps no stages, and cannot compute those of the last step again, because the right-hand side "
             "has changed since. %s",
             restored ? "Give the restarted program the equation and the method that it had at the checkpoint, or let "
                        "it take a step first"
                      : "Interpolate or get the stages before you change it, or use -ts_type rk");
  _has_stages = true;
  return PETSC_SUCCESS;
}

} // namespace tsswept
