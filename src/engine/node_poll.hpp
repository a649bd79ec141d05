// Asks all ranks a question through shared memory, which costs far less than a reduction. They must share one node.
#pragma once

#include "petsc/compat.hpp"

#include <atomic>
#include <cstdint>

namespace tsswept {

class NodePoll {
public:
  NodePoll() = default;
  NodePoll(const NodePoll &) = delete;
  ~NodePoll();

  /// This is collective on the communicator of a PETSc object. Afterwards all ranks are connected, or none is.
  PetscErrorCode connect(MPI_Comm comm);
  bool connected() const { return _slots != nullptr; }
  /// Waits for all ranks, and makes `answer` say whether any of them has given true.
  PetscErrorCode any(bool &answer);

private:
  /// A rank can be one round ahead of another, so it has a word for even rounds and one for odd ones.
  struct alignas(64) Slot {
    std::atomic<std::uint64_t> words[2];
  };

  void map(const char *name, int flags);
  void unmap();
  PetscErrorCode await(const std::atomic<std::uint64_t> &word) const;

  MPI_Comm _comm = MPI_COMM_NULL;
  int _rank = 0, _ranks = 0, _unused_tag = 0;
  Slot *_slots = nullptr;
  std::uint64_t _round = 0;
};

} // namespace tsswept
