#include "petsc/time_loop.hpp"

#include "petsc/time_span.hpp"
#include "system/loader.hpp"

#include <petsc/private/tsimpl.h>

#include <algorithm>
#include <cstring>
#include <dlfcn.h>
#include <map>
#include <unwind.h>

namespace tsswept {

namespace {

/// The library that holds PETSc's TS, found by a string of its own.
LoadedObject libraryOf(TS ts) { return LoadedObject::holding(asObject(ts)->class_name); }

} // namespace

bool isPetscsMonitor(TS ts, const void *monitor) {
  static std::map<const void *, bool> known;
  const auto [entry, is_new] = known.try_emplace(monitor);
  if (Dl_info symbol{}; is_new && dladdr(monitor, &symbol) && symbol.dli_saddr == monitor)
    entry->second = libraryOf(ts).holds(monitor) && std::strncmp(symbol.dli_sname, "TSMonitor", 9) == 0;
  return entry->second;
}

// The TS does not record this, and ops->solve, which would tell, replaces TSSolve()'s whole loop and cannot set the
// solve time after an interpolation. So look at the call stack. Where that fails the answer is no, which is safe.
bool StepCaller::isSolve(TS ts, const void *frame) {
  static const void *const solve = libraryOf(ts).definitionOf("TSSolve"), *const step =
                                                                              libraryOf(ts).definitionOf("TSStep");
  const auto *const words = static_cast<const volatile std::uintptr_t *>(frame);
  if (_place > 0 && words[_place] == _return_address) return _is_solve;

  struct Search {
    int frames_left = 12;
    bool above_step = false, found = false;
    std::uintptr_t return_address = 0, end_of_step = 0;
  } search;
  _Unwind_Backtrace(
      [](_Unwind_Context *context, void *given) {
        Search &state = *static_cast<Search *>(given);
        const auto *const function = reinterpret_cast<const void *>(_Unwind_GetRegionStart(context));
        state.found = function == solve;
        if (state.above_step) state.return_address = _Unwind_GetIP(context);
        if (state.above_step) state.end_of_step = _Unwind_GetCFA(context);
        if (state.found || state.above_step || --state.frames_left == 0) return _URC_END_OF_STACK;
        state.above_step = function == step;
        return _URC_NO_REASON;
      },
      &search);

  const auto start = reinterpret_cast<std::uintptr_t>(frame);
  _place = search.end_of_step > start ? (search.end_of_step - start) / sizeof *words - 1 : 0;
  while (_place > 0 && words[_place] != search.return_address) _place--;
  _return_address = search.return_address;
  return _is_solve = search.found;
}

const void *framesOfProgram(TS ts) {
  static const void *const solve = libraryOf(ts).definitionOf("TSSolve"), *const step =
                                                                              libraryOf(ts).definitionOf("TSStep");
  struct Search {
    bool above_step = false;
    _Unwind_Word found = 0;
  } search;
  _Unwind_Backtrace(
      [](_Unwind_Context *frame, void *context) {
        Search &state = *static_cast<Search *>(context);
        const auto *const function = reinterpret_cast<const void *>(_Unwind_GetRegionStart(frame));
        if (state.above_step && function != solve) state.found = _Unwind_GetCFA(frame);
        state.above_step = state.above_step || function == step;
        return state.found ? _URC_END_OF_STACK : _URC_NO_REASON;
      },
      &search);
  return reinterpret_cast<const void *>(search.found);
}

PetscInt finalStep(TS ts) {
#if PETSC_VERSION_GE(3, 24, 0)
  if (ts->run_steps < ts->max_steps - ts->start_step) return ts->start_step + ts->run_steps;
#endif
  return ts->max_steps;
}

bool endsSolve(TS ts, PetscInt step, PetscReal time) { return step >= finalStep(ts) || time >= ts->max_time; }

bool keepsTimeStep(TS ts, PetscReal time, PetscReal dt) {
  if (ts->exact_final_time != TS_EXACTFINALTIME_MATCHSTEP) return true;
  if (stepPutAside(ts) != 0) return false;
  return nextTarget(ts) - time > (ts->adapt->matchstepfac[1] + ts->adapt->matchstepfac[0]) * dt;
}

/// These are the conditions of TSAdaptChoose(), to the last bit.
bool keepsFixedTimeStep(TS ts, PetscReal time, PetscReal dt) {
  if (keepsTimeStep(ts, time, dt)) return true;
  if (hasTimeSpan(ts) || stepPutAside(ts) != 0) return false;
  const PetscReal end = time + dt, left = ts->max_time - time;
  const PetscReal *const factors = ts->adapt->matchstepfac;
  return end == ts->max_time || (end < ts->max_time && dt * factors[1] <= left && dt * (1 + factors[0]) <= left);
}

bool mayResize(TS ts) {
#if PETSC_VERSION_GE(3, 20, 0)
  return ts->resizesetup != nullptr;
#else
  return false;
#endif
}

} // namespace tsswept
