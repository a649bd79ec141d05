#include "output/signals.hpp"

#include <petscsys.h>

#include <dlfcn.h>
#include <strings.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <csignal>
#include <sstream>
#include <stdexcept>

namespace tsswept {
namespace {

struct Named {
  const char *name;
  int number;
};
constexpr std::array<Named, 9> known{{{"USR1", SIGUSR1},
                                      {"USR2", SIGUSR2},
                                      {"TERM", SIGTERM},
                                      {"INT", SIGINT},
                                      {"HUP", SIGHUP},
                                      {"QUIT", SIGQUIT},
                                      {"ALRM", SIGALRM},
                                      {"URG", SIGURG},
                                      {"XCPU", SIGXCPU}}};

/// A handler belongs to the process, so all watches of a signal share this.
struct Slot {
  std::atomic<unsigned> count;
  int watches;
  struct sigaction previous;
  bool calls_previous;
};
std::array<Slot, NSIG> slots;

void handle(int number, siginfo_t *information, void *context) {
  Slot &slot = slots[number];
  ++slot.count;
  // A handler that was installed over ours may call ours in turn.
  static std::atomic_flag busy = ATOMIC_FLAG_INIT;
  if (!slot.calls_previous || busy.test_and_set()) return;
  if (slot.previous.sa_flags & SA_SIGINFO) slot.previous.sa_sigaction(number, information, context);
  else slot.previous.sa_handler(number);
  busy.clear();
}

bool isOurs(const struct sigaction &action) { return (action.sa_flags & SA_SIGINFO) && action.sa_sigaction == handle; }

/// The handlers of PETSc and of the Fortran runtime end the process, as the default does.
bool isTheProgramsOwn(const struct sigaction &action) {
  if (action.sa_handler == SIG_DFL || action.sa_handler == SIG_IGN) return false;
  Dl_info handler{}, petsc{};
  dladdr(reinterpret_cast<void *>(action.sa_handler), &handler);
  dladdr(PetscBools[0], &petsc);
  const std::string library = handler.dli_fname ? handler.dli_fname : "";
  return handler.dli_fbase != petsc.dli_fbase && library.find("libgfortran") == std::string::npos;
}

} // namespace

std::vector<int> parseSignals(const std::string &names) {
  std::vector<int> numbers;
  std::istringstream list(names);
  for (std::string word; std::getline(list >> std::ws, word, ',');) {
    word.erase(word.find_last_not_of(' ') + 1);
    const char *const name = word.c_str() + (strncasecmp(word.c_str(), "SIG", 3) == 0 ? 3 : 0);
    const auto *const found = std::find_if(known.begin(), known.end(), [&](const Named &signal) {
      return strcasecmp(name, signal.name) == 0 || word == std::to_string(signal.number);
    });
    if (found == known.end()) {
      std::string message = "'" + word + "' is not a signal that can ask for a stop. Give one or more of ";
      for (const Named &signal : known) message += std::string(signal.name) + ", ";
      throw std::invalid_argument(message + "with commas between them");
    }
    if (!std::count(numbers.begin(), numbers.end(), found->number)) numbers.push_back(found->number);
  }
  return numbers;
}

std::string signalName(int number) {
  const auto *const found =
      std::find_if(known.begin(), known.end(), [&](const Named &signal) { return signal.number == number; });
  return found == known.end() ? std::to_string(number) : found->name;
}

SignalWatch::SignalWatch(std::vector<int> signals) : _signals(std::move(signals)) {
  for (const int number : _signals) {
    _counts_before[number] = slots[number].count;
    ++slots[number].watches;
  }
  reinstall();
}

SignalWatch::~SignalWatch() {
  for (const int number : _signals) {
    struct sigaction present {};
    sigaction(number, nullptr, &present);
    if (--slots[number].watches == 0 && isOurs(present)) sigaction(number, &slots[number].previous, nullptr);
  }
}

void SignalWatch::reinstall() const {
  for (const int number : _signals) {
    struct sigaction present {};
    sigaction(number, nullptr, &present);
    if (isOurs(present)) continue;
    slots[number].previous = present;
    slots[number].calls_previous = isTheProgramsOwn(present);
    struct sigaction ours {};
    ours.sa_sigaction = handle;
    ours.sa_flags = SA_SIGINFO | SA_RESTART;
    sigaction(number, &ours, nullptr);
  }
}

int SignalWatch::received() const {
  for (const auto &[number, before] : _counts_before)
    if (slots[number].count != before) return number;
  return 0;
}

} // namespace tsswept
