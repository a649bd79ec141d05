// Findings in words.
#pragma once

#include "equation/fault.hpp"

#include <string>

namespace tsswept {

/// How the right-hand side that was last taken up is written.
inline enum class Dialect { C, LocalFunction, Fortran, Python } dialect = Dialect::C;

/// The one cause that applied, where it showed, and the remedy, in one line. Any further lines are for the user to
/// paste. `dimension` is the grid's.
std::string explain(const Finding &finding, int dimension);

/// Fails with the finding's words. `more` goes on from "TSSWEPT cannot give the right answer".
PetscErrorCode giveUp(MPI_Comm comm, const Finding &finding, int dimension, const char *more = "");

} // namespace tsswept
