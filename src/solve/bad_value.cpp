#include "solve/bad_value.hpp"

#include "output/root.hpp"
#include "petsc/interposed.hpp"
#include "petsc/registration.hpp"
#include "petsc/stand_in.hpp"
#include "petsc/ts_fields.hpp"

#include <cstdint>

namespace tsswept {
namespace {

/// It is null unless the solution is a global Vec of a DMDA.
PetscErrorCode findGrid(TS ts, DM &dm, DMDALocalInfo &info) {
  PetscInt size = 0;
  dm = existingDM(ts);
  if (!hasType(dm, DMDA)) PetscCall(VecGetDM(solutionOf(ts), &dm));
  if (!hasType(dm, DMDA)) dm = nullptr;
  if (dm) PetscCall(DMDAGetLocalInfo(dm, &info));
  PetscCall(VecGetSize(solutionOf(ts), &size));
  if (dm && size != info.mx * info.my * info.mz * info.dof) dm = nullptr;
  return PETSC_SUCCESS;
}

std::int64_t naturalIndex(const DMDALocalInfo &info, std::int64_t local) {
  const std::int64_t point = local / info.dof, row = point / info.xm;
  const std::int64_t i = info.xs + point % info.xm, j = info.ys + row % info.ym, k = info.zs + row / info.ym;
  return ((k * info.my + j) * info.mx + i) * info.dof + local % info.dof;
}

PetscErrorCode describePlace(DM dm, const DMDALocalInfo &info, std::int64_t index, std::string &where) {
  const std::int64_t point = index / info.dof;
  const auto component = static_cast<PetscInt>(index % info.dof);
  const char *name = nullptr;
  PetscCall(DMDAGetFieldName(dm, component, &name));
  where = "at point (" + std::to_string(point % info.mx);
  if (info.dim > 1) where += ", " + std::to_string(point / info.mx % info.my);
  if (info.dim > 2) where += ", " + std::to_string(point / info.mx / info.my);
  where += "), component " + std::to_string(component) + (name && *name ? std::string(" '") + name + "'" : "");
  return PETSC_SUCCESS;
}

} // namespace

PetscErrorCode findBadValue(TS ts, Vec values, std::string &where) {
  DM dm = nullptr;
  DMDALocalInfo info{};
  const PetscScalar *array = nullptr;
  PetscInt start = 0, end = 0;
  std::int64_t first = INT64_MAX, count = 0;
  PetscCall(findGrid(ts, dm, info));
  PetscCall(VecGetOwnershipRange(values, &start, &end));
  PetscCall(VecGetArrayRead(values, &array));
  for (PetscInt i = 0; i < end - start; i++)
    if (PetscIsInfOrNanScalar(array[i]) && count++ == 0) first = dm ? naturalIndex(info, i) : start + i;
  PetscCall(VecRestoreArrayRead(values, &array));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &count, 1, MPI_INT64_T, MPI_SUM, commOf(ts)));
  where.clear();
  if (count == 0) return PETSC_SUCCESS;

  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &first, 1, MPI_INT64_T, MPI_MIN, commOf(ts)));
  if (dm) PetscCall(describePlace(dm, info, first, where));
  else where = "at entry " + std::to_string(first) + " of the Vec";
  if (count > 1) where += ", and in " + std::to_string(count - 1) + (count > 2 ? " other values" : " other value");
  return PETSC_SUCCESS;
}

/// A right-hand side need not survive such values, so it gets no further call.
PetscErrorCode findBadSlope(TS ts, const std::function<PetscErrorCode()> &step, std::string &clause) {
  clause.clear();
  const Interposed watch(ts, [&](PetscReal time, Vec slope, const Interposed::Call &call) {
    if (!clause.empty()) return VecSet(slope, 0);
    std::string where;
    PetscCall(call());
    PetscCall(findBadValue(ts, slope, where));
    if (where.empty()) return PETSC_SUCCESS;
    clause = "the right-hand side first gives it at time " + spell(time) + ", " + where;
    return VecSet(slope, 0);
  });
  return step();
}

} // namespace tsswept
