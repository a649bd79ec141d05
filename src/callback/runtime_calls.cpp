#include "callback/runtime_calls.hpp"

#include "callback/trial.hpp"
#include "system/loader.hpp"

#include <dlfcn.h>
#include <utility>

namespace tsswept {
namespace {

using Word = Call::Word;

Word exitProgram(Call &call) {
  if (Trial *const trial = Trial::underway()) trial->abandon("it calls exit()");
  return call.make();
}

/// The C library would print it.
Word failAssertion(Call &call) {
  if (Trial *const trial = Trial::underway()) trial->abandon("it fails an assertion");
  return call.make();
}

/// Fortran's library would print the error, and abort at the next one.
Word stopFortran(Call &call) {
  if (Trial *const trial = Trial::underway()) trial->abandon("it stops, or fails a check of Fortran's");
  return call.make();
}

/// Follows a statement of Fortran's I/O, which holds the lock of its unit.
void followTransfer(Redirections &redirections, const char *begin, const char *end) {
  follow(redirections, begin, [finish = definitionOf(end)](Call &call) {
    Trial *const trial = Trial::underway();
    if (!trial) return call.make();
    if (trial->messages.open_transfers == 0) trial->noteOutput();
    trial->messages.open_transfers++;
    Trial::noteLock({call.argument<void *>(0), {finish, call.caller, call.words}});
    return call.make();
  });
  follow(redirections, end, [](Call &call) {
    if (Trial *const trial = Trial::underway()) trial->messages.open_transfers--;
    Trial::forgetLock(call.argument<void *>(0));
    return call.make();
  });
}

struct LockFunctions {
  enum Taken { Always, IfZero, UnlessZero };

  const char *take;
  Taken taken;
  const char *release;          ///< It takes the same arguments.
  int object;                   ///< This is the place of the lock among the arguments, or -1 if there is only one.
  const char *finish = nullptr; ///< A call that is not abandoned may end with this in place of `release`.
};

constexpr LockFunctions mutexes[] = {{"pthread_mutex_lock", LockFunctions::IfZero, "pthread_mutex_unlock", 0},
                                     {"pthread_mutex_trylock", LockFunctions::IfZero, "pthread_mutex_unlock", 0},
                                     {"pthread_rwlock_rdlock", LockFunctions::IfZero, "pthread_rwlock_unlock", 0},
                                     {"pthread_rwlock_wrlock", LockFunctions::IfZero, "pthread_rwlock_unlock", 0},
                                     {"pthread_spin_lock", LockFunctions::IfZero, "pthread_spin_unlock", 0}};

constexpr LockFunctions other_locks[] = {
    // GCC's critical sections come first, and then those of Clang and Intel.
    {"GOMP_critical_start", LockFunctions::Always, "GOMP_critical_end", -1},
    {"GOMP_critical_name_start", LockFunctions::Always, "GOMP_critical_name_end", 0},
    {"GOMP_atomic_start", LockFunctions::Always, "GOMP_atomic_end", -1},
    {"__kmpc_critical", LockFunctions::Always, "__kmpc_end_critical", 2},
    {"__kmpc_critical_with_hint", LockFunctions::Always, "__kmpc_end_critical", 2},
    // The names with an underscore are Fortran's.
    {"omp_set_lock", LockFunctions::Always, "omp_unset_lock", 0},
    {"omp_test_lock", LockFunctions::UnlessZero, "omp_unset_lock", 0},
    {"omp_set_nest_lock", LockFunctions::Always, "omp_unset_nest_lock", 0},
    {"omp_test_nest_lock", LockFunctions::UnlessZero, "omp_unset_nest_lock", 0},
    {"omp_set_lock_", LockFunctions::Always, "omp_unset_lock_", 0},
    {"omp_test_lock_", LockFunctions::UnlessZero, "omp_unset_lock_", 0},
    {"omp_set_nest_lock_", LockFunctions::Always, "omp_unset_nest_lock_", 0},
    {"omp_test_nest_lock_", LockFunctions::UnlessZero, "omp_unset_nest_lock_", 0},
    // C++ holds this while it initialises a static variable.
    {"__cxa_guard_acquire", LockFunctions::UnlessZero, "__cxa_guard_abort", 0, "__cxa_guard_release"}};

void followLock(Redirections &redirections, const LockFunctions &lock) {
  void *const release = definitionOf(lock.release);
  if (!release) return;
  const auto objectOf = [=](const Call &call) {
    return lock.object < 0 ? release : call.argument<void *>(lock.object);
  };
  follow(redirections, lock.take, [=](Call &call) {
    const Word result = call.make();
    const bool zero = static_cast<int>(result) == 0;
    if (lock.taken == LockFunctions::Always || zero == (lock.taken == LockFunctions::IfZero))
      Trial::noteLock({objectOf(call), {release, call.caller, call.words}});
    return result;
  });
  for (const char *name : {lock.release, lock.finish ? lock.finish : lock.release})
    follow(redirections, name, [=](Call &call) {
      Trial::forgetLock(objectOf(call));
      return call.make();
    });
}

Call::Word noteStepNumber(Call &call) {
  if (Trial *const trial = Trial::underway()) trial->messages.asks_for_step = true;
  return call.make();
}

} // namespace

void followRuntimeCalls(const void *callback) {
  static Redirections everywhere, near_callback;
  static std::pair<unsigned long long, const void *> covered;
  const std::pair now{LoadedObject::countLoads(), callback};
  if (std::exchange(covered, now) == now) return;

  follow(everywhere, "TSGetStepNumber", noteStepNumber);
  follow(everywhere, "exit", exitProgram);
  follow(everywhere, "__assert_fail", failAssertion);
  for (const char *name :
       {"_gfortran_runtime_error", "_gfortran_runtime_error_at", "_gfortran_os_error_at", "_gfortran_error_stop_string",
        "_gfortran_error_stop_numeric", "_gfortran_stop_string", "_gfortran_stop_numeric"})
    follow(everywhere, name, stopFortran);
  followTransfer(everywhere, "_gfortran_st_read", "_gfortran_st_read_done");
  followTransfer(everywhere, "_gfortran_st_write", "_gfortran_st_write_done");
  for (const LockFunctions &lock : other_locks) followLock(everywhere, lock);
  for (const LockFunctions &lock : mutexes) followLock(near_callback, lock);
  for (const LoadedObject &object : LoadedObject::all()) {
    if (object.holds(reinterpret_cast<const void *>(&followRuntimeCalls))) continue;
    object.redirectImports(everywhere);
    if (object.isProgram() || object.holds(callback)) object.redirectImports(near_callback);
  }
}

} // namespace tsswept
