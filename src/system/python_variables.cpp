#include "system/python_variables.hpp"

#include "system/child.hpp"
#include "system/python.hpp"
#include "system/python_api.hpp"
#include "system/python_objects.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <unordered_set>

namespace tsswept::python {
namespace {

using Size = std::ptrdiff_t;
using Kind = Variable::Kind;

/// A kind of object whose references can change.
struct Container {
  const void *type;
  void *(*copy)(void *container);
  void (*assign)(void *container, void *copy);
};

/// Returns null for any other object.
const Container *containerOf(void *object) {
  static const auto sliceOf = lookUp<void *(void *, Size, Size)>("PyList_GetSlice");
  static const std::array<Container, 4> kinds{
      {{lookUp<void>("PyDict_Type"), lookUp<void *(void *)>("PyDict_Copy"),
        [](void *dictionary, void *copy) {
          lookUp<void(void *)>("PyDict_Clear")(dictionary);
          lookUp<int(void *, void *)>("PyDict_Update")(dictionary, copy);
        }},
       {lookUp<void>("PyList_Type"), [](void *list) { return sliceOf(list, 0, PTRDIFF_MAX); },
        [](void *list, void *copy) {
          lookUp<int(void *, Size, Size, void *)>("PyList_SetSlice")(list, 0, PTRDIFF_MAX, copy);
        }},
       {lookUp<void>("PySet_Type"), lookUp<void *(void *)>("PySet_New"),
        [](void *set, void *copy) {
          lookUp<int(void *)>("PySet_Clear")(set);
          release(lookUp<void *(void *, void *)>("PyNumber_InPlaceOr")(set, copy));
        }},
       {lookUp<void>("PyCell_Type"), lookUp<void *(void *)>("PyCell_Get"),
        [](void *cell, void *value) { lookUp<int(void *, void *)>("PyCell_Set")(cell, value); }}}};
  const void *const type = typeOf(object);
  const auto *const kind = std::find_if(kinds.begin(), kinds.end(), [&](const auto &one) { return one.type == type; });
  return kind == kinds.end() ? nullptr : kind;
}

bool isList(void *object) {
  static const void *const list = lookUp<void>("PyList_Type");
  return typeOf(object) == list;
}

bool isDictionary(void *object) {
  static const void *const dictionary = lookUp<void>("PyDict_Type");
  return typeOf(object) == dictionary;
}

Size lengthOf(void *container) {
  static const auto size = lookUp<Size(void *)>("PyObject_Size");
  return size(container);
}

/// A copy of the process destroys nothing, since that might communicate.
std::shared_ptr<void> held(void *object) {
  hold(object);
  return {object, [](void *last) {
            if (!pythonRuns() || isACopy()) return;
            const InterpreterLock lock;
            release(last);
          }};
}

/// A real number is its own value. Whatever can be hashed by its contents has that, and all else has one value.
double valueOf(void *object) {
  static const auto convert = lookUp<double(void *)>("PyFloat_AsDouble");
  static const auto slotOf = lookUp<void *(void *, int)>("PyType_GetSlot");
  static const auto hashOf = lookUp<Size(void *)>("PyObject_Hash");
  constexpr int hash_slot = 59;
  static const void *const by_address = slotOf(lookUp<void>("PyBaseObject_Type"), hash_slot);
  static const void *const unhashable = lookUp<void>("PyObject_HashNotImplemented");
  static const void *const none = lookUp<void>("_Py_NoneStruct");
  if (!object || object == none) return object ? -INFINITY : NAN;
  if (isReal(object)) return convert(object);
  const void *const hash = slotOf(typeOf(object), hash_slot);
  const Size value = hash && hash != by_address && hash != unhashable ? hashOf(object) : -1;
  if (value == -1) clearPythonError();
  return value == -1 ? INFINITY : static_cast<double>(value % (Size{1} << 52));
}

Memory smallArrayIn(void *object) {
  const Memory values = valuesOf(object);
  return values.last - values.first <= 1 << 16 ? values : Memory{};
}

} // namespace

/// It is a dictionary's entry, a list's item, or else a closure's cell.
struct Variables::Place {
  void *container, *key = nullptr;
  Size index = -1;

  Variable::Id id() const {
    return reinterpret_cast<Variable::Id>(container) * 31 + reinterpret_cast<Variable::Id>(key) +
           static_cast<Variable::Id>(index);
  }

  /// It is borrowed, and may be null.
  void *get() const {
    static const auto inDictionary = lookUp<void *(void *, void *)>("PyDict_GetItem");
    static const auto inList = lookUp<void *(void *, Size)>("PyList_GetItem");
    static const auto inCell = lookUp<void *(void *)>("PyCell_Get");
    if (key) return inDictionary(container, key);
    if (index >= 0) return index < lengthOf(container) ? inList(container, index) : nullptr;
    void *const value = inCell(container);
    release(value);
    return value;
  }

  void set(void *value) const {
    const std::shared_ptr<void> old = held(get());
    if (key && value) lookUp<int(void *, void *, void *)>("PyDict_SetItem")(container, key, value);
    else if (key && old) lookUp<int(void *, void *)>("PyDict_DelItem")(container, key);
    else if (index >= 0 && old) lookUp<int(void *, Size, void *)>("PySequence_SetItem")(container, index, value);
    else if (!key && index < 0) lookUp<int(void *, void *)>("PyCell_Set")(container, value);
  }
};

Variables::Variables(void *object) {
  const InterpreterLock lock;
  const std::vector<void *> references = referencesFrom(object);
  std::vector<Memory> arrays;
  for (void *one : std::unordered_set<void *>(references.begin(), references.end())) {
    if (containerOf(one)) hold(_saved.emplace_back(one, nullptr).first);
    if (isWritableClass(one)) hold(_classes.emplace_back(one));
    if (const Memory values = smallArrayIn(one); values.first) {
      hold(_arrays.emplace_back(one));
      arrays.push_back(values);
    }
  }
  _values.take(std::move(arrays), false);
  // A copy may start the garbage collector, so all are held first.
  for (auto &[container, copy] : _saved) copy = containerOf(container)->copy(container);
}

Variables::~Variables() {
  if (!pythonRuns()) return;
  const InterpreterLock lock;
  for (const auto &[container, copy] : _saved)
    for (void *one : {container, copy}) release(one);
  for (const std::vector<void *> *objects : {&_classes, &_arrays})
    for (void *one : *objects) release(one);
}

/// Python caches the attributes of a class.
void Variables::announceChange() const {
  for (void *one : _classes) lookUp<void(void *)>("PyType_Modified")(one);
}

void Variables::restore() const {
  const InterpreterLock lock;
  for (const auto &[container, copy] : _saved) containerOf(container)->assign(container, copy);
  announceChange();
}

void Variables::addIfChanged(const Place &place, void *before, const Wanted &wanted,
                             std::vector<Variable> &variables) const {
  void *const now = place.get();
  const Variable::Id id = place.id();
  if (now == before || !wanted(id)) return;
  const double old = valueOf(before), present = valueOf(now);
  if (sameValue(old, present)) return;
  const auto get = [place] {
    const InterpreterLock lock;
    return valueOf(place.get());
  };
  const auto set = [=, self = shared_from_this(), key = held(place.key), after = held(now)](double value) {
    const InterpreterLock lock;
    void *const made = lookUp<void *(double)>("PyFloat_FromDouble")(value);
    place.set(sameValue(value, old) ? before : sameValue(value, present) ? after.get() : made);
    release(made);
    self->announceChange();
  };
  variables.push_back({id, isReal(now) ? Kind::Real : Kind::Whole, old, present, get, set});
}

void Variables::addLength(void *list, void *copy, const Wanted &wanted, std::vector<Variable> &variables) const {
  const auto id = reinterpret_cast<Variable::Id>(list);
  if (!wanted(id)) return;
  const Container &kind = *containerOf(list);
  const std::shared_ptr<void> after = held(kind.copy(list));
  release(after.get());
  const auto get = [list] {
    const InterpreterLock lock;
    return static_cast<double>(lengthOf(list));
  };
  const auto set = [=, self = shared_from_this()](double length) {
    const InterpreterLock lock;
    kind.assign(list, length == static_cast<double>(lengthOf(copy)) ? copy : after.get());
  };
  variables.push_back({id, Kind::Length, static_cast<double>(lengthOf(copy)), get(), get, set});
}

void Variables::addChanged(const Wanted &wanted, std::vector<Variable> &variables) const {
  static const auto next = lookUp<int(void *, Size *, void **, void **)>("PyDict_Next");
  static const void *const cell = lookUp<void>("PyCell_Type");
  const InterpreterLock lock;
  for (const auto &[container, copy] : _saved) {
    if (typeOf(container) == cell) {
      addIfChanged({container}, copy, wanted, variables);
    } else if (isDictionary(container)) {
      void *key = nullptr, *value = nullptr;
      for (Size place = 0; next(container, &place, &key, &value);)
        addIfChanged({container, key}, Place{copy, key}.get(), wanted, variables);
    } else if (lengthOf(container) != lengthOf(copy)) {
      addLength(container, copy, wanted, variables);
    } else if (isList(container)) {
      for (Size index = 0; index < lengthOf(copy); index++)
        addIfChanged({container, nullptr, index}, Place{copy, nullptr, index}.get(), wanted, variables);
    }
  }
  const std::size_t first = variables.size();
  _values.addChanged(wanted, variables);
  for (std::size_t v = first; v < variables.size(); v++)
    variables[v].set = [set = std::move(variables[v].set), self = shared_from_this()](double value) { set(value); };
}

std::vector<Variable> Variables::numbersNear(void *object) {
  constexpr Size most_items = 32;
  static const auto next = lookUp<int(void *, Size *, void **, void **)>("PyDict_Next");
  static const void *const cell = lookUp<void>("PyCell_Type"), *const text = lookUp<void>("PyUnicode_Type");
  const InterpreterLock lock;
  std::vector<Variable> numbers;
  const auto add = [&](const Place &place, void *value) {
    if (!isNumber(value)) return;
    const auto set = [place](double number) {
      const InterpreterLock again;
      place.set(place.key && std::isnan(number) ? nullptr : lookUp<void *(double)>("PyFloat_FromDouble")(number));
      lookUp<unsigned()>("PyType_ClearCache")();
    };
    numbers.push_back({place.id(), isReal(value) ? Kind::Real : Kind::Whole,
                       place.key && typeOf(place.key) == text ? NAN : valueOf(value), valueOf(value), nullptr, set});
  };
  for (void *one : objectsNear(object)) {
    void *key = nullptr, *value = nullptr;
    if (typeOf(one) == cell) add({one}, Place{one}.get());
    else if (isList(one))
      for (Place item{one, nullptr, 0}; item.index < std::min(lengthOf(one), most_items); item.index++)
        add(item, item.get());
    else if (isDictionary(one))
      for (Size place = 0; next(one, &place, &key, &value);) add({one, key}, value);
    const auto [words, count] = wordsOf(smallArrayIn(one));
    for (std::size_t w = 0; w < count && count <= most_items; w++) {
      auto *const real = reinterpret_cast<volatile double *>(words + w);
      numbers.push_back({reinterpret_cast<Variable::Id>(real), Kind::Real, *real, *real, nullptr,
                         [real](double number) { *real = number; }});
    }
  }
  return numbers;
}

} // namespace tsswept::python
