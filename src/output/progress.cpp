#include "output/progress.hpp"

#include "output/root.hpp"
#include "petsc/time_loop.hpp"

#include <algorithm>
#include <cmath>
#include <cstdio>

namespace tsswept {

PetscErrorCode Progress::setSeconds(TS ts, PetscReal seconds) {
  PetscFunctionBegin;
  if (seconds == static_cast<PetscReal>(PETSC_DEFAULT)) seconds = default_seconds;
  PetscCheck(seconds >= 0, commOf(ts), PETSC_ERR_ARG_OUTOFRANGE,
             "-ts_swept_progress is %g. Give the seconds between lines, or 0 for no lines",
             static_cast<double>(seconds));
  _seconds = seconds;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Progress::begin(TS ts) {
  PetscFunctionBegin;
  _prints = isRoot(commOf(ts));
  _last.clock = MPI_Wtime();
  PetscCall(TSGetStepNumber(ts, &_last.step));
  PetscCall(TSGetTime(ts, &_last.time));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Progress::report(TS ts, PetscInt step, PetscReal time) {
  PetscReal max_time;
  const char *prefix;

  PetscFunctionBegin;
  if (!_prints || _seconds == 0) PetscFunctionReturn(PETSC_SUCCESS);
  const double clock = MPI_Wtime(), elapsed = clock - _last.clock;
  if (elapsed < _seconds || step <= _last.step) PetscFunctionReturn(PETSC_SUCCESS);

  PetscCall(TSGetMaxTime(ts, &max_time));
  PetscCall(TSGetOptionsPrefix(ts, &prefix));
  const double rate = static_cast<double>(step - _last.step) / elapsed;
  double left = static_cast<double>(finalStep(ts) - step) / rate;
  if (max_time < PETSC_MAX_REAL && time > _last.time)
    left = std::min<double>(left, (max_time - time) / (time - _last.time) * elapsed);
  left = std::round(std::max(left, 0.0));
  PetscCall(PetscPrintf(
      PETSC_COMM_SELF, "%s%sTSSWEPT step %" PetscInt_FMT ", time %g, %.4g steps/s, %.0f:%02d:%02d left\n",
      prefix ? prefix : "", prefix ? " " : "", step, static_cast<double>(time), rate, std::floor(left / 3600),
      static_cast<int>(std::fmod(left, 3600) / 60), static_cast<int>(std::fmod(left, 60))));
  (void)std::fflush(PETSC_STDOUT);
  _last = {clock, step, time};
  PetscFunctionReturn(PETSC_SUCCESS);
}

} // namespace tsswept
