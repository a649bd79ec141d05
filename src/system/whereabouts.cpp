#include "system/whereabouts.hpp"

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <dlfcn.h>
#include <fstream>
#include <sstream>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

namespace tsswept {
namespace {

constexpr std::size_t furthest = 256; ///< The allocator's own data take more than that at the start of the heap.

template <class Entry> std::vector<Entry> readEntries(std::ifstream &file, std::size_t offset, std::size_t bytes) {
  std::vector<Entry> entries(bytes / sizeof(Entry));
  file.seekg(static_cast<std::streamoff>(offset));
  file.read(reinterpret_cast<char *>(entries.data()), static_cast<std::streamsize>(entries.size() * sizeof(Entry)));
  return file ? entries : std::vector<Entry>{};
}

/// The GNU allocator keeps a few freed blocks at hand, and knows them only by their second word.
std::uintptr_t markOfFreedBlocks() {
  static const std::uintptr_t mark = [] {
    const volatile auto address = reinterpret_cast<std::uintptr_t>(std::malloc(heap_alignment));
    const auto second = [&]() -> volatile std::uintptr_t & { return reinterpret_cast<std::uintptr_t *>(address)[1]; };
    second() = 0;
    std::free(reinterpret_cast<void *>(address));
    return second() != 0 ? second() : UINTPTR_MAX - 1;
  }();
  return mark;
}

} // namespace

std::vector<void *> variablesNamed(const LoadedObject &object, std::string_view prefix) {
  std::ifstream file(object.isProgram() ? "/proc/self/exe" : object.path(), std::ios::binary);
  std::vector<void *> found;
  for (const auto &header : readEntries<ElfW(Ehdr)>(file, 0, sizeof(ElfW(Ehdr)))) {
    const auto sections = readEntries<ElfW(Shdr)>(file, header.e_shoff, header.e_shnum * sizeof(ElfW(Shdr)));
    for (const ElfW(Shdr) & section : sections) {
      if (section.sh_type != SHT_SYMTAB || section.sh_link >= sections.size()) continue;
      const auto names =
          readEntries<char>(file, sections[section.sh_link].sh_offset, sections[section.sh_link].sh_size);
      for (const auto &symbol : readEntries<ElfW(Sym)>(file, section.sh_offset, section.sh_size))
        if (ELF64_ST_TYPE(symbol.st_info) == STT_OBJECT && symbol.st_name + prefix.size() < names.size() &&
            std::string_view(&names[symbol.st_name], prefix.size()) == prefix)
          found.push_back(object.address(symbol.st_value));
    }
  }
  return found;
}

Memory stackAbove(const void *frame) {
  static const auto *const top = static_cast<const char *const *>(dlsym(RTLD_DEFAULT, "__libc_stack_end"));
  const auto *const first = static_cast<const char *>(frame);
  return top && first && first < *top && syscall(SYS_gettid) == getpid() ? Memory{first, *top} : Memory{};
}

/// A gap lies between the program and the heap. The kernel tells where that ends, in the 47th field.
Memory wholeHeap() {
  static const std::uintptr_t start = [] {
    std::string line, field;
    std::getline(std::ifstream("/proc/self/stat"), line);
    std::istringstream fields(line.substr(line.rfind(')') + 1));
    for (int place = 3; place < 47; place++) fields >> field;
    std::uintptr_t address = 0;
    return fields >> address ? address : 0;
  }();
  return start ? Memory{reinterpret_cast<const char *>(start), static_cast<const char *>(sbrk(0))} : Memory{};
}

/// This is how the GNU allocator notes the size of a block, in the word before it.
Memory heapBlockAt(const void *address, std::size_t most_bytes) {
  const auto [start, end] = wholeHeap();
  const auto *const first = static_cast<const char *>(address);
  if (first <= start || first >= end || reinterpret_cast<std::uintptr_t>(first) % heap_alignment != 0) return {};
  std::size_t size = 0;
  std::memcpy(&size, first - sizeof size, sizeof size);
  size -= size % sizeof size;
  if (size < 2 * heap_alignment || size > most_bytes || size % heap_alignment != 0) return {};
  std::size_t next = 0; // Its lowest bit says that this block is in use.
  if (size > static_cast<std::size_t>(end - first)) return {};
  std::memcpy(&next, first + size - sizeof size, sizeof next);
  if (next % 2 == 0 || next >= static_cast<std::size_t>(end - start)) return {};
  std::uintptr_t second = 0;
  std::memcpy(&second, first + sizeof second, sizeof second);
  return second == markOfFreedBlocks() ? Memory{} : Memory{first, first + size - sizeof size};
}

/// The smallest ones stay marked as in use until a large one is asked for.
void settleFreedBlocks() {
  void *const volatile large = std::malloc(1 << 12);
  std::free(large);
}

Memory heapBlockAround(const void *address, std::size_t most_bytes, const std::function<bool(Memory)> &is_true) {
  const auto *const inside = static_cast<const char *>(address);
  const std::size_t misalignment = reinterpret_cast<std::uintptr_t>(inside) % heap_alignment;
  for (std::size_t back = misalignment; inside && back < furthest; back += heap_alignment)
    if (const Memory block = heapBlockAt(inside - back, most_bytes); block.holds(inside) && is_true(block))
      return block;
  return {};
}

/// Its first page begins with a zero, and its size with a mark. The kernel reads those, since there may be no such
/// page.
Memory mappedBlockAround(const void *address) {
  constexpr std::size_t is_mapped = 2;
  static const auto page_size = static_cast<std::size_t>(sysconf(_SC_PAGESIZE));
  const auto word = reinterpret_cast<std::uintptr_t>(address);
  if (word % page_size < heap_alignment || word % page_size > furthest || !looksLikeAddress(word)) return {};
  auto *const page = reinterpret_cast<char *>(word - word % page_size);
  std::array<std::size_t, 2> header{};
  const iovec to{header.data(), sizeof header}, from{page, sizeof header};
  if (process_vm_readv(getpid(), &to, 1, &from, 1, 0) < 0 || header[0] != 0 || header[1] % page_size != is_mapped)
    return {};
  return header[1] > page_size && header[1] >> 40 == 0 ? Memory{page + heap_alignment, page + header[1] - is_mapped}
                                                       : Memory{};
}

std::vector<Memory> unnamedMemory() {
  std::vector<Memory> stretches;
  std::ifstream mappings("/proc/self/maps");
  for (std::string line; std::getline(mappings, line);) {
    void *first = nullptr, *last = nullptr;
    char name = 0;
    if (line.find(" rw-p ") == line.npos ||
        std::sscanf(line.c_str(), "%p-%p %*s %*s %*s %*s %c", &first, &last, &name) != 2)
      continue;
    if (stretches.empty() || stretches.back().last != first) stretches.push_back({static_cast<char *>(first)});
    stretches.back().last = static_cast<char *>(last);
  }
  return stretches;
}

bool isInUse(const Memory &block) {
  const bool on_heap = wholeHeap().holds(block.first);
  return (on_heap ? heapBlockAt(block.first, PTRDIFF_MAX) : mappedBlockAround(block.first)).last == block.last;
}

/// Large blocks and libraries lie below the stack.
bool looksLikeAddress(std::uint64_t word) {
  if (word >> 52 != 0) return false;
  const auto *const address = reinterpret_cast<const char *>(word);
  const auto stack = reinterpret_cast<std::uintptr_t>(__builtin_frame_address(0));
  const Memory heap = wholeHeap();
  return (address >= heap.first && address < heap.last) || (word > stack - stack / 8 && word < stack + stack / 8);
}

} // namespace tsswept
