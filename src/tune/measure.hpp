// Times the real work and the real neighbours, for the cost model.
#pragma once

#include "equation/equation.hpp"
#include "method/stage_kernel.hpp"
#include "plan/cost.hpp"

namespace tsswept {

/// Sets the costs per point, row and call, from boxes no larger than `tile`.
PetscErrorCode measureWork(Engine &engine, StageKernel &kernel, Equation &equation, const Instant &now,
                           const Extents &tile, Costs &costs, Index &points);
/// Collective. Sets the other costs. With `thoroughly`, also sets the size in which the engine sends its panels.
PetscErrorCode measureNetwork(Engine &engine, bool thoroughly, Costs &costs);

} // namespace tsswept
