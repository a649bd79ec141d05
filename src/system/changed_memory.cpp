#include "system/changed_memory.hpp"

#include <algorithm>
#include <array>
#include <cerrno>
#include <cinttypes>
#include <cstdio>
#include <cstring>
#include <fcntl.h>
#include <pthread.h>
#include <string_view>
#include <unistd.h>

namespace tsswept {
namespace {

/// These list the copy's mappings, the state of each of its pages, and their contents.
std::FILE *mappings = nullptr;
int pages = -1, memory = -1;

/// A page that the copy has written to is no longer shared with the process that has made it. It is read as a file,
/// since a memory checker would object to the freed blocks in it. The thread's own storage names its processor.
std::uint64_t digestOwnPages(std::uintptr_t first, std::uintptr_t last) {
  constexpr std::uint64_t is_its_own = std::uint64_t{1} << 56;
  const auto size = static_cast<std::uintptr_t>(sysconf(_SC_PAGESIZE));
  const std::uintptr_t thread = pthread_self(), storage = std::min(reinterpret_cast<std::uintptr_t>(&errno), thread);
  std::array<std::uint64_t, 4096> states{};
  std::array<char, 1 << 16> page{};
  std::uint64_t digest = 0;
  while (first < last && size <= page.size()) {
    const std::size_t count = std::min(states.size(), (last - first) / size);
    if (pread(pages, states.data(), count * sizeof states[0], static_cast<off_t>(first / size * sizeof states[0])) <= 0)
      break;
    for (std::size_t n = 0; n < count; n++, first += size) {
      if (!(states[n] & is_its_own) || (first + size > storage && first < thread + size)) continue;
      if (pread(memory, page.data(), size, static_cast<off_t>(first)) > 0)
        digest += std::hash<std::string_view>()({page.data(), size});
    }
  }
  return digest;
}

} // namespace

void openMemoryFiles() {
  mappings = std::fopen("/proc/self/maps", "r");
  pages = open("/proc/self/pagemap", O_RDONLY);
  memory = open("/proc/self/mem", O_RDONLY);
}

/// Pages of files are left out, since the loader's tables lie there.
std::uint64_t digestChangedMemory() {
  constexpr char format[] = "%" SCNxPTR "-%" SCNxPTR " %4s %*x %*x:%*x %" SCNuPTR "%*[^\n]";
  std::array<char, 8> access{};
  const auto stack = reinterpret_cast<std::uintptr_t>(access.data());
  std::uint64_t digest = 0;
  std::uintptr_t first = 0, last = 0, file = 0;
  // NOLINTNEXTLINE(cert-err34-c): the kernel has written these numbers.
  while (mappings && std::fscanf(mappings, format, &first, &last, access.data(), &file) == 4)
    if (std::strcmp(access.data(), "rw-p") == 0 && file == 0 && (stack < first || stack >= last))
      digest += digestOwnPages(first, last);
  return digest;
}

} // namespace tsswept
