// PETSc's own stepper, inside ours.
//
// A swept TS is a TSRK, TSSSP or TSEULER with some operations replaced. So PETSc parses the method's options, holds
// its tableau and answers its getters, and whatever cannot be evaluated on boxes is stepped by PETSc's very code.
// PETSc has no stabilised method. For those the TS is a TSEULER, which never takes a step.
#pragma once

#include "petsc/clock.hpp"

#include <petsctsswept.h>

#include <array>
#include <memory>
#include <string>

struct _TSOps;

namespace tsswept {

inline bool isStabilised(TSSweptMethod family) {
  return family == TS_SWEPT_METHOD_RKC || family == TS_SWEPT_METHOD_RKL;
}

/// The operations of a TS that are ours in place of PETSc's.
struct TypeOperations {
  PetscErrorCode (*set_from_options)(TS, OptionItems);
  PetscErrorCode (*set_up)(TS), (*step)(TS), (*roll_back)(TS), (*reset)(TS), (*destroy)(TS);
  PetscErrorCode (*view)(TS, PetscViewer);
  PetscErrorCode (*interpolate)(TS, PetscReal, Vec);
  PetscErrorCode (*evaluate_step)(TS, PetscInt, Vec, PetscBool *);
  PetscErrorCode (*get_stages)(TS, PetscInt *, Vec **);
};

class PetscStepper {
public:
  static constexpr const char *key = "TSSweptMethod";

  /// Wraps PETSc's three types, so that each leaves a note of its method when TSSetType() replaces it with ours.
  static PetscErrorCode registerNotes();

  /// Does the same for a TS that has got its type before.
  static void askForNote(TS ts);

  PetscStepper(TS ts, const TypeOperations &ours);
  ~PetscStepper();
  /// Takes the method in the note, or else the default one of `family`.
  PetscErrorCode create(TSSweptMethod family);
  PetscErrorCode destroy();

  TSSweptMethod family() const { return _family; }
  /// Tells whether neither the program nor the user has named a method, or a part of one.
  bool isUnnamed() const { return !_named; }
  /// From then on the setters of the other families do nothing, as they do on a TS of PETSc's.
  PetscErrorCode setFamily(TSSweptMethod family);
  /// Calls PETSc's TSRKSetType(), TSSSPSetType() or TSSSPSetNumStages().
  template <class Argument> PetscErrorCode callSetter(TSSweptMethod family, int which, Argument argument);
  PetscErrorCode setFromOptions(OptionItems PetscOptionsObject);
  /// Counts the changes of method.
  int revision() const { return _revision; }

  struct Description {
    std::string name; ///< This is its name within the family.
    PetscInt stages = 1;
    PetscInt order = 1; ///< The error estimate goes with this power of dt.
    bool linear_interpolation = true, reuses_last_slope = false;
  };
  const Description &description() const { return _description; }

  /// Creates the work Vecs. That is put off until they are needed, because a sweep never needs them.
  PetscErrorCode setUp();
  PetscErrorCode reset();
  /// Returns those of PETSc's operations that a TypeOperations has room for. Some may be null.
  TypeOperations operations() const;
  /// `first_slope` may be null. Otherwise it stands in for the first call of the right-hand side.
  PetscErrorCode step(Vec first_slope);
  /// Takes a step again, unseen by hooks, to have its stages. Advances `state` and leaves the TS as it is.
  /// `first_slope` may be null.
  PetscErrorCode redo(const Clock &start, Vec state, Vec first_slope);

private:
  template <auto operation> static PetscErrorCode handOver(TS ts);
  void overrideOperations();
  PetscErrorCode become(TSSweptMethod family);
  PetscErrorCode methodMayHaveChanged();

  TS _ts;
  TypeOperations _ours;
  TSSweptMethod _family = TS_SWEPT_METHOD_RK;
  bool _named = false, _pinned = false, _set_up = false;
  int _revision = 0;
  std::unique_ptr<_TSOps> _operations; ///< These are PETSc's.
  std::array<void (*)(), 3> _setters{};
  Description _description;
};

} // namespace tsswept
