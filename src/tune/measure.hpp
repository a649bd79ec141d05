// Times the real work and the real neighbours, for the cost model.
#pragma once

#include "equation/equation.hpp"
#include "method/stage_kernel.hpp"
#include "plan/cost.hpp"

namespace tsswept {

/// Sets the costs per point, row and call, from boxes no larger than `tile`.
PetscErrorCode measureWork(Engine &engine, StageKernel &kernel, Equation &equation, const Instant &now,
                           const Extents &tile, Costs &costs, Index &points);
/// Collective. Sets the other costs. If asked to do so `thoroughly`, also chooses the size of the engine's messages.
PetscErrorCode measureNetwork(Engine &engine, bool thoroughly, Costs &costs);

} // namespace tsswept
