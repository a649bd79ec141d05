// Redirects the calls that the loaded programs and libraries make to a function of another library.
//
// A library that is preloaded gets this from the dynamic linker. Ours is loaded late, so it writes to the tables that
// the linker has filled.
#pragma once

#include <functional>
#include <string_view>
#include <unordered_map>

namespace tsswept {

/// This maps the name of a function to its replacement.
using Redirections = std::unordered_map<std::string_view, void *>;

struct LoadedObject {
  bool is_program;
  std::function<bool(const void *)> holds;
};

/// Applies them to the chosen objects, but never to our own library. Returns false if the system forbids it.
bool redirectImports(const Redirections &redirections, const std::function<bool(const LoadedObject &)> &choose);
/// Grows whenever an object is loaded.
unsigned long long countLoads();

} // namespace tsswept
