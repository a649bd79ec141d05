#pragma once

#include "ts/data.hpp"

namespace tsswept {

/// Calls each setter whose option is given.
struct OptionReader {
  TS ts;
  OptionItems PetscOptionsObject;

  PetscErrorCode given(const char *option, bool &found) const {
    PetscBool has = PETSC_FALSE;
    PetscOptions options = nullptr;
    const char *prefix = nullptr;
    PetscCall(PetscObjectGetOptions(asObject(ts), &options));
    PetscCall(TSGetOptionsPrefix(ts, &prefix));
    PetscCall(PetscOptionsHasName(options, prefix, option, &has));
    found = has;
    return PETSC_SUCCESS;
  }

  /// PETSc passes over an option that lacks its value.
  PetscErrorCode requireValue(const char *option, PetscBool has_value) const {
    bool found = false;
    PetscCall(given(option, found));
    PetscCheck(has_value || !found, commOf(ts), PETSC_ERR_ARG_WRONG, "%s needs a value. See -help", option);
    return PETSC_SUCCESS;
  }

  template <class Enum>
  PetscErrorCode choice(const char *option, const char *help, const char *manual, const char *const *names, Enum value,
                        PetscErrorCode (*set)(TS, Enum)) const {
    PetscBool found = PETSC_FALSE;
    PetscInt count = 0, index = value;
    while (names[count + 2]) count++;
    PetscCall(PetscOptionsEList(option, help, manual, names, count, names[index], &index, &found));
    return found ? set(ts, static_cast<Enum>(index)) : requireValue(option, found);
  }

  PetscErrorCode number(const char *option, const char *help, const char *manual, PetscInt value,
                        const std::function<PetscErrorCode(TS, PetscInt)> &set) const {
    PetscBool found = PETSC_FALSE;
    PetscCall(PetscOptionsInt(option, help, manual, value, &value, &found));
    return found ? set(ts, value) : requireValue(option, found);
  }

  PetscErrorCode real(const char *option, const char *help, const char *manual, PetscReal value,
                      const std::function<PetscErrorCode(TS, PetscReal)> &set) const {
    PetscBool found = PETSC_FALSE;
    PetscCall(PetscOptionsReal(option, help, manual, value, &value, &found));
    return found ? set(ts, value) : requireValue(option, found);
  }

  /// Leaves `value` and `named` as they are if the option is absent.
  PetscErrorCode path(const char *option, const char *help, const char *manual, std::string &value,
                      std::string &named) const {
    std::array<char, PETSC_MAX_PATH_LEN> text{}, expanded{};
    PetscBool found = PETSC_FALSE;
    PetscCall(PetscOptionsString(option, help, manual, value.c_str(), text.data(), text.size(), &found));
    if (!found) return PETSC_SUCCESS;
    PetscCheck(text[0], commOf(ts), PETSC_ERR_ARG_WRONG, "%s needs a file name", option);
    PetscCall(PetscStrreplace(commOf(ts), text.data(), expanded.data(), expanded.size()));
    value = named = expanded.data();
    return PETSC_SUCCESS;
  }

  PetscErrorCode flag(const char *option, const char *help, const char *manual, bool current,
                      PetscErrorCode (*set)(TS, PetscBool)) const {
    PetscBool found = PETSC_FALSE, value = current ? PETSC_TRUE : PETSC_FALSE;
    PetscCall(PetscOptionsBool(option, help, manual, value, &value, &found));
    return found ? set(ts, value) : PETSC_SUCCESS;
  }
};

PetscErrorCode readOutputs(const OptionReader &read, Outputs &outputs, OptionItems PetscOptionsObject);

} // namespace tsswept
