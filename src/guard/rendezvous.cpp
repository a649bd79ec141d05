#include "guard/rendezvous.hpp"

#include <algorithm>
#include <chrono>
#include <utility>

namespace tsswept {

Rendezvous::~Rendezvous() {
  // A collective cannot be cancelled, so one that is still open keeps its buffer and its communicator.
  if (_request != MPI_REQUEST_NULL) static_cast<void>(_words.release());
  else if (_comm != MPI_COMM_NULL) MPI_Comm_free(&_comm);
}

PetscErrorCode Rendezvous::connect(MPI_Comm comm) {
  PetscCallMPI(MPI_Comm_split(comm, 0, 0, &_comm));
  return PETSC_SUCCESS;
}

PetscErrorCode Rendezvous::start(std::int64_t occasion, bool news) {
  *_words = {occasion, -occasion, news};
  _started++;
  PetscCallMPI(MPI_Iallreduce(MPI_IN_PLACE, _words->data(), 3, MPI_INT64_T, MPI_MAX, _comm, &_request));
  return PETSC_SUCCESS;
}

/// Time in which this process was stopped, by a debugger or a batch system, does not count.
PetscErrorCode Rendezvous::await(double seconds, bool &over) {
  using Timer = std::chrono::steady_clock;
  int done = 0;
  double waited = 0;
  for (Timer::time_point before = Timer::now(); !done && (seconds == 0 || waited < seconds);) {
    PetscCallMPI(MPI_Test(&_request, &done, MPI_STATUS_IGNORE));
    const Timer::time_point now = Timer::now();
    waited += std::min(std::chrono::duration<double>(now - std::exchange(before, now)).count(), 0.1);
  }
  over = done;
  return PETSC_SUCCESS;
}

PetscErrorCode Rendezvous::call(std::int64_t occasion, double seconds, bool &news, bool &met) {
  met = false;
  if (_failed) return PETSC_SUCCESS;
  PetscCall(start(occasion, news));
  PetscCall(await(seconds, met));
  met = met && (*_words)[0] == -(*_words)[1];
  if (met && (*_words)[2]) { // a rank may have given up just before the last one came
    news = true;
    PetscCall(start(occasion, news));
    PetscCall(await(seconds, met));
  }
  _failed = !met;
  return PETSC_SUCCESS;
}

PetscErrorCode Rendezvous::settle(MPI_Comm comm) {
  int most = _started;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &most, 1, MPI_INT, MPI_MAX, comm));
  PetscCallMPI(MPI_Wait(&_request, MPI_STATUS_IGNORE));
  while (_started < most) {
    PetscCall(start(-1, false));
    PetscCallMPI(MPI_Wait(&_request, MPI_STATUS_IGNORE));
  }
  _failed = false;
  return PETSC_SUCCESS;
}

} // namespace tsswept
