#include "petsc/census.hpp"

#include "petsc/guarded.hpp"

#include <petsc/private/dmimpl.h>
#include <petsc/private/vecimpl.h>
#include <petscdmda.h>

#include <algorithm>
#include <map>
#include <string>

namespace tsswept::census {
namespace {

struct VecOperations {
  decltype(_VecOps::duplicate) duplicate;
  decltype(_VecOps::duplicatevecs) duplicate_several;
  decltype(_VecOps::destroy) destroy;
};

struct Records {
  std::vector<DM> dms;
  std::vector<Member> vecs;
  std::map<Vec, VecOperations> by_vec;
  std::map<std::string, VecOperations> by_type; ///< PETSc may have copied our operations to another Vec.
  PetscErrorCode (*create_dm)(DM) = nullptr;
  _DMOps dm_operations{};
};

/// It is never destroyed, because Python destroys its last Vecs after the static objects.
Records &records() {
  static auto *const instance = new Records;
  return *instance;
}

VecOperations operationsOf(Vec vec) {
  const auto found = records().by_vec.find(vec);
  return found != records().by_vec.end() ? found->second : records().by_type[asObject(vec)->type_name];
}

void setOperations(Vec vec, const VecOperations &operations) {
  vec->ops->duplicate = operations.duplicate;
  vec->ops->duplicatevecs = operations.duplicate_several;
  vec->ops->destroy = operations.destroy;
}

auto find(Vec vec) {
  std::vector<Member> &vecs = records().vecs;
  return std::find_if(vecs.rbegin(), vecs.rend(), [&](const Member &member) { return member.vec == vec; });
}

/// PETSc looks at the model's operations and copies them, so it is shown its own.
template <class Duplicate> PetscErrorCode duplicating(Vec model, PetscInt count, Vec **copies, Duplicate &&duplicate) {
  return guarded([&] {
    const VecOperations present{model->ops->duplicate, model->ops->duplicatevecs, model->ops->destroy};
    setOperations(model, operationsOf(model));
    const PetscErrorCode error = duplicate();
    setOperations(model, present);
    PetscCall(error);
    if (find(model) == records().vecs.rend()) return PETSC_SUCCESS;
    const Member kin = *find(model);
    for (PetscInt v = 0; v < count; v++) add((*copies)[v], kin.dm, kin.local);
    return PETSC_SUCCESS;
  });
}

PetscErrorCode duplicateVec(Vec model, Vec *copy) {
  return duplicating(model, 1, &copy, [&] { return model->ops->duplicate(model, copy); });
}

PetscErrorCode duplicateVecs(Vec model, PetscInt count, Vec **copies) {
  return duplicating(model, count, copies, [&] { return model->ops->duplicatevecs(model, count, copies); });
}

PetscErrorCode destroyVec(Vec vec) {
  return guarded([&] {
    setOperations(vec, operationsOf(vec));
    remove(vec);
    return vec->ops->destroy ? vec->ops->destroy(vec) : PETSC_SUCCESS;
  });
}

template <bool local> PetscErrorCode createVec(DM dm, Vec *vec) {
  return guarded([&] {
    const _DMOps &operations = records().dm_operations;
    PetscCall((local ? operations.createlocalvector : operations.createglobalvector)(dm, vec));
    add(*vec, dm, local);
    return PETSC_SUCCESS;
  });
}

PetscErrorCode destroyDm(DM dm) {
  Records &all = records();
  all.dms.erase(std::remove(all.dms.begin(), all.dms.end(), dm), all.dms.end());
  all.vecs.erase(std::remove_if(all.vecs.begin(), all.vecs.end(), [&](const Member &vec) { return vec.dm == dm; }),
                 all.vecs.end());
  return all.dm_operations.destroy(dm);
}

PetscErrorCode createDm(DM dm) {
  return guarded([&] {
    PetscCall(records().create_dm(dm));
    add(dm);
    return PETSC_SUCCESS;
  });
}

} // namespace

PetscErrorCode begin() {
  PetscErrorCode (*registered)(DM) = nullptr;
  PetscCall(DMInitializePackage());
  PetscCall(PetscFunctionListFind(DMList, DMDA, &registered));
  if (registered == createDm) return PETSC_SUCCESS;
  records().create_dm = registered;
  return DMRegister(DMDA, createDm);
}

void add(DM dm) {
  Records &all = records();
  if (dm->ops->destroy == destroyDm) return;
  all.dms.push_back(dm);
  if (!all.dm_operations.destroy) all.dm_operations = *dm->ops;
  dm->ops->destroy = destroyDm;
  // A program may have put operations of its own in their place.
  if (dm->ops->createglobalvector == all.dm_operations.createglobalvector)
    dm->ops->createglobalvector = createVec<false>;
  if (dm->ops->createlocalvector == all.dm_operations.createlocalvector) dm->ops->createlocalvector = createVec<true>;
}

void add(Vec vec, DM dm, bool local) {
  Records &all = records();
  if (all.by_vec.count(vec)) return;
  const VecOperations own = vec->ops->destroy == destroyVec
                                ? operationsOf(vec)
                                : VecOperations{vec->ops->duplicate, vec->ops->duplicatevecs, vec->ops->destroy};
  all.by_vec[vec] = all.by_type[asObject(vec)->type_name] = own;
  all.vecs.push_back({vec, dm, local});
  setOperations(vec, {duplicateVec, duplicateVecs, destroyVec});
}

void remove(Vec vec) {
  Records &all = records();
  if (const auto member = find(vec); member != all.vecs.rend()) all.vecs.erase(std::next(member).base());
  if (!all.by_vec.count(vec)) return;
  setOperations(vec, operationsOf(vec));
  all.by_vec.erase(vec);
}

void claim(Vec vec) {
  if (const auto member = find(vec); member != records().vecs.rend()) member->ours = true;
}

DM dmOf(Vec vec) {
  const auto member = find(vec);
  return member == records().vecs.rend() || member->local ? nullptr : member->dm;
}

const std::vector<DM> &dms() { return records().dms; }
const std::vector<Member> &vecs() { return records().vecs; }

} // namespace tsswept::census
