// Interrupts the calling thread at intervals of its own processor time, for as long as it exists.
#pragma once

#include <csignal>
#include <ctime>

namespace tsswept {

/// There can be only one at a time. It does nothing if the system has no timer to spare.
class Watchdog {
public:
  static constexpr double interval = 0.05; ///< These are seconds.

  /// `bark` runs in a signal handler, and may jump out of it if `may_leave`.
  explicit Watchdog(void (*bark)(bool may_leave));
  Watchdog(const Watchdog &) = delete;
  ~Watchdog();

private:
  struct sigaction _before {};
  timer_t _timer{};
  bool _running = false;
};

} // namespace tsswept
