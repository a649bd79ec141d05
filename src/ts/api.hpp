// What the public functions share.
#pragma once

#include "petsc/guarded.hpp"
#include "petsc/ts_fields.hpp"
#include "ts/data.hpp"

namespace tsswept {

/// This comes before any check, so that a call which fails releases the context too. `destroy` may be null.
inline std::shared_ptr<void> ownContext(void *context, void (*destroy)(void *)) {
  if (!destroy) destroy = [](void *) {};
  return {context, destroy};
}

inline PetscErrorCode requireChoice(TS ts, int value, int last, const char *type) {
  PetscCheck(value >= 0 && value <= last, commOf(ts), PETSC_ERR_ARG_OUTOFRANGE, "%d is not a %s", value, type);
  return PETSC_SUCCESS;
}

inline PetscErrorCode requirePositive(TS ts, PetscInt value, const char *option) {
  PetscCheck(value > 0, commOf(ts), PETSC_ERR_ARG_OUTOFRANGE,
             "%s is %" PetscInt_FMT ", but must be positive. Give 1 or more, or leave it out for the default", option,
             value);
  return PETSC_SUCCESS;
}

template <class Body> PetscErrorCode onAnyType(TS ts, Body &&body) {
  PetscCheck(ts, PETSC_COMM_SELF, PETSC_ERR_ARG_NULL, "The TS is NULL");
  PetscCall(checkObject(asObject(ts), TS_CLASSID, 1));
  PetscStepper::askForNote(ts);
  return guarded(body);
}

/// As in PETSc, a setter does nothing on a TS of another type, so that a program can leave the type to its options.
template <class Body> PetscErrorCode change(TS ts, Body &&body) {
  return onAnyType(ts, [&]() -> PetscErrorCode {
    TS_Swept *swept = findSwept(ts);
    return swept ? body(*swept) : PETSC_SUCCESS;
  });
}

template <class Body> PetscErrorCode inspectSwept(TS ts, Body &&body) {
  return onAnyType(ts, [&]() -> PetscErrorCode {
    const TS_Swept *swept = findSwept(ts);
    PetscCheck(swept, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONGSTATE, "The TS is not of type swept. Use -ts_type swept");
    return body(*swept);
  });
}

template <class Value, class Getter> PetscErrorCode query(TS ts, Value *value, Getter &&get) {
  return inspectSwept(ts, [&](const TS_Swept &swept) -> PetscErrorCode {
    PetscCheck(value, PETSC_COMM_SELF, PETSC_ERR_ARG_NULL, "The pointer for the result is NULL");
    *value = get(swept);
    return PETSC_SUCCESS;
  });
}

} // namespace tsswept
