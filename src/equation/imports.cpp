#include "equation/imports.hpp"

#include <cstdint>
#include <dlfcn.h>
#include <link.h>
#include <sys/mman.h>
#include <unistd.h>
#include <vector>

namespace tsswept {
namespace {

using Address = ElfW(Addr);

struct Object {
  Address base;
  std::vector<ElfW(Phdr)> segments;

  const ElfW(Phdr) * segment(ElfW(Word) type, Address holding = 0) const {
    for (const ElfW(Phdr) & one : segments)
      if (one.p_type == type && (!holding || holding - (base + one.p_vaddr) < one.p_memsz)) return &one;
    return nullptr;
  }

  /// Returns 0 if the object has no such entry.
  Address dynamicEntry(ElfW(Sxword) tag) const {
    const ElfW(Phdr) *dynamic = segment(PT_DYNAMIC);
    if (!dynamic) return 0;
    for (auto *entry = reinterpret_cast<const ElfW(Dyn) *>(base + dynamic->p_vaddr); entry->d_tag != DT_NULL; entry++)
      if (entry->d_tag == tag) return entry->d_un.d_val;
    return 0;
  }

  /// Some linkers add the base to these addresses, and some do not.
  template <class Entry> const Entry *table(ElfW(Sxword) tag) const {
    const Address address = dynamicEntry(tag);
    return reinterpret_cast<const Entry *>(address && address < base ? base + address : address);
  }

  bool overwrite(void **slot, void *value) const {
    const auto size = static_cast<Address>(sysconf(_SC_PAGESIZE)), address = reinterpret_cast<Address>(slot);
    void *const page = reinterpret_cast<void *>(address - address % size);
    const ElfW(Phdr) *sealed = segment(PT_GNU_RELRO, address);
    const bool read_only = sealed && address / size < (base + sealed->p_vaddr + sealed->p_memsz) / size;
    if (read_only && mprotect(page, size, PROT_READ | PROT_WRITE) != 0) return false;
    *slot = value;
    return !read_only || mprotect(page, size, PROT_READ) == 0;
  }
};

std::vector<Object> loadedObjects() {
  std::vector<Object> objects;
  dl_iterate_phdr(
      [](dl_phdr_info *info, std::size_t, void *list) {
        static_cast<std::vector<Object> *>(list)->push_back(
            {info->dlpi_addr, {info->dlpi_phdr, info->dlpi_phdr + info->dlpi_phnum}});
        return 0;
      },
      &objects);
  return objects;
}

/// Calls through the linkage table are all redirected. Other references only if they hold the function's address.
bool redirect(const Object &object, const Redirections &redirections, bool linkage_table) {
  const auto *symbols = object.table<ElfW(Sym)>(DT_SYMTAB);
  const char *names = object.table<char>(DT_STRTAB);
  const auto *relocations = object.table<ElfW(Rela)>(linkage_table ? DT_JMPREL : DT_RELA);
  if (!symbols || !names || !relocations) return true;
  if (linkage_table && object.dynamicEntry(DT_PLTREL) != DT_RELA) return false;
  const Address count = object.dynamicEntry(linkage_table ? DT_PLTRELSZ : DT_RELASZ) / sizeof(ElfW(Rela));
  for (const ElfW(Rela) *relocation = relocations; relocation < relocations + count; relocation++) {
    const auto index = sizeof(Address) == 8 ? ELF64_R_SYM(relocation->r_info) : ELF32_R_SYM(relocation->r_info);
    if (index == 0 || symbols[index].st_shndx != SHN_UNDEF) continue;
    const char *name = names + symbols[index].st_name;
    const auto found = redirections.find(name);
    auto **slot = reinterpret_cast<void **>(object.base + relocation->r_offset);
    if (found == redirections.end() || *slot == found->second) continue;
    if (!linkage_table && *slot != dlsym(RTLD_DEFAULT, name)) continue;
    if (!object.overwrite(slot, found->second)) return false;
  }
  return true;
}

} // namespace

bool redirectImports(const Redirections &redirections, const std::function<bool(const LoadedObject &)> &choose) {
  const std::vector<Object> objects = loadedObjects();
  for (const Object &object : objects) {
    const auto holds = [&](const void *address) {
      return address && object.segment(PT_LOAD, reinterpret_cast<Address>(address));
    };
    if (holds(reinterpret_cast<const void *>(&redirect)) || !choose({&object == &objects.front(), holds})) continue;
    if (!redirect(object, redirections, true) || !redirect(object, redirections, false)) return false;
  }
  return true;
}

unsigned long long countLoads() {
  unsigned long long loads = 0;
  dl_iterate_phdr(
      [](dl_phdr_info *info, std::size_t, void *count) {
        *static_cast<unsigned long long *>(count) = info->dlpi_adds;
        return 1;
      },
      &loads);
  return loads;
}

} // namespace tsswept
