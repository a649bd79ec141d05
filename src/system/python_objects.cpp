#include "system/python_objects.hpp"

#include "system/python.hpp"
#include "system/python_api.hpp"

#include <algorithm>
#include <array>
#include <unordered_set>
#include <utility>

namespace tsswept::python {
namespace {

// These numbers are those of Python's stable interface.
constexpr unsigned long made_at_run_time = 1UL << 9, is_collected = 1UL << 14, is_metaclass = 1UL << 31;
constexpr int traverse_slot = 71;

bool has(unsigned long flag, void *type) {
  static const auto flagsOf = lookUp<unsigned long(void *)>("PyType_GetFlags");
  return flagsOf(type) & flag;
}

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

} // namespace

bool isNumber(void *object) {
  static const void *const whole = lookUp<void>("PyLong_Type"), *const truth = lookUp<void>("PyBool_Type");
  return object && (typeOf(object) == whole || typeOf(object) == truth || isReal(object));
}

bool isReal(void *object) {
  static const auto isSubtype = lookUp<int(const void *, const void *)>("PyType_IsSubtype");
  static const void *const real = lookUp<void>("PyFloat_Type");
  return object && isSubtype(typeOf(object), real);
}

bool isWritableClass(void *object) { return has(is_metaclass, typeOf(object)) && has(made_at_run_time, object); }

/// The attributes of a class or a module are among them, but are not followed, since they lead everywhere.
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

std::vector<void *> objectsNear(void *object) {
  constexpr std::size_t most_steps = 8, steps_to_the_callback = 2, most_objects = 400;
  static const void *const module = lookUp<void>("PyModule_Type"), *const function = lookUp<void>("PyFunction_Type");
  std::unordered_set<void *> seen{lookUp<void *()>("PyEval_GetBuiltins")()};
  std::vector<void *> all, objects{object};
  for (std::size_t step = 0; step < most_steps; step++)
    for (void *one : std::exchange(objects, {})) {
      const void *const type = typeOf(one);
      if (type == module || (type == function && step > steps_to_the_callback)) continue;
      if (all.size() == most_objects || !seen.insert(one).second) continue;
      all.push_back(one);
      if (!isWritableClass(one)) addReferents(one, objects);
      else if (void *const attributes = attributesOf(one)) objects.push_back(attributes);
    }
  return all;
}

Memory valuesOf(void *object) {
  using Size = std::ptrdiff_t;
  struct Buffer {
    char *first;
    void *owner;
    Size bytes;
    std::array<void *, 8> rest;
  } buffer{};
  constexpr int writable = 1, buffer_slot = 1;
  constexpr Size word = sizeof(std::uint64_t);
  static const auto slotOf = lookUp<void *(void *, int)>("PyType_GetSlot");
  static const auto nameOf = lookUp<void *(void *, const char *)>("PyObject_GetAttrString");
  static const void *const array = [] {
    void *const numpy = lookUp<void *(const char *)>("PyImport_ImportModule")("numpy");
    return numpy ? nameOf(numpy, "ndarray") : nullptr;
  }();
  if (typeOf(object) != array || !slotOf(typeOf(object), buffer_slot)) return {};
  // An array that does not own its values may be a view of a Vec that has been closed.
  void *const base = nameOf(object, "base");
  release(base);
  if (base != lookUp<void>("_Py_NoneStruct")) return {};
  if (lookUp<int(void *, Buffer *, int)>("PyObject_GetBuffer")(object, &buffer, writable) != 0)
    return clearPythonError(), Memory{};
  const Memory values{buffer.first, buffer.first + (buffer.bytes + word - 1) / word * word};
  lookUp<void(Buffer *)>("PyBuffer_Release")(&buffer);
  return values;
}

std::vector<std::uint64_t> countFlags(void *object) {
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

std::uint64_t digestNumbers(void *object) {
  static const auto hashOf = lookUp<std::intptr_t(void *)>("PyObject_Hash");
  const InterpreterLock lock;
  std::uint64_t digest = 0;
  for (void *one : referencesFrom(object)) digest = 1000003 * digest + 1 + (isNumber(one) ? hashOf(one) : 0);
  return digest;
}

} // namespace tsswept::python
