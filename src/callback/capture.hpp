// Gives a replica to the Vecs that a right-hand side has been seen to use.
#pragma once

#include "callback/mask.hpp"

namespace tsswept {

/// Collective. A Vec that one rank has used needs a replica on all, so the others must find their part of it. They go
/// by the order of creation. `found` gets nothing if that leaves a doubt.
PetscErrorCode findUsedVecs(const Grid &grid, Engine &engine, const Mask &mask, const std::vector<Replica> &known,
                            Vec solution, std::vector<Replica> &found);

/// This is collective. Drops the replicas from `first` on whose Vecs the program has destroyed. No mask may hold them.
PetscErrorCode dropOrphans(Engine &engine, std::vector<Replica> &replicas, std::size_t first);

} // namespace tsswept
