// Ownership of PETSc objects.
#pragma once

#include "petsc/compat.hpp"

#include <utility>

namespace tsswept {

/// Holds one reference to a PETSc object.
template <class Object> class Owned {
public:
  Owned() = default;
  Owned(Owned &&other) noexcept : _object(std::exchange(other._object, nullptr)) {}
  Owned &operator=(Owned &&other) noexcept {
    std::swap(_object, other._object);
    return *this;
  }
  ~Owned() { reset(); }

  /// Takes a further reference to an object that someone else holds.
  static Owned share(Object object) {
    Owned owned;
    if (PetscObjectReference(asObject(object)) == PETSC_SUCCESS) owned._object = object;
    return owned;
  }

  operator Object() const { return _object; }
  Object get() const { return _object; }
  Object operator->() const { return _object; }

  /// Gives the place for a PETSc function to create the object in.
  Object *out() {
    reset();
    return &_object;
  }

  void reset() {
    if (_object) (void)PetscObjectDereference(asObject(std::exchange(_object, nullptr)));
  }

private:
  Object _object = nullptr;
};

} // namespace tsswept
