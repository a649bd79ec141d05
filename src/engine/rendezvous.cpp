#include "engine/rendezvous.hpp"

#include <algorithm>
#include <chrono>
#include <utility>

namespace tsswept {

/// The other ranks may yet come, so a round that is still open keeps its buffers.
Rendezvous::~Rendezvous() {
  if (_distance < _ranks) static_cast<void>(_round.release());
}

PetscErrorCode Rendezvous::connect(MPI_Comm comm) {
  _comm = comm;
  PetscCall(PetscCommGetNewTag(comm, &_tag));
  PetscCallMPI(MPI_Comm_rank(comm, &_rank));
  PetscCallMPI(MPI_Comm_size(comm, &_ranks));
  _distance = _ranks;
  return PETSC_SUCCESS;
}

PetscErrorCode Rendezvous::start(std::int64_t occasion, bool news) {
  _round->most = {occasion, -occasion, news};
  _started++;
  return startRound(1);
}

PetscErrorCode Rendezvous::startRound(int distance) {
  if ((_distance = distance) >= _ranks) return PETSC_SUCCESS;
  auto &[most, heard, requests] = *_round;
  const auto count = static_cast<int>(most.size());
  PetscCallMPI(
      MPI_Irecv(heard.data(), count, MPI_INT64_T, (_rank + _ranks - distance) % _ranks, _tag, _comm, &requests[0]));
  PetscCallMPI(MPI_Isend(most.data(), count, MPI_INT64_T, (_rank + distance) % _ranks, _tag, _comm, &requests[1]));
  return PETSC_SUCCESS;
}

/// Time in which this process was stopped, by a debugger or a batch system, does not count.
PetscErrorCode Rendezvous::await(double seconds, bool &over) {
  using Timer = std::chrono::steady_clock;
  auto &[most, heard, requests] = *_round;
  double waited = 0;
  for (Timer::time_point before = Timer::now(); _distance < _ranks && (seconds == 0 || waited < seconds);) {
    int done = 1;
    for (std::size_t r = 0; done && r < requests.size(); r++)
      PetscCallMPI(MPI_Test(&requests[r], &done, MPI_STATUS_IGNORE));
    if (done) {
      for (std::size_t w = 0; w < most.size(); w++) most[w] = std::max(most[w], heard[w]);
      PetscCall(startRound(2 * _distance));
    }
    const Timer::time_point now = Timer::now();
    waited += std::min(std::chrono::duration<double>(now - std::exchange(before, now)).count(), 0.1);
  }
  over = _distance >= _ranks;
  return PETSC_SUCCESS;
}

PetscErrorCode Rendezvous::call(std::int64_t occasion, double seconds, bool &news, bool &met) {
  met = false;
  if (_failed) return PETSC_SUCCESS;
  PetscCall(start(occasion, news));
  PetscCall(await(seconds, met));
  met = met && _round->most[0] == -_round->most[1];
  if (met && _round->most[2]) { // a rank may have given up just before the last one came
    news = true;
    PetscCall(start(occasion, news));
    PetscCall(await(seconds, met));
  }
  _failed = !met;
  return PETSC_SUCCESS;
}

PetscErrorCode Rendezvous::settle() {
  int most = _started;
  bool over = false;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &most, 1, MPI_INT, MPI_MAX, _comm));
  PetscCall(await(0, over));
  while (_started < most) {
    PetscCall(start(-1, false));
    PetscCall(await(0, over));
  }
  _failed = false;
  return PETSC_SUCCESS;
}

} // namespace tsswept
