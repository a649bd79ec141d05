// PETSc's own definitions of the functions that preload.c replaces. A call by name would lead back there.
#pragma once

#include <petscts.h>

#include <dlfcn.h>

namespace tsswept_try::original {

/// The search goes through the libraries that the recorder links, and preload.c is not among them.
template <class Function> Function *find(const char *name) {
  return reinterpret_cast<Function *>(dlsym(RTLD_NEXT, name));
}

inline auto *const setFromOptions = find<decltype(TSSetFromOptions)>("TSSetFromOptions");
inline auto *const setType = find<decltype(TSSetType)>("TSSetType");
inline auto *const solve = find<decltype(TSSolve)>("TSSolve");
inline auto *const step = find<decltype(TSStep)>("TSStep");

} // namespace tsswept_try::original
