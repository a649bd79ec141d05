// Refuses the functions of PETSc's Vec and DM interfaces that the mask does not imitate.
//
// Many of them read a Vec's layout or a DMDA's tables directly, and would answer for a box as if it were a rank's
// block. The one list that is kept names those that are known to be right on a box, so a function of a later PETSc
// needs no entry.
#pragma once

#include "system/loader.hpp"
#include "system/relay.hpp"

namespace tsswept {

/// Adds a redirection for each such function that the object calls. Returns false if there was no room.
bool watchPetscCalls(const LoadedObject &object, Redirections &redirections);

/// Makes a call of that kind, unless it is refused.
Call::Word makePetscCall(const std::string &name, const Call &call);

} // namespace tsswept
