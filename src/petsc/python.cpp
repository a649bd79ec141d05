#include "petsc/python.hpp"

#include "petsc/python_api.hpp"

#include <petsc/private/garbagecollector.h>

namespace tsswept {
namespace {

using namespace python;

void callPython(const char *function) {
  const InterpreterLock lock;
  lookUp<void()>(function)();
}

} // namespace

bool pythonRuns() {
  static const auto initialized = lookUp<int()>("Py_IsInitialized");
  return initialized && initialized();
}

void clearPythonError() { callPython("PyErr_Clear"); }

Interrupter pythonInterrupter() {
  if (!pythonRuns()) return nullptr;
  static const auto callSoon = lookUp<int(int (*)(void *), void *)>("Py_AddPendingCall");
  return [](bool (*wanted)()) {
    const auto raise = [](void *ask) {
      if (!reinterpret_cast<bool (*)()>(ask)()) return 0;
      lookUp<void(void *)>("PyErr_SetNone")(*lookUp<void *>("PyExc_KeyboardInterrupt"));
      return -1;
    };
    callSoon(raise, reinterpret_cast<void *>(wanted));
  };
}

void flushPythonOutput() {
  const InterpreterLock lock;
  for (const char *name : {"stdout", "stderr"})
    if (void *const file = lookUp<void *(const char *)>("PySys_GetObject")(name))
      release(lookUp<void *(void *, const char *, const char *, ...)>("PyObject_CallMethod")(file, "flush", nullptr));
  clearPythonError();
}

void wipeFreedNumbers() {
  const InterpreterLock lock;
  const auto makeFloat = lookUp<void *(double)>("PyFloat_FromDouble");
  const auto allocate = lookUp<void *(std::size_t, std::size_t)>("PyObject_Calloc");
  for (int n = 0; n < 4096; n++) {
    makeFloat(0);
    for (const std::size_t bytes : {32, 48}) allocate(1, bytes);
  }
}

PetscErrorCode collectDroppedObjects(MPI_Comm comm, bool &due) {
  int anywhere = due;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &anywhere, 1, MPI_INT, MPI_MAX, comm));
  if (!(due = anywhere)) return PETSC_SUCCESS;
  callPython("PyGC_Collect");
  return PetscGarbageCleanup(comm);
}

} // namespace tsswept
