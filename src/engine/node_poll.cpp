// MPI has shared windows, but to free one is a barrier, and a TS may be destroyed by a garbage collector.
#include "engine/node_poll.hpp"

#include <array>
#include <cstdio>
#include <fcntl.h>
#include <random>
#include <sys/mman.h>
#include <unistd.h>

namespace tsswept {

NodePoll::~NodePoll() { unmap(); }

void NodePoll::map(const char *name, int flags) {
  const std::size_t bytes = _ranks * sizeof(Slot);
  const int file = shm_open(name, O_RDWR | flags, 0600);
  if (file < 0) return;
  if (posix_fallocate(file, 0, static_cast<off_t>(bytes)) == 0) {
    void *const memory = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    if (memory != MAP_FAILED) _slots = static_cast<Slot *>(memory);
  }
  close(file);
}

void NodePoll::unmap() {
  if (_slots) munmap(_slots, _ranks * sizeof(Slot));
  _slots = nullptr;
}

PetscErrorCode NodePoll::connect(MPI_Comm comm) {
  std::array<char, 64> name{};
  _comm = comm;
  PetscCall(PetscCommGetNewTag(comm, &_unused_tag));
  PetscCallMPI(MPI_Comm_rank(comm, &_rank));
  PetscCallMPI(MPI_Comm_size(comm, &_ranks));
  if (_rank == 0) {
    (void)std::snprintf(name.data(), name.size(), "/tsswept-%d-%x", static_cast<int>(getpid()), std::random_device()());
    map(name.data(), O_CREAT | O_EXCL);
  }
  PetscCallMPI(MPI_Bcast(name.data(), static_cast<int>(name.size()), MPI_CHAR, 0, comm));
  if (_rank != 0) map(name.data(), 0);
  int everywhere = connected();
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &everywhere, 1, MPI_INT, MPI_MIN, comm));
  if (_rank == 0 && connected()) shm_unlink(name.data());
  if (!everywhere) unmap();
  return PETSC_SUCCESS;
}

/// The other rank may be waiting for a message of the program's, or for this core. MPI sees to both while it tests a
/// request, so it is given one that never completes.
PetscErrorCode NodePoll::await(const std::atomic<std::uint64_t> &word) const {
  constexpr int quick_looks = 1000;
  for (int look = 0; look < quick_looks; look++)
    if (word / 2 == _round) return PETSC_SUCCESS;
  MPI_Request request = MPI_REQUEST_NULL;
  PetscCallMPI(MPI_Irecv(nullptr, 0, MPI_INT, _rank, _unused_tag, _comm, &request));
  for (int done = 0; word / 2 != _round;) PetscCallMPI(MPI_Test(&request, &done, MPI_STATUS_IGNORE));
  PetscCallMPI(MPI_Cancel(&request));
  PetscCallMPI(MPI_Wait(&request, MPI_STATUS_IGNORE));
  return PETSC_SUCCESS;
}

PetscErrorCode NodePoll::any(bool &answer) {
  _round++;
  _slots[_rank].words[_round % 2] = 2 * _round + answer;
  for (int rank = 0; rank < _ranks; rank++) {
    const std::atomic<std::uint64_t> &word = _slots[rank].words[_round % 2];
    PetscCall(await(word));
    answer = answer || word % 2 != 0;
  }
  return PETSC_SUCCESS;
}

} // namespace tsswept
