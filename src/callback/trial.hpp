// Calls that may fail without consequence.
#pragma once

#include "equation/fault.hpp"
#include "petsc/guarded.hpp"
#include "system/python.hpp"
#include "system/relay.hpp"
#include "system/watchdog.hpp"

#include <cfenv>
#include <chrono>
#include <csetjmp>
#include <csignal>
#include <functional>
#include <optional>
#include <thread>
#include <vector>

namespace tsswept {

class Reductions;

bool isFortranProgram();

/// While one exists, it handles PETSc's errors and the signals of a crash. Trials may nest.
class Trial {
public:
  Trial();
  Trial(const Trial &) = delete;
  ~Trial();

  /// Makes the call, and says what went wrong. Its errors and exceptions are silent, and it sends no message. If it
  /// crashes or tries to end the job, it is abandoned. That takes its own thread, so with `one_thread` OpenMP does not
  /// fork.
  const Finding &attempt(const std::function<PetscErrorCode()> &call, bool one_thread);
  /// Without this, a crash is the program's own affair. It lasts as long as the trial, and costs system calls.
  void catchCrashes();
  /// A call is abandoned too if it takes `timeout` seconds and far longer than the `usual`, since a loop that converges
  /// on all the states of PETSc's run may not do so on another. This lasts as long as the trial, and does nothing for a
  /// timeout of 0.
  void catchHangs(double timeout, double usual);
  bool is_timed = true; ///< Otherwise the next calls have all the time that they need.
  bool timedOut() const { return _timed_out; }

  /// Tells whether the last call has returned without an error.
  bool completed() const { return _completed; }

  /// This many null pointers lie before and after the rows of each array that a call opens.
  std::size_t row_padding = 1;
  /// Unless it is null, this answers the reductions of a call.
  Reductions *reductions = nullptr;

  /// The trial in whose attempt() this thread is, or null.
  static Trial *underway();
  /// This is for any other thread. It waits for the end of the present attempt, if there is one, and tells whether
  /// that has come in time. If not, the call is most likely waiting for this thread.
  static bool outlast(std::chrono::seconds limit);
  /// The call is void from here on, and PETSc prints nothing for it.
  void note(const Finding &finding);
  /// The call has been told a number that holds for its box alone, and is refused if it prints anything.
  void forbidOutput();
  /// The call is about to print. It ends here if it is void, or must not.
  void noteOutput();
  /// Notes that, and ends the call before it can use a wrong value. If that is not possible, it returns false for the
  /// caller to give an error, or true for it to go on as best it can. That is for Fortran, whose saved arrays would
  /// stay allocated, and which is ended at its next output.
  bool refuse(const Finding &finding);
  /// What has become of the attempt's calls of MPI and other libraries.
  struct Messages {
    int held_back = 0;
    bool ended = false; ///< It should have been abandoned at one of them.
    bool inside_mpi = false, inside_followed_norm = false;
    bool asks_for_step = false; ///< It has called TSGetStepNumber().
    int open_transfers = 0;     ///< This many of Fortran's I/O statements are under way.
  } messages;
  /// Returns only if an interpreter or a team of threads is in the way, which must unwind by itself.
  void abandon(const char *why);
  /// Locks that an abandoned call holds are released.
  struct Lock {
    const void *object;
    Call release;
  };
  static void noteLock(const Lock &lock);
  static void forgetLock(const void *object);

private:
  static PetscErrorCode onError(MPI_Comm comm, int line, const char *function, const char *file, PetscErrorCode code,
                                PetscErrorType type, const char *message, void *context);
  static void onSignal(int signal);
  static void onTick(bool may_leave);
  static PetscErrorCode allocate(size_t size, PetscBool clear, int line, const char *function, const char *file,
                                 void **memory);
  static PetscErrorCode release(void *memory, int line, const char *function, const char *file);
  void setAttempting(bool attempting);
  void callCatching(const std::function<PetscErrorCode()> &call);
  [[noreturn]] void escape(int reason);
  void releaseLocks();
  void recover();

  static constexpr std::array<int, 4> signals{SIGSEGV, SIGBUS, SIGFPE, SIGABRT};

  Trial *_outer;
  std::thread::id _thread = std::this_thread::get_id();
  std::array<struct sigaction, signals.size()> _actions{};
  bool _catches_crashes = false;
  std::optional<Watchdog> _watchdog;
  double _patience = 0, _stuck = 0; ///< The second counts the seconds for which `_watched_turn` has lasted.
  unsigned _watched_turn = 0;
  Interrupter _interrupt = nullptr;
  std::fenv_t _floating_point{};
  StackMark _stack;
  std::vector<char> _running; ///< These are the notes of Fortran's procedures at the start.

  // The following describe the present attempt.
  bool _attempting = false, _completed = false, _timed_out = false;
  sigjmp_buf _escape{};
  Finding _finding;
  struct Rows {
    void *table, *allocation;
  };
  std::vector<Rows> _open_arrays;
  std::vector<Lock> _locks;
  decltype(PetscVFPrintf) _print = nullptr; ///< This is PETSc's own, while the call must not print.
};

} // namespace tsswept
