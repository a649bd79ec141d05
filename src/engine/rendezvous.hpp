// A meeting of the ranks that nobody has planned.
//
// Where steps end without a collective, a rank may find that it cannot go on alone. The causes are mostly of a kind
// that all ranks find at the same step, and then they meet and mend it. If the others do not come, they have gone on,
// and all that is left is an error. Only a rank that has a cause ever waits, so no slowness can bring the error about.
//
// A collective that only some ranks have begun would need a communicator to itself, and MPI has few of those. So a
// meeting is made of messages: in each round a rank passes on all that it has heard, twice as far as in the last.
#pragma once

#include "petsc/compat.hpp"

#include <array>
#include <cstdint>
#include <memory>

namespace tsswept {

class Rendezvous {
public:
  Rendezvous() = default;
  Rendezvous(const Rendezvous &) = delete;
  ~Rendezvous();
  /// This is collective on the communicator of a PETSc object.
  PetscErrorCode connect(MPI_Comm comm);

  /// Waits for all ranks to call with the same `occasion`, for at most `seconds` unless that is 0. If they have `met`,
  /// `news` says whether any of them had some.
  PetscErrorCode call(std::int64_t occasion, double seconds, bool &news, bool &met);

  /// Tells whether a meeting has failed on this rank. None takes place until that is settled.
  bool failed() const { return _failed; }
  /// This is collective.
  PetscErrorCode settle();

private:
  struct Round {
    std::array<std::int64_t, 3> most, heard;
    std::array<MPI_Request, 2> requests;
  };

  PetscErrorCode start(std::int64_t occasion, bool news);
  PetscErrorCode startRound(int distance);
  PetscErrorCode await(double seconds, bool &over);

  MPI_Comm _comm = MPI_COMM_NULL;
  int _tag = 0, _rank = 0, _ranks = 0;
  int _distance = 0; ///< The meeting is over when this reaches the number of ranks.
  std::unique_ptr<Round> _round = std::make_unique<Round>();
  int _started = 0;
  bool _failed = false;
};

} // namespace tsswept
