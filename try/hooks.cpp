// Follows the program's calls of PETSc in one of tsswept-try's runs. The environment says which run this is:
//
//   TSSWEPT_TRY_RECORDS  the folder for the records
//   TSSWEPT_TRY_SWEEP    set if the program's explicit TSs are to be swept
//   TSSWEPT_TRY_DEPTH    the depth for a swept TS that would otherwise choose one
//   TSSWEPT_TRY_EXACT    set if every level of a sweep is to be verified
//   TSSWEPT_TRY_REPLAY   the records of a swept run, whose steps are to replace those of error control
//   TSSWEPT_TRY_DELAY    whole microseconds to add to each step, which shows the printed numbers that come from a clock
#include "hooks.h"
#include "originals.hpp"
#include "record.hpp"
#include "replay.hpp"

#include <chrono>
#include <cstdlib>
#include <memory>

namespace tsswept_try {
namespace {

using Clock = std::chrono::steady_clock;

std::string setting(const char *name) {
  const char *value = std::getenv(name);
  return value ? value : "";
}

struct Watched {
  Advice advice;
  std::unique_ptr<Record> record; ///< from the first call that steps
  Replay replay;
};

struct Run {
  const std::string records = setting("TSSWEPT_TRY_RECORDS"), replay = setting("TSSWEPT_TRY_REPLAY");
  const bool sweeps = !setting("TSSWEPT_TRY_SWEEP").empty(), exact = !setting("TSSWEPT_TRY_EXACT").empty();
  const double delay = std::atof(setting("TSSWEPT_TRY_DELAY").c_str());
  const PetscInt depth = std::atoi(setting("TSSWEPT_TRY_DEPTH").c_str());
  std::map<TS, Watched> watched;
  int stepped = 0; ///< the number of TSs that have stepped

  /// Whatever happens within one of the program's calls is left alone. That may be a TS of PETSc's own, or a solve
  /// within a callback, which the two steppers do not make equally often.
  bool in_call = false;
  TS stepping = nullptr;   ///< the TS of the present call
  bool step_begun = false; ///< whether afterStep() is due
  bool registered = false;
  bool delayed = false;
};

/// It is never destroyed, because Python destroys its last TS after the static objects.
Run &run = *new Run;

/// Marks one of the program's calls, which may also end by an exception.
struct InCall {
  explicit InCall(TS stepping = nullptr) {
    run.in_call = true;
    run.stepping = stepping;
  }
  InCall(const InCall &) = delete;
  InCall &operator=(const InCall &) = delete;
  ~InCall() {
    run.in_call = run.step_begun = false;
    run.stepping = nullptr;
  }
};

/// The library must see the DMDAs and Vecs being made, as it does under -dll_append.
PetscErrorCode registerLibrary() {
  if (!run.sweeps || std::exchange(run.registered, true)) return PETSC_SUCCESS;
  PetscCall(PetscRegisterFinalize([]() -> PetscErrorCode {
    run.registered = false;
    return PETSC_SUCCESS;
  }));
  return TSSweptRegister();
}

PetscErrorCode setFromOptions(TS ts) {
  if (run.in_call || !ts) return original::setFromOptions(ts);
  const InCall call;
  PetscCall(registerLibrary());
  return run.sweeps ? sweepFromOptions(ts, run.watched[ts].advice) : keepOwnFromOptions(ts);
}

PetscErrorCode setType(TS ts, const char *type) {
  bool absorbed = false;
  if (run.sweeps && !run.in_call && ts) PetscCall(absorbType(ts, type, run.watched[ts].advice, absorbed));
  return absorbed ? PETSC_SUCCESS : original::setType(ts, type);
}

/// The first delay is long enough for a clock that counts whole seconds. The wait is a busy one, for the sake of clocks
/// that count processor time.
void delay() {
  const std::chrono::duration<double> wait((std::exchange(run.delayed, true) ? 0 : 1.05) + 1e-6 * run.delay);
  for (const Clock::time_point start = Clock::now(); Clock::now() - start < wait;) continue;
}

PetscErrorCode beforeStep(TS ts) {
  if (!ts || ts != run.stepping) return PETSC_SUCCESS;
  run.step_begun = true;
  if (run.delay > 0) delay();
  Watched &watched = run.watched[ts];
  PetscCall(watched.replay.beginStep(ts, watched.record->controlledSteps()));
  return watched.record->beginSteps(ts);
}

PetscErrorCode afterStep(TS ts) {
  if (!ts || ts != run.stepping || !std::exchange(run.step_begun, false)) return PETSC_SUCCESS;
  Watched &watched = run.watched[ts];
  PetscCall(watched.replay.endStep(ts));
  return watched.record->endSteps(ts);
}

/// A TS that only TSSWEPT can step, such as one with substeps, is held to the classic schedule.
PetscErrorCode chooseStepper(TS ts, Advice &advice) {
  PetscCall(registerLibrary());
  if (run.sweeps) PetscCall(sweepLate(ts, advice));
  std::string type;
  PetscCall(typeOf(ts, type));
  if (type != TSSWEPT) return PETSC_SUCCESS;
  if (!run.sweeps) return TSSweptSetSchedule(ts, TS_SWEPT_SCHEDULE_CLASSIC);
  if (run.exact) PetscCall(TSSweptSetSchedule(ts, TS_SWEPT_SCHEDULE_SWEPT));
  if (run.exact) PetscCall(TSSweptSetCheck(ts, TS_SWEPT_CHECK_ALWAYS));
  PetscInt depth = 0;
  PetscCall(TSSweptGetDepth(ts, &depth));
  return run.depth > 0 && depth < 1 ? TSSweptSetDepth(ts, run.depth) : PETSC_SUCCESS;
}

PetscErrorCode advance(TS ts, Vec u, bool is_solve) {
  const InCall call(ts);
  Watched &watched = run.watched[ts];
  if (!watched.record) {
    const std::string name = "/" + std::to_string(PetscGlobalRank) + "." + std::to_string(run.stepped++);
    watched.record = std::make_unique<Record>(run.records + name);
    if (!run.replay.empty()) watched.replay = Replay(Record::readSteps(run.replay + name));
  }
  Record &record = *watched.record;
  PetscCall(chooseStepper(ts, watched.advice));
  PetscCall(record.beginCall(ts, u));
  if (!is_solve) PetscCall(beforeStep(ts));
  const Clock::time_point start = Clock::now();
  if (const PetscErrorCode error = is_solve ? original::solve(ts, u) : original::step(ts)) return error;
  const std::chrono::duration<double> seconds = Clock::now() - start;
  PetscCall(afterStep(ts));
  return record.endCall(ts, u, is_solve, seconds.count());
}

PetscErrorCode beforeDestroy(TS ts) {
  const auto found = run.watched.find(ts);
  if (found == run.watched.end()) return PETSC_SUCCESS;
  PetscInt references = 0;
  PetscCall(PetscObjectGetReference(reinterpret_cast<PetscObject>(ts), &references));
  if (references > 1) return PETSC_SUCCESS;
  Watched &watched = found->second;
  if (watched.record) watched.record->write(watched.advice);
  run.watched.erase(found);
  return PETSC_SUCCESS;
}

void writeTheRest() {
  for (auto &[ts, watched] : run.watched)
    if (watched.record) watched.record->write(watched.advice);
  run.watched.clear();
}

/// Two builds of PETSc may share a file name, and so be taken for each other by the loader.
bool hasSize(const char *type_name, std::size_t ours) {
  PetscDataType type = PETSC_DATATYPE_UNKNOWN;
  int found = 0; // The program's PetscBool may be wider than ours.
  std::size_t size = 0;
  (void)PetscDataTypeFromString(type_name, &type, reinterpret_cast<PetscBool *>(&found));
  if (found) (void)PetscDataTypeGetSize(type, &size);
  return size == ours;
}

TS asTS(void *ts) { return static_cast<TS>(ts); }

} // namespace
} // namespace tsswept_try

extern "C" __attribute__((visibility("default"))) const TryHooks *TryConnect() {
  using namespace tsswept_try;
  if (!hasSize("int", sizeof(PetscInt)) || !hasSize("real", sizeof(PetscReal)) ||
      !hasSize("scalar", sizeof(PetscScalar)))
    return nullptr;
  std::atexit(writeTheRest);
  static const TryHooks hooks{
      []() -> int { return registerLibrary(); },
      [](void *ts) -> int { return setFromOptions(asTS(ts)); },
      [](void *ts, const char *type) -> int { return setType(asTS(ts), type); },
      [](void *ts, void *u) -> int {
        const auto vec = static_cast<Vec>(u);
        return run.in_call || !ts ? original::solve(asTS(ts), vec) : advance(asTS(ts), vec, true);
      },
      []() -> int { return run.in_call; },
      [](void *ts) -> int { return ts ? advance(asTS(ts), nullptr, false) : original::step(nullptr); },
      [](void *ts) -> int { return beforeStep(asTS(ts)); },
      [](void *ts) -> int { return afterStep(asTS(ts)); },
      [](void *address) -> int { return address ? beforeDestroy(*static_cast<TS *>(address)) : PETSC_SUCCESS; }};
  return &hooks;
}
