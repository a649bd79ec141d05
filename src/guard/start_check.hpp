// The guard's look at the callback before the first step.
#pragma once

#include "guard/evidence.hpp"

namespace tsswept {

/// This is collective. Tries boxes on the TS's solution, in steps that each make the next harmless. `ordinary` is the
/// slope of an ordinary call. Unless it is `thorough`, it only finds what the callback needs.
PetscErrorCode checkStart(Evidence &evidence, const Instant &now, Vec ordinary, bool thorough, Finding &finding);

} // namespace tsswept
