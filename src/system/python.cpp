#include "system/python.hpp"

#include "system/python_api.hpp"

namespace tsswept {

using namespace python;

bool pythonRuns() {
  static const auto initialized = lookUp<int()>("Py_IsInitialized");
  return initialized && initialized();
}

void clearPythonError() { call("PyErr_Clear"); }

std::string takePythonError() {
  const InterpreterLock lock;
  void *type = nullptr, *value = nullptr, *traceback = nullptr;
  for (const char *function : {"PyErr_Fetch", "PyErr_NormalizeException"})
    lookUp<void(void **, void **, void **)>(function)(&type, &value, &traceback);
  void *const shown = value ? lookUp<void *(void *)>("PyObject_Repr")(value) : nullptr;
  const char *const letters = shown ? lookUp<const char *(void *)>("PyUnicode_AsUTF8")(shown) : nullptr;
  std::string text = letters ? letters : "";
  for (void *const object : {type, value, traceback, shown}) release(object);
  clearPythonError();
  return text;
}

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

} // namespace tsswept
