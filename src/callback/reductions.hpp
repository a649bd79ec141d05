// Answers the reductions of a callback on a box with the box's own contribution, and a broadcast with zeros.
//
// That serves a callback which reduces in every call, and only leaves the result for the program, as with a wave speed.
// callback/reduction_probe.hpp finds out whether it is one.
#pragma once

#include "callback/mpi_rules.hpp"
#include "petsc/compat.hpp"
#include "system/relay.hpp"

namespace tsswept {

/// Tells whether this function, as a finding names it, does nothing but hand round a few numbers.
bool isReduction(const std::string &name);

class Reductions {
public:
  /// Only those over the ranks of this communicator are answered. Any others need not make the same calls.
  explicit Reductions(MPI_Comm comm) : _comm(comm) {}

  void beginCall() { _made = 0; }
  /// Tells whether the call has made as many as the first, and at least one.
  bool endCall() { return _made > 0 && _made == _per_call.emplace(_per_call.value_or(_made)); }
  bool admitsAnother() const { return !_per_call || _made < *_per_call; }

  /// Gives nothing if this call of MPI cannot be answered.
  std::optional<Call::Word> answer(const MpiRule &rule, Call &call);
  /// A Vec of the box's shape has been reduced to this.
  void noteResult(PetscReal &result);

  /// An experiment may falsify the results. Integers stay between 0 and a billion, and truth is a `factor` above 1.
  struct Invention {
    double factor = 1, offset = 0;
  } invention;

private:
  bool spansTheGrid(MPI_Comm comm);
  bool isTheProgramsOwn(const void *caller);
  void invent(void *numbers, int count, MPI_Datatype type) const;

  MPI_Comm _comm, _known_comm = MPI_COMM_NULL;
  const void *_known_caller = nullptr;
  int _made = 0;
  std::optional<int> _per_call;
};

} // namespace tsswept
