// Follows the program's calls of PETSc in one of tsswept-try's runs. The environment says which run this is:
//
//   TSSWEPT_TRY_RECORDS  the folder for the records. It may hold the schedule and the end of a Plan for each TS
//   TSSWEPT_TRY_SWEEP    set if the program's explicit TSs are to be swept
//   TSSWEPT_TRY_CLASSIC  set if every swept TS is to have the classic schedule
//   TSSWEPT_TRY_DEPTH    the depth of a Plan
//   TSSWEPT_TRY_REPLAY   the records of a swept run, whose steps are to replace those of error control
//   TSSWEPT_TRY_DELAY    whole microseconds to add to each step
//   TSSWEPT_TRY_NUDGE    set if the solution's last bits are to be changed before each step
#include "hooks.h"
#include "disturbance.hpp"
#include "originals.hpp"
#include "plan.hpp"
#include "record.hpp"
#include "replay.hpp"

#include <cstdlib>
#include <fstream>
#include <memory>

namespace tsswept_try {
namespace {

std::string setting(const char *name) {
  const char *value = std::getenv(name);
  return value ? value : "";
}

struct Watched {
  Advice advice;
  std::unique_ptr<Record> record; ///< from the first call that steps
  Plan plan;
  Replay replay;
};

struct Run {
  const std::string records = setting("TSSWEPT_TRY_RECORDS"), replay = setting("TSSWEPT_TRY_REPLAY");
  const bool sweeps = !setting("TSSWEPT_TRY_SWEEP").empty(), classic = !setting("TSSWEPT_TRY_CLASSIC").empty();
  const bool nudges = !setting("TSSWEPT_TRY_NUDGE").empty();
  const PetscInt depth = std::atoi(setting("TSSWEPT_TRY_DEPTH").c_str());
  Delay delay{1e-6 * std::atof(setting("TSSWEPT_TRY_DELAY").c_str())};
  Nudge nudge;
  std::map<TS, Watched> watched;
  int stepped = 0; ///< the number of TSs that have stepped

  /// Whatever happens within one of the program's calls is left alone. That may be a TS of PETSc's own, or a solve
  /// within a callback, which the two steppers do not make equally often.
  bool in_call = false;
  TS stepping = nullptr;   ///< the TS of the present call
  bool step_begun = false; ///< whether afterStep() is due
  bool registered = false;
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

PetscErrorCode beforeDMCreate() {
  if (!run.in_call) run.delay.inSetUp();
  return registerLibrary();
}

PetscErrorCode setFromOptions(TS ts) {
  if (run.in_call || !ts) return original::setFromOptions(ts);
  const InCall call;
  run.delay.inSetUp();
  PetscCall(registerLibrary());
  return run.sweeps ? sweepFromOptions(ts, run.watched[ts].advice) : keepOwnFromOptions(ts);
}

PetscErrorCode setType(TS ts, const char *type) {
  bool absorbed = false;
  if (run.sweeps && !run.in_call && ts) PetscCall(absorbType(ts, type, run.watched[ts].advice, absorbed));
  return absorbed ? PETSC_SUCCESS : original::setType(ts, type);
}

PetscErrorCode beforeStep(TS ts) {
  if (!ts || ts != run.stepping) return PETSC_SUCCESS;
  run.step_begun = true;
  run.delay.inStep();
  if (run.nudges) PetscCall(run.nudge.apply(ts));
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

void beginWatching(Watched &watched) {
  const std::string name = "/" + std::to_string(PetscGlobalRank) + "." + std::to_string(run.stepped++);
  watched.record = std::make_unique<Record>(run.records + name);
  watched.plan = {run.depth, run.classic ? "classic" : ""};
  std::ifstream(run.records + name + ".schedule") >> watched.plan.schedule >> watched.plan.end;
  if (!run.replay.empty()) watched.replay = Replay(Record::readSteps(run.replay + name));
}

PetscErrorCode advance(TS ts, Vec u, bool is_solve) {
  const InCall call(ts);
  Watched &watched = run.watched[ts];
  if (!watched.record) beginWatching(watched);
  Record &record = *watched.record;
  PetscCall(registerLibrary());
  if (run.sweeps) PetscCall(sweepLate(ts, watched.advice));
  PetscCall(record.beginCall(ts, u));
  if (record.isSwept()) PetscCall(watched.plan.apply(ts));
  if (!is_solve) PetscCall(beforeStep(ts));
  const Clock::time_point start = Clock::now();
  if (const PetscErrorCode error = is_solve ? original::solve(ts, u) : original::step(ts)) return record.fail(error);
  PetscCall(afterStep(ts));
  return record.endCall(ts, u, is_solve, secondsSince(start));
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
      []() -> int { return beforeDMCreate(); },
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
