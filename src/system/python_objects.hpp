// The objects that a callback in Python refers to.
#pragma once

#include "system/loader.hpp"

#include <cstdint>
#include <vector>

namespace tsswept::python {

/// These need the interpreter's lock. The first lists an object once for each reference to it that can be reached in a
/// few steps.
std::vector<void *> referencesFrom(void *object);
/// The same, but quick: it leaves out modules and other functions, and lists an object once.
std::vector<void *> objectsNear(void *object);
bool isNumber(void *object);
bool isReal(void *object);
bool isWritableClass(void *object);
/// Gives nothing unless the object is an array that can be written to.
Memory valuesOf(void *object);

/// Counts the references to None, True, False, 0 and -1 among them, and all references.
std::vector<std::uint64_t> countFlags(void *object);
/// This changes with any integer or real number among them, and with their number.
std::uint64_t digestNumbers(void *object);

} // namespace tsswept::python
