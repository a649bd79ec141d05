#include "output/natural.hpp"

#include "output/checksum.hpp"

#include <algorithm>
#include <cmath>

namespace tsswept {

PetscErrorCode NaturalVec::create(DM grid) {
  _grid = grid;
  return DMDACreateNaturalVector(grid, _values.out());
}

PetscErrorCode NaturalVec::copyFrom(DM grid, Vec global) {
  PetscFunctionBegin;
  PetscCall(create(grid));
  PetscCall(DMDAGlobalToNaturalBegin(grid, global, INSERT_VALUES, _values));
  PetscCall(DMDAGlobalToNaturalEnd(grid, global, INSERT_VALUES, _values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NaturalVec::copyTo(Vec global) const {
  PetscFunctionBegin;
  PetscCall(DMDANaturalToGlobalBegin(_grid, _values, INSERT_VALUES, global));
  PetscCall(DMDANaturalToGlobalEnd(_grid, _values, INSERT_VALUES, global));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NaturalVec::examine(std::uint64_t &checksum, bool &finite) const {
  const PetscScalar *scalars;
  PetscInt first, end;
  std::uint64_t sums[2] = {0, 0};

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(_values, &first, &end));
  PetscCall(VecGetArrayRead(_values, &scalars));
  const auto *reals = reinterpret_cast<const PetscReal *>(scalars);
  for (std::int64_t i = 0; i < std::int64_t{end - first} * reals_per_scalar; ++i) {
    const auto value = static_cast<double>(reals[i]);
    sums[0] += checksumTerm(bitsOf(value), std::int64_t{first} * reals_per_scalar + i);
    sums[1] += !std::isfinite(value);
  }
  PetscCall(VecRestoreArrayRead(_values, &scalars));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums, 2, MPI_UINT64_T, MPI_SUM, commOf(_grid)));
  checksum = sums[0];
  finite = sums[1] == 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NaturalVec::bySlabs(const GridShape &shape, const OnSlab &on_root, bool gathers) const {
  MPI_Comm comm = commOf(_grid);
  PetscScalar *own;
  const PetscInt *ranges;
  PetscMPIInt rank, ranks;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  PetscCall(VecGetOwnershipRanges(_values, &ranges));
  PetscCall(VecGetArray(_values, &own));
  const std::int64_t per_layer = ranges[ranks] / shape.layers();
  std::vector<int> counts(ranks), offsets(ranks);
  std::vector<PetscScalar> values;
  for (const Slab &slab : shape.slabs()) {
    const std::int64_t first = slab.first * per_layer, end = first + slab.layers * per_layer;
    const auto within = [&](std::int64_t index) { return static_cast<int>(std::clamp(index, first, end) - first); };
    for (int r = 0; r < ranks; ++r) {
      offsets[r] = within(ranges[r]);
      counts[r] = within(ranges[r + 1]) - offsets[r];
    }
    if (rank == 0) values.resize(end - first);
    PetscScalar *const part = counts[rank] > 0 ? own + (first + offsets[rank] - ranges[rank]) : own;
    if (gathers)
      PetscCallMPI(MPI_Gatherv(part, counts[rank], MPIU_SCALAR, values.data(), counts.data(), offsets.data(),
                               MPIU_SCALAR, 0, comm));
    if (rank == 0) on_root(slab, values);
    if (!gathers)
      PetscCallMPI(MPI_Scatterv(values.data(), counts.data(), offsets.data(), MPIU_SCALAR, part, counts[rank],
                                MPIU_SCALAR, 0, comm));
  }
  PetscCall(VecRestoreArray(_values, &own));
  PetscFunctionReturn(PETSC_SUCCESS);
}

} // namespace tsswept
