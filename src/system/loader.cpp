#include "system/loader.hpp"

#include <algorithm>
#include <cstdint>
#include <dlfcn.h>
#include <map>
#include <sys/mman.h>
#include <unistd.h>

namespace tsswept {
namespace {

bool isFunctionDefinition(const ElfW(Sym) & symbol) {
  return symbol.st_shndx != SHN_UNDEF && ELF64_ST_TYPE(symbol.st_info) == STT_FUNC;
}

} // namespace

/// Writes to an object's memory. The pages that it has had to unlock are locked again at its end.
class LoadedObject::Writer {
public:
  explicit Writer(const LoadedObject &object) : _object(object) {}
  Writer(const Writer &) = delete;
  ~Writer() {
    for (const auto &[page, protection] : _unlocked) mprotect(page, _page_size, protection);
  }

  template <class Value> bool write(Value &place, Value value) {
    const auto address = reinterpret_cast<Address>(&place);
    void *const page = reinterpret_cast<void *>(address - address % _page_size);
    if (const int protection = protectionAt(address); !(protection & PROT_WRITE) && !_unlocked.count(page)) {
      if (mprotect(page, _page_size, protection | PROT_WRITE) != 0) return false;
      _unlocked[page] = protection;
    }
    place = value;
    return true;
  }

private:
  /// After relocation, the loader seals the pages that end within the segment PT_GNU_RELRO.
  int protectionAt(Address address) const {
    const ElfW(Phdr) *sealed = _object.segment(PT_GNU_RELRO, address);
    if (sealed && address / _page_size < (_object._base + sealed->p_vaddr + sealed->p_memsz) / _page_size)
      return PROT_READ;
    const ElfW(Word) flags = _object.segment(PT_LOAD, address)->p_flags;
    return PROT_READ | (flags & PF_W ? PROT_WRITE : 0) | (flags & PF_X ? PROT_EXEC : 0);
  }

  const LoadedObject &_object;
  Address _page_size = sysconf(_SC_PAGESIZE);
  std::map<void *, int> _unlocked;
};

std::vector<LoadedObject> LoadedObject::all() {
  std::vector<LoadedObject> objects;
  dl_iterate_phdr(
      [](dl_phdr_info *info, std::size_t, void *given) {
        auto &list = *static_cast<std::vector<LoadedObject> *>(given);
        LoadedObject &object = list.emplace_back();
        if (list.size() > 1) object._path = info->dlpi_name;
        object._base = info->dlpi_addr;
        object._segments.assign(info->dlpi_phdr, info->dlpi_phdr + info->dlpi_phnum);
        return 0;
      },
      &objects);
  return objects;
}

LoadedObject LoadedObject::holding(const void *address) {
  for (LoadedObject &object : all())
    if (object.holds(address)) return std::move(object);
  return {};
}

unsigned long long LoadedObject::countLoads() {
  unsigned long long loads = 0;
  dl_iterate_phdr(
      [](dl_phdr_info *info, std::size_t, void *count) {
        *static_cast<unsigned long long *>(count) = info->dlpi_adds;
        return 1;
      },
      &loads);
  return loads;
}

const ElfW(Phdr) * LoadedObject::segment(ElfW(Word) type, Address holding) const {
  for (const ElfW(Phdr) & one : _segments)
    if (one.p_type == type && (!holding || holding - (_base + one.p_vaddr) < one.p_memsz)) return &one;
  return nullptr;
}

bool LoadedObject::holds(const void *address) const {
  return address && segment(PT_LOAD, reinterpret_cast<Address>(address));
}

/// Returns 0 if the object has no such entry.
LoadedObject::Address LoadedObject::dynamicEntry(ElfW(Sxword) tag) const {
  const ElfW(Phdr) *dynamic = segment(PT_DYNAMIC);
  if (!dynamic) return 0;
  for (auto *entry = reinterpret_cast<const ElfW(Dyn) *>(_base + dynamic->p_vaddr); entry->d_tag != DT_NULL; entry++)
    if (entry->d_tag == tag) return entry->d_un.d_val;
  return 0;
}

/// Some loaders add the base to these addresses, and some do not.
template <class Entry> Entry *LoadedObject::table(ElfW(Sxword) tag) const {
  const Address address = dynamicEntry(tag);
  return reinterpret_cast<Entry *>(!address || segment(PT_LOAD, address) ? address : _base + address);
}

/// Only the hash table tells. In GNU's, the last symbol ends the chain of the bucket that starts last.
std::size_t LoadedObject::countSymbols() const {
  const auto *header = table<const std::uint32_t>(DT_GNU_HASH);
  if (!header) return dynamicEntry(DT_HASH) ? table<const Elf_Symndx>(DT_HASH)[1] : 0;
  const std::uint32_t bucket_count = header[0], first_hashed = header[1], filter_words = header[2];
  const std::uint32_t *buckets = header + 4 + filter_words * (sizeof(Address) / 4), *chains = buckets + bucket_count;
  std::uint32_t last = *std::max_element(buckets, chains);
  if (last < first_hashed) return first_hashed;
  while (chains[last - first_hashed] % 2 == 0) last++;
  return last + 1;
}

std::vector<LoadedObject::Export> LoadedObject::exportedFunctions() const {
  std::vector<Export> exports;
  const auto *symbols = table<const ElfW(Sym)>(DT_SYMTAB);
  const char *names = table<const char>(DT_STRTAB);
  for (std::size_t s = 0, count = countSymbols(); s < count; s++)
    if (isFunctionDefinition(symbols[s]))
      exports.push_back({names + symbols[s].st_name, reinterpret_cast<void *>(_base + symbols[s].st_value)});
  return exports;
}

const void *LoadedObject::end() const {
  Address last = 0;
  for (const ElfW(Phdr) & one : _segments) last = std::max(last, one.p_vaddr + one.p_memsz);
  return address(last);
}

std::vector<Memory> LoadedObject::ownVariables() const {
  std::map<Address, Address> foreign; // Each is a start and an end.
  if (const ElfW(Phdr) *sealed = segment(PT_GNU_RELRO)) foreign[sealed->p_vaddr] = sealed->p_vaddr + sealed->p_memsz;
  const auto *symbols = table<const ElfW(Sym)>(DT_SYMTAB);
  for (const bool linkage_table : {true, false}) {
    const auto *relocations = table<const ElfW(Rela)>(linkage_table ? DT_JMPREL : DT_RELA);
    const Address count = dynamicEntry(linkage_table ? DT_PLTRELSZ : DT_RELASZ) / sizeof(ElfW(Rela));
    for (const ElfW(Rela) *relocation = relocations; relocation != relocations + count; relocation++) {
      const ElfW(Sym) &symbol = symbols[ELF64_R_SYM(relocation->r_info)];
      const Address place = relocation->r_offset;
      if (linkage_table || symbol.st_value == place)
        foreign[place] = place + (linkage_table ? sizeof place : symbol.st_size);
    }
  }

  std::vector<Memory> own;
  for (const ElfW(Phdr) & one : _segments) {
    if (one.p_type != PT_LOAD || !(one.p_flags & PF_W)) continue;
    Address first = one.p_vaddr;
    const auto addUpTo = [&](Address last) {
      if (last > first) own.push_back({static_cast<char *>(address(first)), static_cast<char *>(address(last))});
    };
    for (const auto &[start, stop] : foreign) {
      addUpTo(std::min(start, one.p_vaddr + one.p_memsz));
      first = std::max(first, stop);
    }
    addUpTo(one.p_vaddr + one.p_memsz);
  }
  return own;
}

std::vector<const char *> LoadedObject::importedNames() const {
  std::vector<const char *> imports;
  const auto *symbols = table<const ElfW(Sym)>(DT_SYMTAB);
  const char *names = table<const char>(DT_STRTAB);
  for (std::size_t s = 1, count = countSymbols(); s < count; s++)
    if (symbols[s].st_shndx == SHN_UNDEF) imports.push_back(names + symbols[s].st_name);
  return imports;
}

void *LoadedObject::definitionOf(const char *name) const {
  if (isProgram()) {
    for (const Export &function : exportedFunctions())
      if (function.name == std::string_view(name)) return function.address;
    return nullptr;
  }
  void *const handle = dlopen(_path, RTLD_LAZY | RTLD_NOLOAD);
  if (!handle) return nullptr;
  void *const address = dlsym(handle, name);
  dlclose(handle);
  return holds(address) ? address : nullptr;
}

bool LoadedObject::redirectImports(const Redirections &redirections) const {
  const auto *symbols = table<const ElfW(Sym)>(DT_SYMTAB);
  const char *names = table<const char>(DT_STRTAB);
  if (dynamicEntry(DT_RELSZ) || dynamicEntry(DT_PLTREL) == DT_REL) return false; // This is the form of 32-bit systems.
  // Most relocations are of an object's own symbols, and to look all their names up would take milliseconds.
  const bool any_own =
      std::any_of(redirections.begin(), redirections.end(), [](const auto &one) { return one.second.own_calls; });
  // A library's imports come before the symbols that it has hashed. A program may have hashed a stub for one.
  const auto *hashed = any_own || isProgram() ? nullptr : table<const std::uint32_t>(DT_GNU_HASH);
  std::vector<const Redirection *> wanted(hashed ? hashed[1] : countSymbols());
  bool any = false;
  for (std::size_t s = 1; s < wanted.size(); s++) {
    __builtin_prefetch(names + symbols[std::min(s + 16, wanted.size() - 1)].st_name);
    const bool own = symbols[s].st_shndx != SHN_UNDEF;
    if (own && !any_own) continue;
    const auto found = redirections.find(names + symbols[s].st_name);
    if (found != redirections.end() && (!own || found->second.own_calls)) any = (wanted[s] = &found->second);
  }
  if (!any) return true;

  Writer writer(*this);
  // A slot of the linkage table may not be filled yet. Any other is a variable, or serves code built with -fno-plt.
  for (const bool linkage_table : {true, false}) {
    const auto *relocations = table<const ElfW(Rela)>(linkage_table ? DT_JMPREL : DT_RELA);
    const Address count = dynamicEntry(linkage_table ? DT_PLTRELSZ : DT_RELASZ) / sizeof(ElfW(Rela));
    const Address nameless = linkage_table ? 0 : dynamicEntry(DT_RELACOUNT); // These come first.
    for (const ElfW(Rela) *relocation = relocations + nameless; relocation < relocations + count; relocation++) {
      const auto index = sizeof(Address) == 8 ? ELF64_R_SYM(relocation->r_info) : ELF32_R_SYM(relocation->r_info);
      if (index >= wanted.size() || !wanted[index]) continue;
      void *&slot = *reinterpret_cast<void **>(_base + relocation->r_offset);
      const auto [from, to, own_calls] = *wanted[index];
      if (slot != to && (linkage_table || slot == from) && !writer.write(slot, to)) return false;
    }
  }
  return true;
}

bool LoadedObject::redirectExports(const Redirections &redirections) const {
  auto *symbols = table<ElfW(Sym)>(DT_SYMTAB);
  const char *names = table<const char>(DT_STRTAB);
  Writer writer(*this);
  for (std::size_t s = 0, count = countSymbols(); s < count; s++) {
    const auto found = redirections.find(names + symbols[s].st_name);
    if (found == redirections.end() || found->second.from != reinterpret_cast<void *>(_base + symbols[s].st_value))
      continue;
    if (!writer.write(symbols[s].st_value, reinterpret_cast<Address>(found->second.to) - _base)) return false;
  }
  return true;
}

void *definitionOf(const char *name) {
  static const LoadedObject program = LoadedObject::all().front();
  void *const first = dlsym(RTLD_DEFAULT, name);
  if (!program.holds(first)) return first;
  for (const LoadedObject &object : LoadedObject::all())
    if (void *const address = object.definitionOf(name)) return address;
  return nullptr;
}

} // namespace tsswept
