// The few functions of Python's that the library needs. It is not linked with an interpreter, and looks them up.
#pragma once

#include <dlfcn.h>

namespace tsswept::python {

template <class Function> Function *lookUp(const char *name) {
  return reinterpret_cast<Function *>(dlsym(RTLD_DEFAULT, name));
}

class InterpreterLock {
public:
  InterpreterLock() {
    static const auto ensure = lookUp<int()>("PyGILState_Ensure");
    _state = ensure();
  }
  InterpreterLock(const InterpreterLock &) = delete;
  ~InterpreterLock() {
    static const auto release = lookUp<void(int)>("PyGILState_Release");
    release(_state);
  }

private:
  int _state;
};

inline void call(const char *function) {
  const InterpreterLock lock;
  lookUp<void()>(function)();
}

inline void release(void *object) {
  static const auto decrement = lookUp<void(void *)>("Py_DecRef");
  decrement(object);
}

inline void hold(void *object) {
  static const auto increment = lookUp<void(void *)>("Py_IncRef");
  increment(object);
}

inline void *typeOf(void *object) {
  static const auto get = lookUp<void *(void *)>("PyObject_Type");
  void *const type = get(object);
  release(type);
  return type;
}

} // namespace tsswept::python
