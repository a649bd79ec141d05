#include "callback/trial.hpp"

#include "system/child.hpp"
#include "system/python.hpp"
#include "system/whereabouts.hpp"

#include <algorithm>
#include <atomic>
#include <cstring>
#include <dlfcn.h>
#include <unistd.h>
#include <utility>

namespace tsswept {
namespace {

constexpr const char *unexplained = "it returns an error";

// PETSc's allocator and the signal handlers are global and take no context.
std::atomic<Trial *> innermost = nullptr;
/// This counts the beginnings and the ends of the outermost trial's attempts, so it is odd during one.
std::atomic<unsigned> turns = 0;
std::atomic<std::thread::id> attempting_thread;
decltype(PetscTrMalloc) true_malloc = nullptr;
decltype(PetscTrFree) true_free = nullptr;

template <class Function> Function *lookUp(const char *name) {
  return reinterpret_cast<Function *>(dlsym(RTLD_DEFAULT, name));
}

/// Under -fcheck=recursion a procedure notes that it is running, and one that has been abandoned would stay so.
const std::vector<void *> &notesOfProcedures() {
  static const auto notes =
      isFortranProgram() ? variablesNamed(LoadedObject::all().front(), "is_recursive.") : std::vector<void *>{};
  return notes;
}

PetscErrorCode printNothing(FILE *, const char *, va_list) { return PETSC_SUCCESS; }

/// Sets how deeply OpenMP regions may fork, and returns the old depth.
int limitThreads(int depth) {
  static const auto get = lookUp<int()>("omp_get_max_active_levels");
  static const auto set = lookUp<void(int)>("omp_set_max_active_levels");
  if (!get || !set) return 0;
  const int old = get();
  set(depth);
  return old;
}

int (*const omp_in_parallel)() = lookUp<int()>("omp_in_parallel");

bool amongThreads() { return omp_in_parallel && omp_in_parallel(); }

} // namespace

bool isFortranProgram() {
  static const bool is = [] {
    const std::vector<const char *> names = LoadedObject::all().front().importedNames();
    return std::any_of(names.begin(), names.end(), [](std::string_view name) { return name == "_gfortran_set_args"; });
  }();
  return is;
}

Trial::Trial() : _outer(innermost.exchange(this)) {
  (void)PetscPushErrorHandler(onError, this);
  std::fegetenv(&_floating_point);
  for (const void *note : notesOfProcedures()) _running.push_back(*static_cast<const char *>(note));
  if (_outer) return;
  attempting_thread = _thread;
  true_malloc = std::exchange(PetscTrMalloc, allocate);
  true_free = std::exchange(PetscTrFree, release);
}

void Trial::catchCrashes() {
  if (_outer) return _outer->catchCrashes();
  if (std::exchange(_catches_crashes, true)) return;
  struct sigaction action {};
  action.sa_handler = onSignal;
  action.sa_flags = SA_NODEFER;
  for (std::size_t s = 0; s < signals.size(); s++) sigaction(signals[s], &action, &_actions[s]);
}

void Trial::catchHangs(double timeout, double usual) {
  if (_outer || _watchdog || timeout == 0) return;
  _patience = timeout + 100 * usual;
  _interrupt = pythonInterrupter();
  _watchdog.emplace(onTick);
}

Trial::~Trial() {
  _watchdog.reset();
  (void)PetscPopErrorHandler();
  innermost = _outer;
  if (_outer) return;
  for (std::size_t s = 0; _catches_crashes && s < signals.size(); s++) sigaction(signals[s], &_actions[s], nullptr);
  PetscTrMalloc = true_malloc;
  PetscTrFree = true_free;
}

Trial *Trial::underway() {
  Trial *const trial = innermost;
  if (!trial || !trial->_attempting) return nullptr;
  return trial->_thread == std::this_thread::get_id() || amongThreads() ? trial : nullptr;
}

bool Trial::outlast(std::chrono::seconds limit) {
  const unsigned turn = turns;
  if (turn % 2 == 0 || attempting_thread.load() == std::this_thread::get_id()) return true;
  const auto deadline = std::chrono::steady_clock::now() + limit;
  while (turns == turn && std::chrono::steady_clock::now() < deadline) std::this_thread::yield();
  return turns != turn;
}

void Trial::setAttempting(bool attempting) {
  _attempting = attempting;
  if (!_outer) turns.store(turns.load(std::memory_order_relaxed) + 1, std::memory_order_release);
}

PetscErrorCode Trial::allocate(size_t size, PetscBool clear, int line, const char *function, const char *file,
                               void **memory) {
  Trial &trial = *innermost;
  if (!trial._attempting || std::strncmp(function, "VecGetArray", std::strlen("VecGetArray")) != 0)
    return true_malloc(size, clear, line, function, file, memory);
  // Null pointers beside the rows turn a write through garbage into a clean fault.
  const std::size_t before = (trial.row_padding + 1) / 2 * 2 * sizeof(void *);
  void *allocation = nullptr;
  PetscCall(true_malloc(2 * before + size, PETSC_TRUE, line, function, file, &allocation));
  *memory = static_cast<char *>(allocation) + before;
  return guarded([&] {
    trial._open_arrays.push_back({*memory, allocation});
    return PETSC_SUCCESS;
  });
}

PetscErrorCode Trial::release(void *memory, int line, const char *function, const char *file) {
  std::vector<Rows> &open = innermost.load()->_open_arrays;
  const auto rows = std::find_if(open.begin(), open.end(), [&](const Rows &one) { return one.table == memory; });
  if (rows != open.end()) {
    memory = rows->allocation;
    open.erase(rows);
  }
  return true_free(memory, line, function, file);
}

PetscErrorCode Trial::onError(MPI_Comm comm, int line, const char *function, const char *file, PetscErrorCode code,
                              PetscErrorType type, const char *message, void *context) {
  Trial &trial = *static_cast<Trial *>(context);
  if (trial._attempting) { // noted here, because the callback may ignore it
    trial._finding.merge(Finding(Fault::FailsOnBox, 0, message ? message : unexplained));
    return code;
  }
  (void)PetscPopErrorHandler();
  code = PetscError(comm, line, function, file, code, type, "%s", message ? message : "");
  (void)PetscPushErrorHandler(onError, context);
  return code;
}

void Trial::onSignal(int signal) {
  Trial *trial = innermost;
  if (trial->_attempting && trial->_thread == std::this_thread::get_id() && !amongThreads()) trial->escape(signal);
  constexpr char message[] = "TSSWEPT: a thread of the right-hand side has crashed on a box. If it indexes an array of "
                             "its rank's block, keep that in a Vec of the DMDA, or use -ts_swept_schedule classic\n";
  if (isACopy()) _exit(0);
  if (trial->_attempting) [[maybe_unused]]
    const auto written = write(STDERR_FILENO, message, sizeof message - 1);
  // There is no way back, so let it happen again, under the program's own handler.
  while (trial->_outer) trial = trial->_outer;
  const auto index = std::find(signals.begin(), signals.end(), signal) - signals.begin();
  sigaction(signal, &trial->_actions[index], nullptr);
  if (signal == SIGABRT) (void)std::raise(signal);
}

void Trial::onTick(bool may_leave) {
  Trial &trial = *innermost;
  const unsigned turn = turns;
  trial._stuck = std::exchange(trial._watched_turn, turn) == turn ? trial._stuck + Watchdog::interval : 0;
  if (trial._outer || !trial._attempting || !trial.is_timed || trial._stuck < trial._patience || amongThreads()) return;
  if (!may_leave || trial.messages.inside_mpi || trial.messages.open_transfers > 0) return;
  trial._timed_out = true;
  if (!trial._interrupt) trial.escape(-1);
  trial._interrupt([] { return underway() && underway()->_timed_out; });
}

void Trial::note(const Finding &finding) {
  _finding.merge(finding);
  if (!_print) _print = PetscVFPrintf;
  PetscVFPrintf = printNothing;
}

void Trial::forbidOutput() {
  if (_print || isACopy()) return; // There the output goes nowhere, and a failure may follow it.
  _print = std::exchange(PetscVFPrintf, [](FILE *, const char *, va_list) -> PetscErrorCode {
    if (Trial *const trial = underway()) trial->noteOutput();
    return PETSC_SUCCESS;
  });
}

void Trial::noteOutput() {
  if (isACopy()) (void)std::puts(""); // Fortran's own buffers cannot all be flushed.
  if (!_print) return;
  if (PetscVFPrintf != printNothing) note(Finding(Fault::UsesReduction));
  abandon("it writes a wrong value");
}

bool Trial::refuse(const Finding &finding) {
  note(finding);
  if (isFortranProgram() || amongThreads()) return true;
  abandon("a call of its is refused");
  return false;
}

void Trial::abandon(const char *why) {
  _finding.merge(Finding(Fault::FailsOnBox, 0, why));
  if (!pythonRuns() && !amongThreads()) escape(-1);
}

/// The locks go first, since what describes them may lie on the stack.
void Trial::escape(int reason) {
  releaseLocks();
  siglongjmp(_escape, reason);
}

void Trial::releaseLocks() {
  while (!_locks.empty()) {
    const Call release = _locks.back().release;
    _locks.pop_back();
    release.make();
  }
}

void Trial::noteLock(const Lock &lock) {
  if (Trial *const trial = underway(); trial && !amongThreads()) trial->_locks.push_back(lock);
}

void Trial::forgetLock(const void *object) {
  Trial *const trial = underway();
  if (!trial || amongThreads()) return;
  std::vector<Lock> &locks = trial->_locks;
  const auto held = std::find_if(locks.begin(), locks.end(), [&](const Lock &one) { return one.object == object; });
  if (held != locks.end()) locks.erase(held);
}

void Trial::callCatching(const std::function<PetscErrorCode()> &call) {
  try {
    _completed = call() == PETSC_SUCCESS;
    if (!_completed) _finding.merge(Finding(Fault::FailsOnBox, 0, unexplained));
  } catch (const std::exception &exception) {
    _finding.merge(Finding(Fault::FailsOnBox, 0, exception.what()));
  } catch (...) {
    _finding.merge(Finding(Fault::FailsOnBox, 0, "it throws an exception"));
  }
}

const Finding &Trial::attempt(const std::function<PetscErrorCode()> &call, bool one_thread) {
  const int thread_depth = one_thread ? limitThreads(0) : 0;
  _finding.fault = Fault::None;
  messages = {};
  setAttempting(true);
  _completed = _timed_out = false;
  switch (sigsetjmp(_escape, 0)) {
  case 0: callCatching(call); break;
  case SIGABRT: _finding.merge(Finding(Fault::FailsOnBox, 0, "it aborts")); break;
  case SIGFPE: _finding.merge(Finding(Fault::FailsOnBox, 0, "it raises a floating-point trap")); break;
  case SIGSEGV:
  case SIGBUS: _finding.merge(Finding(Fault::Crashes)); break;
  default: break;
  }
  setAttempting(false);
  if (_timed_out) _finding.merge(Finding(Fault::FailsOnBox, 0, "it does not return"));
  if (_print) PetscVFPrintf = std::exchange(_print, nullptr);
  if (one_thread) limitThreads(thread_depth);
  if (!_completed) recover();
  _open_arrays.clear(); // what is still open or locked, the callback means to keep
  _locks.clear();
  return _finding;
}

void Trial::recover() {
  if (isACopy()) endIfStuck();
  _stack.restore();
  std::fesetenv(&_floating_point); // a signal handler runs with the default one, and we have not returned from it
  for (const Rows &rows : _open_arrays) (void)true_free(rows.allocation, __LINE__, PETSC_FUNCTION_NAME, __FILE__);
  releaseLocks();
  const std::string raised = pythonRuns() ? takePythonError() : "";
  if (!raised.empty() && _finding.fault == Fault::FailsOnBox && _finding.subject == Finding({}, 0, unexplained).subject)
    _finding = Finding(Fault::FailsOnBox, 0, ("it raises " + raised).c_str());
  for (std::size_t n = 0; n < _running.size(); n++) *static_cast<char *>(notesOfProcedures()[n]) = _running[n];
}

} // namespace tsswept
