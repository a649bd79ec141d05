#include "system/child.hpp"

#include "system/changed_memory.hpp"
#include "system/whereabouts.hpp"

#include <array>
#include <cerrno>
#include <csignal>
#include <cstring>
#include <fcntl.h>
#include <memory>
#include <poll.h>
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
  openMemoryFiles();
  setrlimit(RLIMIT_NOFILE, &none);
  setrlimit(RLIMIT_CORE, &none);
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
  // UCX keeps a record of each munmap(), and the next copy would then start with other memory than this one.
  syscall(SYS_munmap, shared, bytes);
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

bool copyHasWritten() {
  std::array<char, 4096> bytes{};
  bool any = false;
  while (read(sink[0], bytes.data(), bytes.size()) > 0) any = true;
  return any;
}

} // namespace tsswept
