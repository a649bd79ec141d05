// Reads and rewrites the tables through which the dynamic loader connects a program and its libraries.
//
// A library that is preloaded can stand in front of another's functions. Ours is loaded late, so it writes to the
// tables that the loader has filled.
#pragma once

#include <link.h>
#include <string_view>
#include <unordered_map>
#include <vector>

namespace tsswept {

struct Redirection {
  void *from, *to;
  bool own_calls = false; ///< It also applies to the object that defines the function, where that calls it by name.
};
/// The key is the name of the function.
using Redirections = std::unordered_map<std::string_view, Redirection>;

struct Memory {
  const char *first = nullptr, *last = nullptr; ///< The last is not a part of it.

  bool holds(const void *address) const { return address >= first && address < last; }
};

/// The program or one of its libraries.
class LoadedObject {
public:
  /// The program comes first, and the libraries follow in the order of loading.
  static std::vector<LoadedObject> all();
  /// If no object holds the address, the result holds nothing.
  static LoadedObject holding(const void *address);
  /// Grows whenever an object is loaded.
  static unsigned long long countLoads();

  bool holds(const void *address) const;
  bool isProgram() const { return !_segments.empty() && *_path == '\0'; }

  const char *path() const { return _path; }
  /// Takes an address of the object's file.
  void *address(ElfW(Addr) in_file) const { return reinterpret_cast<void *>(_base + in_file); }
  const void *end() const;
  /// Its writable memory, without the loader's tables and the variables that other objects define.
  std::vector<Memory> ownVariables() const;

  struct Export {
    const char *name;
    void *address;
  };
  /// The names last as long as the object stays loaded.
  std::vector<Export> exportedFunctions() const;
  /// The functions and variables that it takes from other objects.
  std::vector<const char *> importedNames() const;
  /// Returns null unless the object itself has a function of this name.
  void *definitionOf(const char *name) const;

  /// Redirects the calls that the object makes through the loader. Both return false if the
  /// system forbids it.
  bool redirectImports(const Redirections &redirections) const;
  /// Redirects whoever looks the object's functions up from now on: libraries that are loaded later, and dlsym().
  bool redirectExports(const Redirections &redirections) const;

private:
  using Address = ElfW(Addr);
  class Writer;

  const ElfW(Phdr) * segment(ElfW(Word) type, Address holding = 0) const;
  Address dynamicEntry(ElfW(Sxword) tag) const;
  template <class Entry> Entry *table(ElfW(Sxword) tag) const;
  std::size_t countSymbols() const;

  const char *_path = "";
  Address _base = 0;
  std::vector<ElfW(Phdr)> _segments;
};

/// Returns the function that a call by this name reaches, or null. Unlike dlsym(), it passes over the stub that stands
/// for the function in a program that is not position-independent.
void *definitionOf(const char *name);

} // namespace tsswept
