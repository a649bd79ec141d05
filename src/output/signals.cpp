#include "output/signals.hpp"

#include "system/loader.hpp"

#include <petscsys.h>

#include <strings.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <csignal>
#include <sstream>
#include <stdexcept>
#include <utility>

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
struct SignalSlot {
  std::atomic<unsigned> count;
  std::atomic<int> solves;    ///< This many of the watches are in a solve.
  std::atomic<bool> withheld; ///< The program's handler has yet to hear of a signal.
  int watches;
  struct sigaction previous;
  bool calls_previous;
  const void *inherited; ///< This was the handler when PETSc had started.
};
std::array<SignalSlot, NSIG> slots;

void handle(int number, siginfo_t *information, void *context) {
  SignalSlot &slot = slots[number];
  ++slot.count;
  // A handler that was installed over ours may call ours in turn.
  static std::atomic_flag busy = ATOMIC_FLAG_INIT;
  if (!slot.calls_previous || busy.test_and_set()) return;
  if (slot.solves > 0) slot.withheld = true;
  else if (slot.previous.sa_flags & SA_SIGINFO) slot.previous.sa_sigaction(number, information, context);
  else slot.previous.sa_handler(number);
  busy.clear();
}

const void *handlerOf(int number) {
  struct sigaction present {};
  sigaction(number, nullptr, &present);
  return reinterpret_cast<const void *>(present.sa_handler);
}

bool isOurs(int number) { return handlerOf(number) == reinterpret_cast<const void *>(handle); }

/// PETSc, MPI's transports and the run-time libraries of languages install handlers that tidy up and end the process.
/// Those are there once PETSc has started, and lie in a library. One that is linked statically handles aborts too.
bool hasProgramsHandler(int number) {
  const void *const handler = handlerOf(number);
  const LoadedObject object = LoadedObject::holding(handler);
  if (!object.holds(handler) || object.holds(PetscBools[0])) return false;
  if (handler != slots[number].inherited) return true;
  return (object.isProgram() || object.definitionOf("Py_IsInitialized")) && handler != handlerOf(SIGABRT);
}

} // namespace

void noteInheritedHandlers() {
  static bool noted = false;
  if (std::exchange(noted, true)) return;
  for (const Named &signal : known) slots[signal.number].inherited = handlerOf(signal.number);
}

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
  install();
}

SignalWatch::~SignalWatch() {
  endSolve();
  for (const int number : _signals)
    if (--slots[number].watches == 0 && isOurs(number)) sigaction(number, &slots[number].previous, nullptr);
}

/// Puts our handler in front of any other.
void SignalWatch::install() const {
  for (const int number : _signals) {
    if (isOurs(number)) continue;
    struct sigaction ours {};
    ours.sa_sigaction = handle;
    ours.sa_flags = SA_SIGINFO | SA_RESTART;
    sigaction(number, nullptr, &slots[number].previous);
    slots[number].calls_previous = hasProgramsHandler(number);
    sigaction(number, &ours, nullptr);
  }
}

void SignalWatch::beginSolve() {
  install();
  if (std::exchange(_solving, true)) return;
  for (const int number : _signals) ++slots[number].solves;
}

void SignalWatch::endSolve() {
  if (!std::exchange(_solving, false)) return;
  for (const int number : _signals) {
    SignalSlot &slot = slots[number];
    if (--slot.solves > 0 || !slot.withheld.exchange(false)) continue;
    struct sigaction present {};
    sigaction(number, &slot.previous, &present);
    (void)std::raise(number);
    sigaction(number, &present, nullptr);
  }
}

int SignalWatch::received() const {
  for (const auto &[number, before] : _counts_before)
    if (slots[number].count != before) return number;
  return 0;
}

} // namespace tsswept
