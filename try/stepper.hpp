// Chooses the stepper of a TS for one of tsswept-try's runs.
#pragma once

#include <petsctsswept.h>

#include <string>

#if PETSC_VERSION_LT(3, 19, 0)
  #define PETSC_SUCCESS 0
#endif

namespace tsswept_try {

/// What the user must do to get the stepper that the swept run had.
struct Advice {
  std::string options;       ///< empty if the TS was not made swept at TSSetFromOptions()
  bool changes_code = false; ///< whether the program ignores or overrides -ts_type
};

PetscErrorCode typeOf(TS ts, std::string &type);
/// The TS must have been set up.
PetscErrorCode controlsError(TS ts, bool &controlled);

/// Reads the options as if they held -ts_type swept, with the method that the TS would have had. A TS of a type that
/// TSSWEPT cannot stand in for keeps it, unless the options ask for a stabilised method.
PetscErrorCode sweepFromOptions(TS ts, Advice &advice);
/// Reads the options as if they did not hold -ts_type swept.
PetscErrorCode keepOwnFromOptions(TS ts);

/// Lets a swept TS stay so when the program names an explicit type. `absorbed` says whether that was the case.
PetscErrorCode absorbType(TS ts, const char *type, Advice &advice, bool &absorbed);
/// Makes an explicit TS swept just before it steps, if the options have not reached it.
PetscErrorCode sweepLate(TS ts, Advice &advice);

} // namespace tsswept_try
