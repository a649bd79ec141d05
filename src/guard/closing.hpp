// The reduction that ends a run on boxes.
#pragma once

#include "guard/answers.hpp"
#include "guard/meetings.hpp"

namespace tsswept {

/// This is collective. Finds the errors of the steps and whether the last is finite, and brings the last good step
/// home. Each of the `flags` comes out above 0 if it was set on any rank.
PetscErrorCode closeRun(Workspace &workspace, Meetings &meetings, const Run &run, std::vector<std::uint64_t> &flags,
                        Verdict &verdict);

/// This is collective. Finds the last of the kept steps that is finite, when the run's last is not.
PetscErrorCode findLastFinite(Workspace &workspace, const Run &run, Verdict &verdict);

} // namespace tsswept
