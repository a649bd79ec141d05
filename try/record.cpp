#include "record.hpp"

#include <dlfcn.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <fstream>
#include <iomanip>

namespace tsswept_try {
namespace {

PetscErrorCode copyValues(TS ts, Vec u, std::vector<double> &values) {
  if (!u) PetscCall(TSGetSolution(ts, &u));
  if (!u) return PETSC_SUCCESS; // PETSc will refuse the call.
  const PetscScalar *array = nullptr;
  PetscInt length = 0;
  PetscCall(VecGetLocalSize(u, &length));
  PetscCall(VecGetArrayRead(u, &array));
  const auto *reals = reinterpret_cast<const PetscReal *>(array);
  values.assign(reals, reals + parts * length);
  return VecRestoreArrayRead(u, &array);
}

/// A record that is cut short could pass for agreement, so a failure ends the program.
void close(std::ofstream &file, const std::string &path) {
  file.close();
  if (file) return;
  std::fprintf(stderr, "tsswept-try: cannot write %s. Give --scratch a folder with room that all ranks see\n",
               path.c_str());
  std::_Exit(EXIT_FAILURE);
}

template <class Items> void writeItems(const std::string &path, const Items &items) {
  std::ofstream file(path, std::ios::binary);
  file.write(reinterpret_cast<const char *>(items.data()), items.size() * sizeof items[0]);
  close(file, path);
}

/// It is null unless this run is for the gain.
const auto delays = reinterpret_cast<decltype(&TryGetDelays)>(dlsym(RTLD_DEFAULT, "TryGetDelays"));

} // namespace

PetscErrorCode Record::beginCall(TS ts, Vec u) {
  if (delays) _delays_before = delays();
  _steps_in_call = 0;
  PetscCall(typeOf(ts, _type));
  if (isSwept()) PetscCall(noteRequest(ts));
  return _calls > 0 ? PETSC_SUCCESS : _magnitudes.look(ts, u);
}

PetscErrorCode Record::fail(PetscErrorCode error) {
  _failure = "gets error " + std::to_string(error) + " from its last TSSolve() or TSStep()";
  return error;
}

PetscErrorCode Record::endCall(TS ts, Vec u, bool is_solve, double seconds) {
  _calls++;
  _steps += _steps_in_call;
  _seconds += seconds;
  if (delays) _delays.waits += delays().waits - _delays_before.waits;
  if (delays) _delays.seconds += delays().seconds - _delays_before.seconds;
  TSConvergedReason reason{};
  PetscCall(TSGetConvergedReason(ts, &reason));
  _failure = reason < 0 ? std::string("ends its last solve with ") + TSConvergedReasons[reason] : "";
  PetscCall(TSGetTime(ts, &_last_time));
  PetscCall(noteMethod(ts));
  if (isSwept() && _steps_in_call > 0) PetscCall(noteSchedule(ts));
  if (isSwept()) PetscCall(noteOutputs(ts));

  // A program may make millions of calls. The first few, those at powers of two and the last one are kept.
  PetscCall(copyValues(ts, u, _solution));
  _solution_is_new = true;
  if ((is_solve && _calls <= 8) || (_calls & (_calls - 1)) == 0) writeSolution();
  return PETSC_SUCCESS;
}

PetscErrorCode Record::beginSteps(TS ts) {
  PetscCall(TSGetStepNumber(ts, &_first_step));
  return TSGetTime(ts, &_first_time);
}

PetscErrorCode Record::endSteps(TS ts) {
  if (!delays) PetscCall(_magnitudes.look(ts, nullptr)); // That would spoil the timings.
  PetscInt step = 0;
  Step last{};
  bool controlled = false;
  PetscCall(TSGetStepNumber(ts, &step));
  PetscCall(TSGetTime(ts, &last.time));
  PetscCall(TSGetTimeStep(ts, &last.next_dt));
  PetscCall(controlsError(ts, controlled));
  const PetscInt count = step - _first_step;
  _steps_in_call += count;
  if (!controlled || count < 1) return PETSC_SUCCESS;
  const PetscReal dt = (last.time - _first_time) / static_cast<PetscReal>(count);
  for (PetscInt n = 1; n < count; n++) _controlled.push_back({_first_time + static_cast<PetscReal>(n) * dt, dt});
  _controlled.push_back(last);
  return PETSC_SUCCESS;
}

/// A departure is written at once, since the program may not live to write the facts.
PetscErrorCode Record::noteRequest(TS ts) {
  TSSweptSchedule schedule{};
  TSSweptMethod method{};
  PetscReal cfl = 0;
  PetscCall(TSSweptGetSchedule(ts, &schedule));
  PetscCall(TSSweptGetMethod(ts, &method));
  PetscCall(TSSweptGetCFL(ts, &cfl));
  _any_schedule |= schedule == TS_SWEPT_SCHEDULE_AUTO;
  if (!_departure.empty()) return PETSC_SUCCESS;
  const bool stabilised = method == TS_SWEPT_METHOD_RKC || method == TS_SWEPT_METHOD_RKL;
  _departure = stabilised ? TSSweptMethods[method] : cfl > 0 ? "the CFL limit" : "";
  if (!_departure.empty()) writeItems(_stem + ".departure", _departure);
  return PETSC_SUCCESS;
}

PetscErrorCode Record::noteOutputs(TS ts) {
  for (const auto get : {TSSweptGetSeries, TSSweptGetCheckpoint}) {
    const char *path = nullptr;
    PetscCall(get(ts, &path, nullptr));
    if (path) _outputs.insert(path);
  }
  return PETSC_SUCCESS;
}

PetscErrorCode Record::noteMethod(TS ts) {
  bool controlled = false;
  PetscReal atol = 0, rtol = 0;
  PetscCall(typeOf(ts, _type));
  PetscCall(controlsError(ts, controlled));
  if (!controlled) return PETSC_SUCCESS;
  PetscCall(TSGetTolerances(ts, &atol, nullptr, &rtol, nullptr));
  _adaptive = true;
  _atol = std::max<double>(_atol, atol);
  _rtol = std::max<double>(_rtol, rtol);
  return PETSC_SUCCESS;
}

PetscErrorCode Record::noteSchedule(TS ts) {
  TSSweptSchedule schedule{};
  PetscInt depth = 0;
  const char *reason = nullptr;
  PetscCall(TSSweptGetScheduleUsed(ts, &schedule, &depth, &reason));
  PetscInt &deepest = _depths[{TSSweptSchedules[schedule], reason ? reason : ""}];
  deepest = std::max(deepest, depth);
  return PETSC_SUCCESS;
}

void Record::writeSolution() {
  if (!std::exchange(_solution_is_new, false)) return;
  writeItems(_stem + ".solution." + std::to_string(_calls), _solution);
  writeItems(_stem + ".peaks." + std::to_string(_calls), _magnitudes.peaks);
}

void Record::write(const Advice &advice) {
  writeSolution();
  _solution = std::vector<double>();
  writeItems(_stem + ".steps", _controlled);

  const std::string path = _stem + ".facts";
  std::ofstream file(path);
  file.imbue(std::locale::classic());
  file << "type\t" << _type << "\noptions\t" << advice.options << "\nchanges_code\t" << advice.changes_code
       << "\ncalls\t" << _calls << "\nsteps\t" << _steps << "\nseconds\t" << _seconds << "\nadaptive\t" << _adaptive
       << "\ntolerances\t" << _atol << '\t' << _rtol << "\nepsilon\t" << double(PETSC_MACHINE_EPSILON) << "\nparts\t"
       << parts << "\ntime\t" << std::setprecision(17) << double(_last_time) << "\nany_schedule\t" << _any_schedule
       << "\nfailure\t" << _failure << "\nnot_finite_from\t" << _magnitudes.not_finite_from.value_or(-1) << "\nwaits\t"
       << _delays.waits << "\ndelay\t" << _delays.seconds;
  file << "\noutputs";
  for (const std::string &output : _outputs) file << '\t' << output;
  for (const auto &[key, depth] : _depths) file << "\nschedule\t" << key.first << '\t' << depth << '\t' << key.second;
  file << '\n';
  close(file, path);
}

std::vector<Step> Record::readSteps(const std::string &stem) {
  std::ifstream file(stem + ".steps", std::ios::binary);
  std::vector<Step> steps;
  for (Step step{}; file.read(reinterpret_cast<char *>(&step), sizeof step);) steps.push_back(step);
  return steps;
}

} // namespace tsswept_try
