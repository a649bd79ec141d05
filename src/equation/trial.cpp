#include "equation/trial.hpp"

#include "petsc/guarded.hpp"

#include <algorithm>
#include <csetjmp>
#include <cstring>
#include <dlfcn.h>
#include <unistd.h>
#include <utility>
#include <vector>

namespace tsswept {
namespace {

constexpr int jump_on_error = 1, jump_on_signal = 2;

// PETSc's allocator and signal handlers are global and take no context. Trials do not nest.
thread_local sigjmp_buf *escape = nullptr;
decltype(PetscTrMalloc) true_malloc = nullptr;
decltype(PetscTrFree) true_free = nullptr;
std::vector<void *> open_arrays;

PetscErrorCode trackMalloc(size_t size, PetscBool clear, int line, const char *function, const char *file,
                           void **memory) {
  if (std::strncmp(function, "VecGetArray", std::strlen("VecGetArray")) != 0)
    return true_malloc(size, clear, line, function, file, memory);
  // A null pointer after the last row turns a write through garbage into a clean fault.
  PetscCall(true_malloc(size + sizeof(void *), PETSC_TRUE, line, function, file, memory));
  return guarded([&] {
    open_arrays.push_back(*memory);
    return PETSC_SUCCESS;
  });
}

PetscErrorCode trackFree(void *memory, int line, const char *function, const char *file) {
  open_arrays.erase(std::remove(open_arrays.begin(), open_arrays.end(), memory), open_arrays.end());
  return true_free(memory, line, function, file);
}

template <class Function> Function *lookUp(const char *name) {
  return reinterpret_cast<Function *>(dlsym(RTLD_DEFAULT, name));
}

bool pythonRuns() {
  static const auto initialized = lookUp<int()>("Py_IsInitialized");
  return initialized && initialized();
}

/// A petsc4py callback that fails leaves its exception pending.
void clearPythonError() {
  const int state = lookUp<int()>("PyGILState_Ensure")();
  lookUp<void()>("PyErr_Clear")();
  lookUp<void(int)>("PyGILState_Release")(state);
}

/// Sets how deeply OpenMP regions may fork, and returns the old depth. A call can only be abandoned on its own thread.
int limitThreads(int depth) {
  static const auto get = lookUp<int()>("omp_get_max_active_levels");
  static const auto set = lookUp<void(int)>("omp_set_max_active_levels");
  if (!get || !set) return 0;
  const int old = get();
  set(depth);
  return old;
}

PetscErrorCode onError(MPI_Comm, int, const char *, const char *, PetscErrorCode code, PetscErrorType, const char *,
                       void *) {
  if (escape && !pythonRuns()) siglongjmp(*escape, jump_on_error); // an interpreter must unwind by itself
  return code;
}

void onSignal(int signal) {
  if (escape) siglongjmp(*escape, jump_on_signal);
  constexpr char message[] =
      "TSSWEPT: a thread has crashed while the right-hand side was tried on a box. If it reads an array of its own "
      "block, register that with TSSweptAddCoefficient(), or use -ts_type rk\n";
  [[maybe_unused]] const auto written = write(STDERR_FILENO, message, sizeof message - 1);
  (void)std::signal(signal, SIG_DFL); // there is no way back from another thread, so let it happen again
}

} // namespace

Trial::Trial() {
  (void)PetscPushErrorHandler(onError, nullptr);
  true_malloc = std::exchange(PetscTrMalloc, trackMalloc);
  true_free = std::exchange(PetscTrFree, trackFree);
}

Trial::~Trial() {
  for (std::size_t s = 0; _catching && s < signals.size(); s++) sigaction(signals[s], &_actions[s], nullptr);
  open_arrays = {};
  PetscTrMalloc = true_malloc;
  PetscTrFree = true_free;
  (void)PetscPopErrorHandler();
}

Trial::End Trial::attempt(const std::function<PetscErrorCode()> &call) {
  if (!std::exchange(_catching, true)) {
    struct sigaction action {};
    action.sa_handler = onSignal;
    action.sa_flags = SA_NODEFER;
    for (std::size_t s = 0; s < signals.size(); s++) sigaction(signals[s], &action, &_actions[s]);
  }
  const int thread_depth = limitThreads(0);
  sigjmp_buf here;
  escape = &here;
  volatile End end = End::Failed;
  switch (sigsetjmp(here, 0)) {
  case 0: end = guarded(call) == PETSC_SUCCESS ? End::Returned : End::Failed; break;
  case jump_on_signal: end = End::Crashed; break;
  default: end = End::Failed;
  }
  escape = nullptr;
  limitThreads(thread_depth);
  if (end == End::Returned) open_arrays.clear(); // what is still open, the callback means to keep
  else recover();
  return end;
}

void Trial::recover() {
  _stack.restore();
  while (!open_arrays.empty()) (void)trackFree(open_arrays.back(), __LINE__, PETSC_FUNCTION_NAME, __FILE__);
  if (pythonRuns()) clearPythonError();
}

} // namespace tsswept
