// Tells functions by their names.
#pragma once

#include <fnmatch.h>

#include <algorithm>
#include <string>

namespace tsswept {

/// The patterns are those of the shell.
inline bool matches(const std::string &name, std::initializer_list<const char *> patterns) {
  return std::any_of(patterns.begin(), patterns.end(),
                     [&](const char *pattern) { return fnmatch(pattern, name.c_str(), 0) == 0; });
}

} // namespace tsswept
