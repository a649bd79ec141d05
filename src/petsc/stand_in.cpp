#include "petsc/stand_in.hpp"

#include <petsc/private/vecimpl.h>
#include <petscdm.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <tuple>

namespace tsswept {
namespace {

/// How the data of every standard Vec begins.
struct Arrays {
  VECHEADER
};

Arrays &arraysOf(Vec vec) { return *static_cast<Arrays *>(vec->data); }

/// The optimised builds of older versions have no locks.
template <class Pointer> auto lockCount(Pointer vec, int) -> decltype((vec->lock)) { return vec->lock; }
template <class Pointer> PetscInt &lockCount(Pointer, long) {
  static PetscInt unused = 0;
  return unused;
}

// PETSc's operations take no context.
_VecOps plain_operations, stand_in_operations;
VecHooks stand_in_hooks;

/// It has one rank. The stand-ins are on it, so that a reduction over them can be told from one over a sequential Vec.
MPI_Comm boxes = MPI_COMM_NULL;

PetscErrorCode createCommunicatorOfBoxes() {
  MPI_Comm own = MPI_COMM_NULL;
  PetscCallMPI(MPI_Comm_dup(MPI_COMM_SELF, &own));
  PetscCall(PetscCommDuplicate(own, &boxes, nullptr));
  PetscCallMPI(MPI_Comm_free(&own));
  return PetscRegisterFinalize([] { return PetscCommDestroy(&boxes); });
}

PetscErrorCode refused() {
  stand_in_hooks.allows("an operation on a Vec", false);
  return PETSC_ERR_SUP;
}

/// A call that goes on is given the result on the box. The last argument takes that.
template <auto operation, const char *name, class... Arguments> PetscErrorCode reduced(Arguments... arguments) {
  if (!stand_in_hooks.allows(name, true)) return PETSC_ERR_SUP;
  PetscCall((plain_operations.*operation)(arguments...));
  stand_in_hooks.has_reduced(
      *reinterpret_cast<PetscReal *>(std::get<sizeof...(Arguments) - 1>(std::tie(arguments...))));
  return PETSC_SUCCESS;
}

template <const char *name, class... Arguments> PetscErrorCode skipped(Arguments...) {
  return stand_in_hooks.allows(name, false) ? PETSC_SUCCESS : PETSC_ERR_SUP;
}

/// Where the plain table has no operation, PETSc goes through the arrays.
void refuseAll(_VecOps &table) {
  std::array<PetscErrorCode (*)(), sizeof table / sizeof table.norm> slots{};
  std::memcpy(slots.data(), &table, sizeof table);
  for (auto &slot : slots) slot = slot ? refused : nullptr;
  std::memcpy(&table, slots.data(), sizeof table);
}

template <auto... operations> void allow(_VecOps &table) { ((table.*operations = plain_operations.*operations), ...); }

template <const char *name, auto... operations> void reportAs(_VecOps &table) {
  ((plain_operations.*operations ? void(table.*operations = reduced<operations, name>) : void()), ...);
}

constexpr char dot[] = "VecDot()", norm[] = "VecNorm()", extreme[] = "VecMax() or VecMin()", sum[] = "VecSum()",
               set_values[] = "VecSetValues()", get_values[] = "VecGetValues()", view[] = "VecView()";

PetscErrorCode duplicateOneByOne(Vec model, PetscInt count, Vec **copies) {
  PetscCall(PetscMalloc1(count, copies));
  for (PetscInt v = 0; v < count; v++) PetscCall(VecDuplicate(model, &(*copies)[v]));
  return PETSC_SUCCESS;
}

} // namespace

PetscErrorCode SharedLayout::setUp(PetscInt block_size, PetscInt capacity, PetscInt whole_size, bool local) {
  _local = local;
  _whole_size = whole_size;
  _capacity = capacity;
  return PetscLayoutCreateFromSizes(PETSC_COMM_SELF, 0, 0, block_size, &_layout);
}

void SharedLayout::resize(PetscInt size) {
  _layout->n = _layout->N = _layout->rend = _layout->range[1] = _layout->oldn = _layout->oldN = size;
  if (!_local) _layout->oldN = _whole_size;
}

PetscInt SharedLayout::size() const { return _layout->n; }
bool SharedLayout::shapes(Vec vec) const { return vec->map == _layout; }

PetscErrorCode SharedLayout::createVec(const VecHooks &hooks, Vec *vec) const {
  // A callback that writes to points of the grid outside the box lands beside the array, where it does no harm.
  const std::size_t room = (std::min<std::size_t>(std::size_t{2} * _whole_size + _capacity, 1 << 20) + 7) / 8 * 8;
  PetscCall(VecCreateSeqWithArray(PETSC_COMM_SELF, 1, 0, nullptr, vec));
  Arrays &arrays = arraysOf(*vec);
  PetscCall(PetscMalloc1(2 * room + _capacity, &arrays.array_allocated));
  arrays.array = arrays.array_allocated + room;

  _VecOps &table = *(*vec)->ops;
  plain_operations = table;
  stand_in_hooks = hooks;
  using Ops = _VecOps;
  refuseAll(table);
  allow<&Ops::destroy, &Ops::destroyvecs, &Ops::getlocalsize, &Ops::setoption, &Ops::assemblybegin, &Ops::assemblyend,
        &Ops::set, &Ops::copy, &Ops::swap, &Ops::scale, &Ops::shift, &Ops::axpy, &Ops::aypx, &Ops::axpby,
        &Ops::axpbypcz, &Ops::waxpy, &Ops::maxpy, &Ops::pointwisemult, &Ops::pointwisedivide, &Ops::pointwisemax,
        &Ops::pointwisemaxabs, &Ops::pointwisemin, &Ops::reciprocal, &Ops::conjugate, &Ops::sqrt, &Ops::abs, &Ops::exp,
        &Ops::log, &Ops::stridegather, &Ops::stridescatter, &Ops::stridesubsetgather, &Ops::stridesubsetscatter>(table);
#if PETSC_VERSION_GE(3, 20, 0)
  allow<&Ops::maxpby>(table);
#endif
  reportAs<dot, &Ops::dot, &Ops::mdot, &Ops::tdot, &Ops::mtdot, &Ops::dotnorm2, &Ops::dot_local, &Ops::tdot_local,
           &Ops::mdot_local, &Ops::mtdot_local>(table);
  reportAs<norm, &Ops::norm, &Ops::norm_local>(table);
  reportAs<extreme, &Ops::max, &Ops::min, &Ops::maxpointwisedivide>(table);
  reportAs<sum, &Ops::sum>(table);
  table.setvalues = table.setvaluesblocked = skipped<set_values>;
  table.getvalues = skipped<get_values>;
  table.view = skipped<view>;
  table.getsize = [](Vec sized, PetscInt *size) -> PetscErrorCode {
    *size = sized->map->oldN; // PETSc itself reads this only when it sets a layout up
    return PETSC_SUCCESS;
  };
  table.duplicatevecs = duplicateOneByOne;
  table.getarray = hooks.open;
  table.getarrayread = hooks.open_to_read;
  table.duplicate = hooks.duplicate;
  stand_in_operations = table;
  if (boxes == MPI_COMM_NULL) PetscCall(createCommunicatorOfBoxes());
  PetscCall(PetscCommDestroy(&(*vec)->hdr.comm));
  PetscCall(PetscCommDuplicate(boxes, &(*vec)->hdr.comm, nullptr));
  return PetscLayoutReference(_layout, &(*vec)->map);
}

struct Disguise::Own {
  _VecOps operations;
  PetscLayout layout;
  MPI_Comm comm;
  char *type;
};

Disguise::Disguise(Vec vec, const SharedLayout *layout)
    : _vec(Owned<Vec>::share(vec)), _own(new Own{*vec->ops, vec->map, vec->hdr.comm, vec->hdr.type_name}) {
  static char type[] = VECSEQ;
  vec->ops->getarray = stand_in_operations.getarray;
  vec->ops->getarrayread = stand_in_operations.getarrayread;
  if (!layout) return;
  *vec->ops = stand_in_operations;
  vec->map = layout->_layout;
  vec->hdr.comm = boxes;
  vec->hdr.type_name = type;
}

Disguise::~Disguise() {
  *_vec->ops = _own->operations;
  _vec->map = _own->layout;
  _vec->hdr.comm = _own->comm;
  _vec->hdr.type_name = _own->type;
}

PetscErrorCode duplicateAlone(Vec model, DM dm, Vec *vec) {
  if (PETSC_VERSION_GE(3, 22, 0)) return VecDuplicate(model, vec);
  PetscCall(VecCreate(commOf(model), vec));
  PetscCall(VecSetLayout(*vec, model->map));
  PetscCall(VecSetType(*vec, model->hdr.type_name));
  *(*vec)->ops = *model->ops;
  return VecSetDM(*vec, dm);
}

PetscErrorCode copyValues(Vec source, Vec target) {
  const PetscScalar *from = nullptr;
  PetscScalar *to = nullptr;
  PetscInt length = 0;
  PetscCall(VecGetLocalSize(target, &length));
  PetscCall(VecGetArrayRead(source, &from));
  PetscCall(VecGetArrayWrite(target, &to));
  std::copy_n(from, length, to);
  PetscCall(VecRestoreArrayWrite(target, &to));
  return VecRestoreArrayRead(source, &from);
}

bool isCommunicatorOfBoxes(MPI_Comm comm) { return comm == boxes; }

bool isStandard(Vec vec) { return hasType(vec, VECMPI) || hasType(vec, VECSEQ); }

PetscScalar *&memoryOf(Vec vec) { return arraysOf(vec).array; }
PetscInt lengthOf(Vec vec) { return vec->map->n; }
bool hasProgramsMemory(Vec vec) { return arraysOf(vec).array != arraysOf(vec).array_allocated; }
void touch(Vec vec) { vec->hdr.state++; }
PetscObjectState stateOf(Vec vec) { return vec->hdr.state; }

PetscInt locksOf(Vec vec) { return lockCount(vec, 0); }
void setLocks(Vec vec, PetscInt locks) { lockCount(vec, 0) = locks; }

void trade(Vec a, Vec b) {
  std::swap(*a->ops, *b->ops);
  std::swap(a->map, b->map);
  std::swap(a->data, b->data);
  std::swap(a->hdr.comm, b->hdr.comm);
  std::swap(a->hdr.type_name, b->hdr.type_name);
  touch(a);
}

const char *typeOf(PetscObject object) { return object->type_name; }

bool isPetscObject(const char *first, const char *last) {
  if (last - first < static_cast<std::ptrdiff_t>(sizeof(_p_PetscObject))) return false;
  const PetscClassId kind = reinterpret_cast<const _p_PetscObject *>(first)->classid;
  return kind >= PETSC_SMALLEST_CLASSID && kind <= PETSC_LARGEST_CLASSID;
}

PetscInt referencesTo(PetscObject object) { return object->refct; }
PetscInt &usersOfCommunicator(PetscMPIInt *tag_counter) {
  return reinterpret_cast<PetscCommCounter *>(tag_counter)->refcount;
}
PetscObjectId idOf(PetscObject object) { return object->id; }

const char *givenName(PetscObject object) {
  const bool made_up = !object->name || std::strstr(object->name, "_0x");
  return made_up ? "" : object->name;
}

} // namespace tsswept
