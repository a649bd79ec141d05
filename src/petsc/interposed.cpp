#include "petsc/interposed.hpp"

#include <petsc/private/tsimpl.h>

#include <utility>

namespace tsswept {
namespace {

Registration::Function &functionOf(TS ts) {
  DMTS callbacks = nullptr;
  (void)DMGetDMTS(ts->dm, &callbacks);
  return callbacks->ops->rhsfunction;
}

} // namespace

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
