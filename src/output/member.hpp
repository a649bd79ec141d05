// Keeps apart the files of an ensemble's members, which are TSs on different ranks of one launch.
//
// The members have no communicator in common that we could use, so each goes by its own ranks and by the files.
#pragma once

#include "output/settings.hpp"

namespace tsswept {

/// This is collective. Gives a member its own names for those files that the options have just `named`. The member that
/// has the first rank keeps the names as they are, and so does a TS with an options prefix.
PetscErrorCode takeOwnNames(TS ts, const OutputSettings &named, OutputSettings &settings);

// These two are for the first rank of `comm`.
/// Throws if another process has written the file since the launch, and that may be another member.
void refuseOtherMembersFile(MPI_Comm comm, const std::string &path);
/// Does the same, and notes that this process is about to write it. Tells whether it has done so before.
bool claimFile(MPI_Comm comm, const std::string &path);

} // namespace tsswept
