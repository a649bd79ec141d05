// Says by its name what becomes of an MPI call that a right-hand side makes on a box.
//
// Two lists are kept: the calls that never wait for another rank, and those that can be left out in good order
// where the box's call cannot end at once. Any other ends it even so, and a function of a later standard needs no
// entry.
#pragma once

#include <optional>
#include <string>

namespace tsswept {

struct MpiRule {
  enum Treatment {
    End,    ///< The box's call ends here.
    Alone,  ///< It is made on this rank alone, so that the callback goes on with a sensible number.
    Skip,   ///< It seems to succeed, which leaves PETSc's scatters in order.
    Refuse, ///< It fails, because the caller would rely on its outcome.
    Wait,   ///< It is made if its requests are complete already.
    Free    ///< It is made unless its request is one that was skipped.
  };

  std::string name; ///< This is for the user, as in "MPI_Allreduce()".
  Treatment treatment = End;
  bool collective = true;
  /// The place of the communicator among the arguments, or -1. On a communicator of one rank, a call is harmless.
  int comm = -1;
  /// The calls that free a communicator or close a file take the address of that.
  enum { Comm, CommAddress, FileAddress } handle = Comm;
  bool starts_request = false; ///< The request follows the communicator.
  bool many_requests = false;  ///< A wait takes a count and an array.
  bool picks_requests = false; ///< It also says which of those are complete.
};

/// Gives nothing if the function is local, or is not one of MPI's.
std::optional<MpiRule> ruleFor(std::string function);

} // namespace tsswept
