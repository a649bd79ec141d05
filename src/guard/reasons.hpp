// The guard's findings in words.
#pragma once

#include "equation/fault.hpp"

#include <string>

namespace tsswept {

/// The one cause that applied, where it showed, and the remedy. `dimension` is the grid's.
std::string explain(const Finding &finding, int dimension);

} // namespace tsswept
