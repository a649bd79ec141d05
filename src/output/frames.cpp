#include "output/frames.hpp"

#include "petsc/clock.hpp"
#include "petsc/ts_fields.hpp"

namespace tsswept {

PetscErrorCode Frames::write(const Visit &visit, const OutputSettings &settings, Stepper &stepper) {
  OutputGrid grid;
  bool goes_on = true;

  PetscFunctionBegin;
  PetscCall(grid.find(visit.ts, visit.solution));
  if (!series.isOpen()) PetscCall(open(visit.ts, settings, grid, goes_on));
  if (settings.series_period > 0) PetscCall(writeByPeriod(visit, {settings.series_period}, grid, stepper));
  else PetscCall(writeByInterval(visit, settings.series_interval, grid, !goes_on));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Frames::open(TS ts, const OutputSettings &settings, const OutputGrid &grid, bool &goes_on) {
  PetscFunctionBegin;
  // A new TS replaces the series, unless a checkpoint of the earlier one may still need it.
  const bool replaces = _inherited && (settings.checkpoint.empty() || !series.fits(grid.shape));
  if (_checkpoint) PetscCall(series.resume(ts, settings.series, grid, *_checkpoint, _precious));
  else if (series.path() == settings.series && !replaces) PetscCall(series.reopen(ts, grid));
  else PetscCall(series.begin(ts, settings.series, grid, settings.resume));
  goes_on = _checkpoint && !series.isEmpty();
  _checkpoint.reset();
  _inherited = false;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Frames::writeByInterval(const Visit &visit, PetscInt interval, const OutputGrid &grid,
                                       bool needs_frame) {
  const Clock clock = Clock::of(visit.ts);
  TSExactFinalTimeOption ending = TS_EXACTFINALTIME_UNSPECIFIED;

  PetscFunctionBegin;
  PetscCall(TSGetExactFinalTime(visit.ts, &ending));
  // The series ends at the final time: the interpolated solution follows, as step -1.
  const bool overshoots = visit.last && ending == TS_EXACTFINALTIME_INTERPOLATE && visit.time > clock.max_time;
  // A stop adds no frame, so that the series becomes that of an unbroken run.
  const bool due = needs_frame || (visit.last && !visit.stopped) || isMultiple(visit.step, interval);
  if (due && (!overshoots || series.isEmpty())) PetscCall(series.write(grid, visit.solution, clock.step, visit.time));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/// A multiple beyond the final time waits for a solve that goes further, which still has the step.
PetscErrorCode Frames::writeByPeriod(const Visit &visit, const Period &period, const OutputGrid &grid,
                                     Stepper &stepper) {
  constexpr double most_per_step = 1e5;
  const Clock clock = Clock::of(visit.ts);
  const bool on_multiple = period.isOnMultiple(clock.step, clock.time);
  const bool passes = period.endsIn(clock.step, clock.previous, clock.time);
  KeptStep step;
  Owned<Vec> values;

  PetscFunctionBegin;
  if (visit.step < 0 || wasRolledBack(visit.ts) || !(passes || on_multiple)) PetscFunctionReturn(PETSC_SUCCESS);
  if (passes && !(visit.first && series.isEmpty())) PetscCall(stepper.lastStep(step));
  if (step.start && std::abs(step.instant.start + step.instant.dt - clock.time) > 0.01 * step.instant.dt)
    step = {}; // The program has set the time.
  const double reached = period.count(clock.step, clock.time);
  if (!step.first_slope) { // Substeps have nothing between their steps.
    const bool due = visit.first ? on_multiple : passes && clock.reason >= 0;
    const auto time = static_cast<PetscReal>(on_multiple ? reached * period.length : clock.time);
    PetscFunctionReturn(due ? series.write(grid, visit.solution, clock.step, time) : PETSC_SUCCESS);
  }

  double done = period.count(clock.step - 1, step.instant.start);
  if (const double written = period.count(clock.step, series.lastTime()); !series.isEmpty() && written <= reached)
    done = std::max(done, written);
  const double count = period.count(clock.step, std::min(clock.time, clock.max_time)) - done;
  PetscCheck(count <= most_per_step, commOf(visit.ts), PETSC_ERR_ARG_OUTOFRANGE,
             "-ts_swept_series_period %g asks for %g frames within one step. Give a longer period", period.length,
             count);
  PetscCall(VecDuplicate(visit.solution, values.out()));
  for (int frame = 1; frame <= count; frame++) {
    const auto time = static_cast<PetscReal>((done + frame) * period.length);
    // A frame on a step shows what the monitors see, after the hooks.
    const bool on_step = on_multiple && done + frame == reached;
    if (!on_step) PetscCall(step.interpolate(time, values));
    PetscCall(series.write(grid, on_step ? visit.solution : values.get(), clock.step, time));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

} // namespace tsswept
