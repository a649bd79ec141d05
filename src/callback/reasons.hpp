// Findings in words.
#pragma once

#include "equation/fault.hpp"

#include <string>

namespace tsswept {

/// The one cause that applied, where it showed, and the remedy. `dimension` is the grid's.
std::string explain(const Finding &finding, int dimension);

/// Fails with the finding's words. `more` goes on from "TSSWEPT cannot give the right answer".
PetscErrorCode giveUp(MPI_Comm comm, const Finding &finding, int dimension, const char *more = "");

} // namespace tsswept
