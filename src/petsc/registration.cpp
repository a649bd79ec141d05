#include "petsc/registration.hpp"

#include "petsc/owned.hpp"

#include <petsc/private/tsimpl.h>

namespace tsswept {
namespace {

/// The context of PETSc's wrapper around a local function. PETSc keeps the struct to itself and has no getter.
struct LocalFunctions {
  void *implicit;
  Registration::LocalFunction rhs;
  void *jacobians[2];
  void *implicit_contexts[2];
  void *rhs_context;
  void *rhs_jacobian_context;
  InsertMode implicit_mode, rhs_mode;
};

/// Registers a local function on a spare DM, to learn the wrapper's address and to see that the struct is still as
/// above. If it is not, the wrapper is called like any other function, which is slower but as right.
PetscErrorCode findWrapper(Registration::Function &wrapper) {
  const Registration::LocalFunction sample = [](DMDALocalInfo *, PetscReal, void *, void *, void *) -> PetscErrorCode {
    return PETSC_SUCCESS;
  };
  Owned<DM> dm;
  void *context = nullptr;
  PetscCall(DMDACreate(PETSC_COMM_SELF, dm.out()));
  PetscCall(DMDATSSetRHSFunctionLocal(dm, ADD_VALUES, sample, &dm));
  PetscCall(DMTSGetRHSFunction(dm, &wrapper, &context));
  const auto *found = static_cast<const LocalFunctions *>(context);
  if (found->rhs != sample || found->rhs_context != &dm || found->rhs_mode != ADD_VALUES) wrapper = nullptr;
  return PETSC_SUCCESS;
}

} // namespace

PetscErrorCode Registration::read(TS ts) {
  static Function wrapper = nullptr;
  static bool searched = false;
  if (!std::exchange(searched, true)) PetscCall(findWrapper(wrapper));
  DM dm = nullptr;
  *this = {};
  PetscCall(TSGetDM(ts, &dm));
  PetscCall(DMTSGetRHSFunction(dm, &function, &context));
  if (!function || function != wrapper) return PETSC_SUCCESS;
  const auto *locals = static_cast<const LocalFunctions *>(context);
  *this = {function, context, locals->rhs, locals->rhs_context, locals->rhs_mode};
  return PETSC_SUCCESS;
}

} // namespace tsswept
