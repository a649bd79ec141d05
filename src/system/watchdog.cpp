#include "system/watchdog.hpp"

#include "system/loader.hpp"

#include <algorithm>
#include <array>
#include <sys/auxv.h>
#include <sys/syscall.h>
#include <ucontext.h>
#include <unistd.h>

namespace tsswept {
namespace {

constexpr int tick = SIGVTALRM;
void (*on_tick)(bool) = nullptr;

/// The C library, the allocator and the loader would not survive a jump.
bool isFragile(const void *place) {
  static const std::array objects{LoadedObject::holding(definitionOf("fflush")),
                                  LoadedObject::holding(definitionOf("malloc")),
                                  LoadedObject::holding(reinterpret_cast<const void *>(getauxval(AT_BASE)))};
  return std::any_of(objects.begin(), objects.end(), [&](const LoadedObject &object) { return object.holds(place); });
}

/// It is null on a processor that is not known here.
const void *placeOf([[maybe_unused]] const ucontext_t &context) {
#if defined(__x86_64__)
  return reinterpret_cast<const void *>(context.uc_mcontext.gregs[REG_RIP]);
#elif defined(__aarch64__)
  return reinterpret_cast<const void *>(context.uc_mcontext.pc);
#else
  return nullptr;
#endif
}

} // namespace

Watchdog::Watchdog(void (*bark)(bool)) {
  isFragile(nullptr); // The handler must not be the first to ask.
  on_tick = bark;
  sigevent event{};
  event.sigev_notify = SIGEV_THREAD_ID;
  event.sigev_signo = tick;
  event._sigev_un._tid = static_cast<pid_t>(syscall(SYS_gettid));
  if (!(_running = timer_create(CLOCK_THREAD_CPUTIME_ID, &event, &_timer) == 0)) return;

  struct sigaction action {};
  action.sa_sigaction = [](int, siginfo_t *, void *context) {
    on_tick(!isFragile(placeOf(*static_cast<const ucontext_t *>(context))));
  };
  action.sa_flags = SA_SIGINFO | SA_NODEFER | SA_RESTART;
  sigaction(tick, &action, &_before);
  constexpr timespec period{0, static_cast<long>(interval * 1e9)};
  constexpr itimerspec setting{period, period};
  timer_settime(_timer, 0, &setting, nullptr);
}

Watchdog::~Watchdog() {
  if (!_running) return;
  timer_delete(_timer);
  sigaction(tick, &_before, nullptr);
}

} // namespace tsswept
