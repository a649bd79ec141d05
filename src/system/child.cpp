#include "system/child.hpp"

#include <cerrno>
#include <csignal>
#include <memory>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

namespace tsswept {
namespace {

constexpr int answered = 77;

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

std::vector<bool> askACopy(std::size_t count, const std::function<void(bool *, KeepAlive)> &ask) {
  void *const shared = mmap(nullptr, count, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  if (shared == MAP_FAILED) return {};
  const auto unmap = [count](bool *memory) { munmap(memory, count); };
  const std::unique_ptr<bool, decltype(unmap)> answers(static_cast<bool *>(shared), unmap);
  // fork() would run the handlers by which some MPI libraries forbid it, for fear of a child that outlives a transfer.
  const auto child = static_cast<pid_t>(syscall(SYS_clone, SIGCHLD, 0, 0, 0, 0));
  if (child == 0) {
    isolate();
    keepAlive();
    try {
      ask(answers.get(), keepAlive);
      _exit(answered);
    } catch (...) {
      _exit(0);
    }
  }
  int status = 0;
  while (child > 0 && waitpid(child, &status, 0) < 0 && errno == EINTR) {
  }
  if (!WIFEXITED(status) || WEXITSTATUS(status) != answered) return {};
  return std::vector<bool>(answers.get(), answers.get() + count);
}

} // namespace tsswept
