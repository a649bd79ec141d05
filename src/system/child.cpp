#include "system/child.hpp"

#include <cerrno>
#include <csignal>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

namespace tsswept {
namespace {

constexpr int no = 76, yes = 77;

void keepAlive() { alarm(3); }

/// Nothing that the program has installed may run, and nothing may be written.
void isolate() {
  constexpr rlimit none{0, 0};
  for (int signal = 1; signal < NSIG; signal++)
    if (signal != SIGSEGV && signal != SIGBUS && signal != SIGFPE && signal != SIGABRT)
      (void)std::signal(signal, SIG_DFL);
  for (int file = 0; file < 4096; file++) close(file);
  setrlimit(RLIMIT_NOFILE, &none);
  setrlimit(RLIMIT_CORE, &none);
}

} // namespace

std::optional<bool> askACopy(const std::function<std::optional<bool>(void (&)())> &question) {
  // fork() would run the handlers by which some MPI libraries forbid it, for fear of a child that outlives a transfer.
  const auto child = static_cast<pid_t>(syscall(SYS_clone, SIGCHLD, 0, 0, 0, 0));
  if (child == 0) {
    isolate();
    keepAlive();
    try {
      const std::optional<bool> answer = question(keepAlive);
      _exit(!answer ? 0 : *answer ? yes : no);
    } catch (...) {
      _exit(0);
    }
  }
  int status = 0;
  while (child > 0 && waitpid(child, &status, 0) < 0 && errno == EINTR) {
  }
  const int code = WIFEXITED(status) ? WEXITSTATUS(status) : 0;
  return code == yes || code == no ? std::optional(code == yes) : std::nullopt;
}

} // namespace tsswept
