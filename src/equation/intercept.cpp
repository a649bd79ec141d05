#include "equation/intercept.hpp"

#include "equation/imports.hpp"
#include "equation/trial.hpp"
#include "petsc/scoped.hpp"

#include <cstdlib>
#include <dlfcn.h>
#include <pthread.h>
#include <tuple>
#include <utility>

namespace tsswept {
namespace {

/// What becomes of a call that is held back.
enum class Treatment {
  Alone,  ///< It is made on this rank alone, so that the callback goes on with a sensible number.
  Skip,   ///< It seems to succeed, which leaves PETSc's scatters in order.
  Refuse, ///< It fails, because the caller would wait for its outcome or rely on it.
};

/// `comm_index` is the place of the communicator among the arguments, or -1.
template <int comm_index, Treatment treatment, class Call, class... Arguments>
int intercept(const char *name, bool collective, Call call, Arguments... arguments) {
  Trial *const trial = Trial::underway();
  if (!trial) return call(arguments...);
  std::tuple<Arguments...> given{arguments...};
  if constexpr (comm_index >= 0) {
    int ranks = 0;
    if (PMPI_Comm_size(std::get<comm_index>(given), &ranks) != MPI_SUCCESS || ranks == 1) return call(arguments...);
  }
  trial->noteCommunication(name, collective);
  if constexpr (treatment == Treatment::Alone) {
    std::get<comm_index>(given) = MPI_COMM_SELF;
    return std::apply(call, given);
  } else if constexpr (treatment == Treatment::Skip) {
    constexpr int last = sizeof...(Arguments) - 1;
    using Last = std::tuple_element_t<last, decltype(given)>;
    if constexpr (comm_index >= 0 && std::is_same_v<Last, MPI_Request *>) *std::get<last>(given) = MPI_REQUEST_NULL;
    return MPI_SUCCESS;
  } else {
    return MPI_ERR_OTHER;
  }
}

// The function is called by name and its address never taken: in a program that is not position-independent, that
// address may be the very entry that we redirect.
#define TSSWEPT_REDIRECTION(function, label, collective, comm_index, treatment)                                        \
  {                                                                                                                    \
    #function, reinterpret_cast < void *>(static_cast <decltype(&(function))>([](auto... arguments) -> int {           \
                 return intercept<comm_index, Treatment::treatment>(                                                   \
                     label, collective, [](auto... passed) { return (function)(passed...); }, arguments...);           \
               }))                                                                                                     \
  }
// MPI's Fortran bindings call the second name.
#define TSSWEPT_BOTH_NAMES(name, ...)                                                                                  \
  TSSWEPT_REDIRECTION(MPI_##name, "MPI_" #name "()", __VA_ARGS__),                                                     \
      TSSWEPT_REDIRECTION(PMPI_##name, "MPI_" #name "()", __VA_ARGS__)
#define COLLECTIVE(name, ...) TSSWEPT_BOTH_NAMES(name, true, __VA_ARGS__)
#define EXCHANGE(name, ...) TSSWEPT_BOTH_NAMES(name, false, __VA_ARGS__)

int abortJob(MPI_Comm comm, int code) {
  Trial *const trial = Trial::underway();
  if (!trial) return MPI_Abort(comm, code);
  trial->abandon("it calls MPI_Abort()");
  return MPI_ERR_OTHER;
}

void exitProgram(int status) {
  Dl_info caller{};
  const bool fortran = dladdr(__builtin_return_address(0), &caller) && std::strstr(caller.dli_fname, "libgfortran");
  if (Trial *const trial = Trial::underway()) trial->abandon(fortran ? Trial::fortran_error : "it calls exit()");
  std::exit(status);
}

thread_local void **attribute_wanted = nullptr;

int getAttribute(MPI_Comm comm, int key, void *value, int *found) {
  const int error = MPI_Comm_get_attr(comm, key, value, found);
  if (attribute_wanted && error == MPI_SUCCESS && *found)
    *std::exchange(attribute_wanted, nullptr) = *static_cast<void **>(value);
  return error;
}

const Redirections &communication() {
  static const Redirections table{COLLECTIVE(Allreduce, 5, Alone),
                                  COLLECTIVE(Iallreduce, 5, Alone),
                                  COLLECTIVE(Scan, 5, Alone),
                                  COLLECTIVE(Exscan, 5, Alone),
                                  COLLECTIVE(Allgather, 6, Alone),
                                  COLLECTIVE(Reduce, 6, Skip),
                                  COLLECTIVE(Ireduce, 6, Skip),
                                  COLLECTIVE(Barrier, 0, Skip),
                                  COLLECTIVE(Ibarrier, 0, Skip),
                                  COLLECTIVE(Bcast, 4, Skip),
                                  COLLECTIVE(Ibcast, 4, Skip),
                                  COLLECTIVE(Gather, 7, Refuse),
                                  COLLECTIVE(Igather, 7, Refuse),
                                  COLLECTIVE(Gatherv, 8, Refuse),
                                  COLLECTIVE(Scatter, 7, Refuse),
                                  COLLECTIVE(Scatterv, 8, Refuse),
                                  COLLECTIVE(Iallgather, 6, Refuse),
                                  COLLECTIVE(Allgatherv, 7, Refuse),
                                  COLLECTIVE(Alltoall, 6, Refuse),
                                  COLLECTIVE(Alltoallv, 8, Refuse),
                                  COLLECTIVE(Alltoallw, 8, Refuse),
                                  COLLECTIVE(Igatherv, 8, Skip),
                                  COLLECTIVE(Iscatter, 7, Skip),
                                  COLLECTIVE(Iscatterv, 8, Skip),
                                  COLLECTIVE(Iallgatherv, 7, Skip),
                                  COLLECTIVE(Ialltoall, 6, Skip),
                                  COLLECTIVE(Ialltoallv, 8, Skip),
                                  COLLECTIVE(Reduce_scatter, 5, Refuse),
                                  COLLECTIVE(Reduce_scatter_block, 5, Refuse),
                                  COLLECTIVE(Comm_dup, 0, Refuse),
                                  COLLECTIVE(Comm_split, 0, Refuse),
                                  COLLECTIVE(Comm_create, 0, Refuse),
                                  COLLECTIVE(File_open, 0, Refuse),
                                  COLLECTIVE(File_set_view, -1, Refuse),
                                  COLLECTIVE(File_write_all, -1, Refuse),
                                  COLLECTIVE(File_write_at_all, -1, Refuse),
                                  COLLECTIVE(File_read_all, -1, Refuse),
                                  COLLECTIVE(File_read_at_all, -1, Refuse),
                                  COLLECTIVE(Win_fence, -1, Refuse),
                                  EXCHANGE(Send, 5, Skip),
                                  EXCHANGE(Ssend, 5, Skip),
                                  EXCHANGE(Bsend, 5, Skip),
                                  EXCHANGE(Isend, 5, Skip),
                                  EXCHANGE(Issend, 5, Skip),
                                  EXCHANGE(Irecv, 5, Skip),
                                  EXCHANGE(Recv, 5, Refuse),
                                  EXCHANGE(Sendrecv, 10, Refuse),
                                  EXCHANGE(Sendrecv_replace, 7, Refuse),
                                  EXCHANGE(Probe, 2, Refuse),
                                  EXCHANGE(Mprobe, 2, Refuse),
                                  EXCHANGE(Start, -1, Skip),
                                  EXCHANGE(Startall, -1, Skip),
                                  EXCHANGE(Neighbor_allgather, 6, Refuse),
                                  EXCHANGE(Neighbor_alltoall, 6, Refuse),
                                  EXCHANGE(Neighbor_alltoallv, 8, Refuse),
                                  EXCHANGE(Neighbor_alltoallw, 8, Refuse),
                                  EXCHANGE(Ineighbor_alltoallv, 8, Skip),
                                  {"MPI_Abort", reinterpret_cast<void *>(abortJob)},
                                  {"PMPI_Abort", reinterpret_cast<void *>(abortJob)},
                                  {"MPI_Comm_get_attr", reinterpret_cast<void *>(getAttribute)},
                                  {"exit", reinterpret_cast<void *>(exitProgram)}};
  return table;
}

void releaseMutex(void *mutex) { pthread_mutex_unlock(static_cast<pthread_mutex_t *>(mutex)); }

int lockMutex(pthread_mutex_t *mutex) {
  const int error = pthread_mutex_lock(mutex);
  if (error == 0) Trial::noteLock({mutex, releaseMutex}, true);
  return error;
}

int unlockMutex(pthread_mutex_t *mutex) {
  Trial::noteLock({mutex, releaseMutex}, false);
  return pthread_mutex_unlock(mutex);
}

/// OpenMP's unnamed critical section.
template <bool enter> void passCritical() {
  static const auto start = reinterpret_cast<void (*)()>(dlsym(RTLD_DEFAULT, "GOMP_critical_start"));
  static const auto end = reinterpret_cast<void (*)()>(dlsym(RTLD_DEFAULT, "GOMP_critical_end"));
  (enter ? start : end)();
  Trial::noteLock({nullptr, [](void *) { end(); }}, enter);
}

Redirections locks() {
  Redirections table{{"pthread_mutex_lock", reinterpret_cast<void *>(lockMutex)},
                     {"pthread_mutex_unlock", reinterpret_cast<void *>(unlockMutex)}};
  if (!dlsym(RTLD_DEFAULT, "GOMP_critical_start")) return table;
  table["GOMP_critical_start"] = reinterpret_cast<void *>(passCritical<true>);
  table["GOMP_critical_end"] = reinterpret_cast<void *>(passCritical<false>);
  return table;
}

} // namespace

bool interceptCalls(const void *callback) {
  static unsigned long long loads = 0;
  static const void *last_callback = nullptr;
  static bool possible = true;
  if (const unsigned long long now = countLoads(); std::exchange(loads, now) != now)
    possible = redirectImports(communication(), [](const LoadedObject &) { return true; });
  if (std::exchange(last_callback, callback) != callback)
    redirectImports(locks(), [&](const LoadedObject &object) { return object.is_program || object.holds(callback); });
  return possible;
}

/// PETSc hides the key of the attribute that begins with the counter, but looks it up for each new tag.
PetscErrorCode findTagCounter(MPI_Comm comm, PetscMPIInt *&counter) {
  void *attribute = nullptr;
  PetscMPIInt tag = 0;
  const Scoped wanted(attribute_wanted, &attribute);
  PetscCall(PetscCommGetNewTag(comm, &tag));
  counter = static_cast<PetscMPIInt *>(attribute);
  if (counter && *counter != tag - 1) counter = nullptr;
  return PETSC_SUCCESS;
}

} // namespace tsswept
