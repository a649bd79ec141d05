// PETSc's own stepper, inside ours.
//
// A swept TS is a TSRK, TSSSP or TSEULER with some operations replaced. So PETSc parses the method's options, holds
// its tableau and answers its getters, and whatever cannot be evaluated on boxes is stepped by PETSc's very code.
#pragma once

#include "method/box_function.hpp"
#include "method/scheme.hpp"
#include "petsc/compat.hpp"

#include <petsc/private/tsimpl.h>
#include <petsctsswept.h>

#include <array>
#include <optional>
#include <string>

namespace tsswept {

class PetscStepper {
public:
  static constexpr const char *key = "TSSweptMethod";

  /// Wraps PETSc's three types, so that each leaves a note of its method when TSSetType() replaces it with ours.
  static PetscErrorCode registerNotes();

  /// `override_operations` puts ours over PETSc's.
  PetscStepper(TS ts, void (*override_operations)(_TSOps &)) : _ts(ts), _override(override_operations) {}
  /// With the method in the note, or else the default one of `family`.
  PetscErrorCode create(TSSweptMethod family);
  PetscErrorCode destroy();

  TSSweptMethod family() const { return _family; }
  /// From then on the setters of the other families do nothing, as they do on a TS of PETSc's.
  PetscErrorCode setFamily(TSSweptMethod family);
  /// Calls PETSc's TSRKSetType(), TSSSPSetType() or TSSSPSetNumStages().
  template <class Argument> PetscErrorCode callSetter(TSSweptMethod family, int which, Argument argument);
  PetscErrorCode setFromOptions(OptionItems PetscOptionsObject);
  /// Counts the changes of method.
  int revision() const { return _revision; }

  struct Description {
    std::string name; ///< within the family
    PetscInt stages = 1, order = 1;
    bool linear_interpolation = true;
  };
  const Description &description() const { return _description; }
  /// Nothing if PETSc itself has no such method, which it will say when it steps.
  PetscErrorCode scheme(bool error_control, std::optional<Scheme> &scheme) const;

  /// Creates the work Vecs. That is put off until they are needed, because a sweep never needs them.
  PetscErrorCode setUp();
  PetscErrorCode reset();
  const _TSOps &operations() const { return _operations; }
  /// `first_slope` may be null. Otherwise it stands in for the first call of the right-hand side.
  PetscErrorCode step(Vec first_slope);
  /// Takes a step again, unseen by hooks, to have its stages. Advances `state` and leaves the TS as it is.
  /// `first_slope` may be null.
  PetscErrorCode redo(const Instant &step, Vec state, Vec first_slope);

private:
  PetscErrorCode become(TSSweptMethod family);
  PetscErrorCode methodMayHaveChanged();

  TS _ts;
  void (*_override)(_TSOps &);
  TSSweptMethod _family = TS_SWEPT_METHOD_RK;
  bool _pinned = false, _set_up = false;
  int _revision = 0;
  _TSOps _operations{};
  std::array<void (*)(), 3> _setters{};
  Description _description;
};

} // namespace tsswept
