#include "petsc/registration.hpp"

#include "petsc/owned.hpp"

#include <petsc/private/tsimpl.h>

namespace tsswept {
namespace {

Registration::Function &functionOf(TS ts) {
  DMTS callbacks = nullptr;
  (void)DMGetDMTS(ts->dm, &callbacks);
  return callbacks->ops->rhsfunction;
}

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

Interposed::Interposed(TS ts, Around around)
    : _older(std::exchange(_newest, this)), _ts(ts), _around(std::move(around)), _function(functionOf(ts)) {
  if (_function) functionOf(ts) = enter; // PETSc has an error for one that is missing.
}

Interposed::~Interposed() {
  if (functionOf(_ts) == enter) functionOf(_ts) = _function; // A hook may have set another.
  _newest = _older;
}

PetscErrorCode Interposed::enter(TS ts, PetscReal time, Vec state, Vec slope, void *context) {
  Interposed *self = _newest;
  while (&functionOf(self->_ts) != &functionOf(ts) || self->_entered) self = self->_older;
  struct Inside {
    Interposed &self;
    ~Inside() {
      self._entered = false;
      self._function = std::exchange(functionOf(self._ts), enter);
    }
  } const inside{*self};
  self->_entered = true;
  functionOf(ts) = self->_function;
  const auto call = [&] { return self->_function(ts, time, state, slope, context); };
  return self->_around(time, slope, std::cref(call));
}

} // namespace tsswept
