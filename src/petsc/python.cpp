#include "petsc/python.hpp"

#include <petsc/private/garbagecollector.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <dlfcn.h>
#include <unordered_set>
#include <utility>

namespace tsswept {
namespace {

template <class Function> Function *lookUp(const char *name) {
  return reinterpret_cast<Function *>(dlsym(RTLD_DEFAULT, name));
}

class InterpreterLock {
public:
  InterpreterLock() = default;
  InterpreterLock(const InterpreterLock &) = delete;
  ~InterpreterLock() { lookUp<void(int)>("PyGILState_Release")(_state); }

private:
  int _state = lookUp<int()>("PyGILState_Ensure")();
};

void callPython(const char *function) {
  const InterpreterLock lock;
  lookUp<void()>(function)();
}

void release(void *object) {
  static const auto decrement = lookUp<void(void *)>("Py_DecRef");
  decrement(object);
}

void hold(void *object) {
  static const auto increment = lookUp<void(void *)>("Py_IncRef");
  increment(object);
}

void *typeOf(void *object) {
  static const auto get = lookUp<void *(void *)>("PyObject_Type");
  void *const type = get(object);
  release(type);
  return type;
}

bool isReal(void *object) {
  static const auto isSubtype = lookUp<int(const void *, const void *)>("PyType_IsSubtype");
  static const void *const real = lookUp<void>("PyFloat_Type");
  return object && isSubtype(typeOf(object), real);
}

bool isNumber(void *object) {
  static const void *const whole = lookUp<void>("PyLong_Type");
  return object && (typeOf(object) == whole || isReal(object));
}

/// It is NaN for what is no number.
double valueOf(void *object) {
  static const auto convert = lookUp<double(void *)>("PyFloat_AsDouble");
  const double value = isNumber(object) ? convert(object) : NAN;
  if (value == -1) clearPythonError(); // An integer may be too large.
  return value;
}

/// The value of a dictionary's entry or, without a key, of a cell. It is borrowed, and may be null.
void *entryOf(void *container, void *key) {
  static const auto inDictionary = lookUp<void *(void *, void *)>("PyDict_GetItem");
  static const auto inCell = lookUp<void *(void *)>("PyCell_Get");
  if (key) return inDictionary(container, key);
  void *const value = inCell(container);
  release(value);
  return value;
}

// These numbers are those of Python's stable interface.
constexpr unsigned long made_at_run_time = 1UL << 9, is_collected = 1UL << 14, is_metaclass = 1UL << 31;
constexpr int traverse_slot = 71;

bool has(unsigned long flag, void *type) {
  static const auto flagsOf = lookUp<unsigned long(void *)>("PyType_GetFlags");
  return flagsOf(type) & flag;
}

bool isWritableClass(void *object) { return has(is_metaclass, typeOf(object)) && has(made_at_run_time, object); }

/// Attributes lie in a dictionary only once that has been asked for. It is borrowed, and may be null.
void *attributesOf(void *object) {
  static const auto get = lookUp<void *(void *, void *)>("PyObject_GenericGetDict");
  void *const attributes = get(object, nullptr);
  if (attributes) release(attributes);
  else clearPythonError();
  return attributes;
}

/// Appends what the object refers to, as the garbage collector sees it.
void addReferents(void *object, std::vector<void *> &referents) {
  using Visit = int(void *, void *);
  static const auto slotOf = lookUp<void *(void *, int)>("PyType_GetSlot");
  static const void *const function = lookUp<void>("PyFunction_Type");
  void *const type = typeOf(object);
  if (!has(is_collected, type) || has(is_metaclass, type)) return;
  if (type == function || has(made_at_run_time, type)) attributesOf(object);
  const auto traverse = reinterpret_cast<int (*)(void *, Visit *, void *)>(slotOf(type, traverse_slot));
  if (!traverse) return clearPythonError(); // Python before 3.10 does not tell.
  traverse(
      object,
      [](void *referent, void *list) { return static_cast<std::vector<void *> *>(list)->push_back(referent), 0; },
      &referents);
}

/// Lists an object once for each reference to it that can be reached in a few steps. The attributes of a class or a
/// module are among them, but are not followed, since they lead everywhere.
std::vector<void *> referencesFrom(void *object) {
  constexpr std::size_t most_steps = 6, most_objects = 20000;
  static const void *const module = lookUp<void>("PyModule_Type");
  std::unordered_set<void *> seen;
  std::vector<void *> all, objects{object};
  for (std::size_t step = 0; object && step < most_steps && objects.size() < most_objects; step++) {
    for (void *one : std::exchange(objects, {})) {
      if (!seen.insert(one).second) continue;
      if (typeOf(one) != module && !isWritableClass(one)) addReferents(one, objects);
      else if (void *const attributes = attributesOf(one)) addReferents(all.emplace_back(attributes), all);
    }
    all.insert(all.end(), objects.begin(), objects.end());
  }
  return all;
}

/// A kind of object whose references can change.
struct Container {
  const void *type;
  void *(*copy)(void *container);
  void (*assign)(void *container, void *copy);
};

/// Returns null for any other object.
const Container *containerOf(void *object) {
  using Size = std::ptrdiff_t;
  static const auto sliceOf = lookUp<void *(void *, Size, Size)>("PyList_GetSlice");
  static const std::array<Container, 3> kinds{
      {{lookUp<void>("PyDict_Type"), lookUp<void *(void *)>("PyDict_Copy"),
        [](void *dictionary, void *copy) {
          lookUp<void(void *)>("PyDict_Clear")(dictionary);
          lookUp<int(void *, void *)>("PyDict_Update")(dictionary, copy);
        }},
       {lookUp<void>("PyList_Type"), [](void *list) { return sliceOf(list, 0, PTRDIFF_MAX); },
        [](void *list, void *copy) {
          lookUp<int(void *, Size, Size, void *)>("PyList_SetSlice")(list, 0, PTRDIFF_MAX, copy);
        }},
       {lookUp<void>("PyCell_Type"), lookUp<void *(void *)>("PyCell_Get"),
        [](void *cell, void *value) { lookUp<int(void *, void *)>("PyCell_Set")(cell, value); }}}};
  const void *const type = typeOf(object);
  const auto *const kind = std::find_if(kinds.begin(), kinds.end(), [&](const auto &one) { return one.type == type; });
  return kind == kinds.end() ? nullptr : kind;
}

} // namespace

bool pythonRuns() {
  static const auto initialized = lookUp<int()>("Py_IsInitialized");
  return initialized && initialized();
}

void clearPythonError() { callPython("PyErr_Clear"); }

std::vector<std::uint64_t> countPythonFlags(void *object) {
  const InterpreterLock lock;
  static const auto number = lookUp<void *(long)>("PyLong_FromLong");
  static const std::array flags{lookUp<void>("_Py_NoneStruct"), lookUp<void>("_Py_TrueStruct"),
                                lookUp<void>("_Py_FalseStruct"), number(0), number(-1)};
  const std::vector<void *> references = referencesFrom(object);
  std::vector<std::uint64_t> counts;
  counts.reserve(flags.size() + 1);
  for (void *flag : flags) counts.push_back(std::count(references.begin(), references.end(), flag));
  counts.push_back(references.size());
  return counts;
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

std::uint64_t digestPythonNumbers(void *object) {
  static const auto hashOf = lookUp<std::intptr_t(void *)>("PyObject_Hash");
  const InterpreterLock lock;
  std::uint64_t digest = 0;
  for (void *one : referencesFrom(object)) digest = 1000003 * digest + 1 + (isNumber(one) ? hashOf(one) : 0);
  return digest;
}

PythonVariables::PythonVariables(void *object) {
  const InterpreterLock lock;
  const std::vector<void *> references = referencesFrom(object);
  for (void *one : std::unordered_set<void *>(references.begin(), references.end())) {
    if (containerOf(one)) hold(_saved.emplace_back(one, nullptr).first);
    if (isWritableClass(one)) hold(_classes.emplace_back(one));
  }
  // A copy may start the garbage collector, so all are held first.
  for (auto &[container, copy] : _saved) copy = containerOf(container)->copy(container);
}

PythonVariables::~PythonVariables() {
  if (!pythonRuns()) return;
  const InterpreterLock lock;
  for (const auto &[container, copy] : _saved)
    for (void *one : {container, copy}) release(one);
  for (void *one : _classes) release(one);
}

/// Python caches the attributes of a class.
void PythonVariables::announceChange() const {
  for (void *one : _classes) lookUp<void(void *)>("PyType_Modified")(one);
}

void PythonVariables::restore() const {
  const InterpreterLock lock;
  for (const auto &[container, copy] : _saved) containerOf(container)->assign(container, copy);
  announceChange();
}

std::vector<std::pair<PythonVariables::Real, double>> PythonVariables::changedReals() const {
  static const auto next = lookUp<int(void *, std::ptrdiff_t *, void **, void **)>("PyDict_Next");
  static const void *const dictionary = lookUp<void>("PyDict_Type"), *const cell = lookUp<void>("PyCell_Type");
  const InterpreterLock lock;
  std::vector<std::pair<Real, double>> changed;
  const auto compare = [&](void *container, void *key, void *before) {
    void *const now = isNumber(before) ? entryOf(container, key) : nullptr;
    if (!isReal(now) || now == before || valueOf(now) == valueOf(before)) return;
    hold(now);
    const auto letGo = [](void *object) {
      const InterpreterLock locked;
      release(object);
    };
    changed.push_back({{this, container, key, {now, letGo}}, valueOf(before)});
  };
  for (const auto &[container, copy] : _saved) {
    if (typeOf(container) == cell) compare(container, nullptr, copy);
    void *key = nullptr, *before = nullptr;
    for (std::ptrdiff_t place = 0; typeOf(container) == dictionary && next(copy, &place, &key, &before);)
      compare(container, key, before);
  }
  return changed;
}

double PythonVariables::Real::get() const {
  const InterpreterLock lock;
  return valueOf(entryOf(container, key));
}

void PythonVariables::Real::set(double value) const {
  const InterpreterLock lock;
  const bool as_found = value == valueOf(object.get());
  void *const number = as_found ? object.get() : lookUp<void *(double)>("PyFloat_FromDouble")(value);
  if (key) lookUp<int(void *, void *, void *)>("PyDict_SetItem")(container, key, number);
  else lookUp<int(void *, void *)>("PyCell_Set")(container, number);
  if (!as_found) release(number);
  among->announceChange();
}

PetscErrorCode collectDroppedObjects(MPI_Comm comm, bool &due) {
  int anywhere = due;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &anywhere, 1, MPI_INT, MPI_MAX, comm));
  if (!(due = anywhere)) return PETSC_SUCCESS;
  callPython("PyGC_Collect");
  return PetscGarbageCleanup(comm);
}

} // namespace tsswept
