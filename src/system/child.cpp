#include "system/child.hpp"

#include "system/whereabouts.hpp"

#include <algorithm>
#include <array>
#include <cerrno>
#include <cinttypes>
#include <csignal>
#include <cstdio>
#include <cstring>
#include <fcntl.h>
#include <memory>
#include <poll.h>
#include <pthread.h>
#include <string_view>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

namespace tsswept {
namespace {

constexpr int answered = 77;

/// In a copy, all files that were open lead into this pipe.
std::array<int, 2> sink{-1, -1};

/// These list the copy's mappings, the state of each of its pages, and their contents.
std::FILE *mappings = nullptr;
int pages = -1, memory = -1;

void keepAlive() { alarm(3); }

/// Nothing that the program has installed may run, and nothing that it writes may leave.
void isolate() {
  constexpr rlimit none{0, 0};
  for (int signal = 1; signal < NSIG; signal++)
    if (signal != SIGSEGV && signal != SIGBUS && signal != SIGFPE && signal != SIGABRT)
      (void)std::signal(signal, SIG_DFL);
  if (pipe2(sink.data(), O_NONBLOCK) != 0) _exit(0);
  std::array<pollfd, 64> some{};
  for (int first = 0; first < 4096; first += some.size()) {
    for (std::size_t n = 0; n < some.size(); n++) some[n].fd = first + static_cast<int>(n);
    poll(some.data(), some.size(), 0);
    for (const pollfd &file : some)
      if (file.fd != sink[0] && !(file.revents & POLLNVAL)) dup2(sink[1], file.fd);
  }
  mappings = std::fopen("/proc/self/maps", "r");
  pages = open("/proc/self/pagemap", O_RDONLY);
  memory = open("/proc/self/mem", O_RDONLY);
  setrlimit(RLIMIT_NOFILE, &none);
  setrlimit(RLIMIT_CORE, &none);
}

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

bool workInACopy(void *result, std::size_t bytes, const std::function<void(KeepAlive)> &work) {
  void *const shared = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  if (shared == MAP_FAILED) return false;
  // fork() would run the handlers by which some MPI libraries forbid it, for fear of a child that outlives a transfer.
  const auto child = static_cast<pid_t>(syscall(SYS_clone, SIGCHLD, 0, 0, 0, 0));
  if (child == 0) {
    isolate();
    keepAlive();
    try {
      work(keepAlive);
      std::memcpy(shared, result, bytes);
      _exit(answered);
    } catch (...) {
      _exit(0);
    }
  }
  int status = 0;
  while (child > 0 && waitpid(child, &status, 0) < 0 && errno == EINTR) {
  }
  const bool done = WIFEXITED(status) && WEXITSTATUS(status) == answered;
  if (done) std::memcpy(result, shared, bytes);
  munmap(shared, bytes);
  return done;
}

std::vector<bool> askACopy(std::size_t count, const std::function<void(bool *, KeepAlive)> &ask) {
  const auto answers = std::make_unique<bool[]>(count);
  if (!workInACopy(answers.get(), count, [&](KeepAlive keep_alive) { ask(answers.get(), keep_alive); })) return {};
  return std::vector<bool>(answers.get(), answers.get() + count);
}

bool isACopy() { return sink[0] >= 0; }

void endIfStuck() {
  ualarm(200000, 0);
  settleFreedBlocks();
  keepAlive();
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

bool copyHasWritten() {
  std::array<char, 4096> bytes{};
  bool any = false;
  while (read(sink[0], bytes.data(), bytes.size()) > 0) any = true;
  return any;
}

} // namespace tsswept
