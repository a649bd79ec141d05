#include "system/child.hpp"

#include <array>
#include <cerrno>
#include <csignal>
#include <cstring>
#include <fcntl.h>
#include <memory>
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
  for (int file = 0; file < 4096; file++)
    if (file != sink[0] && fcntl(file, F_GETFD) >= 0) dup2(sink[1], file);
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
  munmap(shared, bytes);
  return done;
}

std::vector<bool> askACopy(std::size_t count, const std::function<void(bool *, KeepAlive)> &ask) {
  const auto answers = std::make_unique<bool[]>(count);
  if (!workInACopy(answers.get(), count, [&](KeepAlive keep_alive) { ask(answers.get(), keep_alive); })) return {};
  return std::vector<bool>(answers.get(), answers.get() + count);
}

bool isACopy() { return sink[0] >= 0; }

bool copyHasWritten() {
  std::array<char, 4096> bytes{};
  bool any = false;
  while (read(sink[0], bytes.data(), bytes.size()) > 0) any = true;
  return any;
}

} // namespace tsswept
