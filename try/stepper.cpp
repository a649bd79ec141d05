#include "stepper.hpp"

#include "originals.hpp"

#include <array>
#include <optional>

namespace tsswept_try {
namespace {

std::optional<TSSweptMethod> familyOf(const std::string &type) {
  for (const TSSweptMethod family : {TS_SWEPT_METHOD_RK, TS_SWEPT_METHOD_SSP, TS_SWEPT_METHOD_EULER})
    if (type == TSSweptMethods[family]) return family;
  return std::nullopt;
}

/// One option of a TS, which is given another value for a while.
class Option {
public:
  PetscErrorCode find(TS ts, const char *key) {
    const char *prefix = nullptr;
    std::array<char, 256> text{};
    PetscBool given = PETSC_FALSE;
    PetscCall(PetscObjectGetOptions(reinterpret_cast<PetscObject>(ts), &_database));
    PetscCall(TSGetOptionsPrefix(ts, &prefix));
    name = std::string("-") + (prefix ? prefix : "") + key;
    PetscCall(PetscOptionsGetString(_database, nullptr, name.c_str(), text.data(), text.size(), &given));
    value = text.data();
    return PETSC_SUCCESS;
  }

  /// An empty text takes the option away.
  PetscErrorCode pretend(const std::string &text) const {
    if (text.empty()) return PetscOptionsClearValue(_database, name.c_str());
    PetscBool given = PETSC_FALSE;
    PetscCall(PetscOptionsSetValue(_database, name.c_str(), text.c_str()));
    return PetscOptionsHasName(_database, nullptr, name.c_str(), &given); // This keeps it out of -options_left.
  }
  PetscErrorCode restore() const { return pretend(value); }

  std::string name, value;

private:
  PetscOptions _database = nullptr;
};

std::optional<TSSweptMethod> stabilisedOf(const std::string &name) {
  for (const TSSweptMethod method : {TS_SWEPT_METHOD_RKC, TS_SWEPT_METHOD_RKL})
    if (name == TSSweptMethods[method]) return method;
  return std::nullopt;
}

/// Gives a swept TS the program's family, unless the options replace that, as they would if they came last.
PetscErrorCode setFamily(TS ts, TSSweptMethod family) {
  Option method;
  PetscCall(method.find(ts, "ts_swept_method"));
  return TSSweptSetMethod(ts, stabilisedOf(method.value).value_or(family));
}

/// Gives the type that the TS has, or else the one that PETSc would give it.
PetscErrorCode typeOrDefault(TS ts, std::string &type) {
  PetscCall(typeOf(ts, type));
  if (!type.empty()) return PETSC_SUCCESS;
  DM dm = nullptr;
  PetscErrorCode (*implicit)(TS, PetscReal, Vec, Vec, Vec, void *) = nullptr;
  PetscCall(TSGetDM(ts, &dm));
  PetscCall(DMTSGetIFunction(dm, &implicit, nullptr));
  type = implicit ? TSBEULER : TSEULER;
  return PETSC_SUCCESS;
}

} // namespace

PetscErrorCode typeOf(TS ts, std::string &type) {
  TSType name = nullptr;
  PetscCall(TSGetType(ts, &name));
  type = name ? name : "";
  return PETSC_SUCCESS;
}

PetscErrorCode controlsError(TS ts, bool &controlled) {
  TSAdapt adapt = nullptr;
  PetscBool fixed = PETSC_TRUE;
  PetscCall(TSGetAdapt(ts, &adapt));
  PetscCall(PetscObjectTypeCompare(reinterpret_cast<PetscObject>(adapt), TSADAPTNONE, &fixed));
  controlled = !fixed;
  return PETSC_SUCCESS;
}

PetscErrorCode sweepFromOptions(TS ts, Advice &advice) {
  Option type, method, rk_type, ssp_type;
  std::string present, own;
  PetscCall(type.find(ts, "ts_type"));
  PetscCall(typeOf(ts, present));
  PetscCall(typeOrDefault(ts, own));
  if (!type.value.empty() && type.value != TSSWEPT) own = type.value;
  PetscCall(method.find(ts, "ts_swept_method"));
  if (!familyOf(own) && !stabilisedOf(method.value)) return keepOwnFromOptions(ts);

  // The options of one family would otherwise select it, even where the program's own stepper ignores them.
  PetscCall(rk_type.find(ts, "ts_rk_type"));
  PetscCall(ssp_type.find(ts, "ts_ssp_type"));
  const bool misled = (own != TSRK && !rk_type.value.empty()) || (own != TSSSP && !ssp_type.value.empty());
  const bool states_method = method.value.empty() && (misled || own != (familyOf(present) ? present : TSRK));
  if (advice.options.empty())
    advice.options = type.name + " swept" + (states_method ? " " + method.name + " " + own : "");

  PetscCall(type.pretend(TSSWEPT));
  if (states_method) PetscCall(method.pretend(own));
  PetscCall(original::setFromOptions(ts));
  PetscCall(method.restore());
  return type.restore();
}

PetscErrorCode keepOwnFromOptions(TS ts) {
  Option type;
  PetscCall(type.find(ts, "ts_type"));
  if (type.value != TSSWEPT) return original::setFromOptions(ts);
  PetscCall(type.pretend(""));
  PetscCall(original::setFromOptions(ts));
  return type.restore();
}

PetscErrorCode absorbType(TS ts, const char *type, Advice &advice, bool &absorbed) {
  std::string present;
  PetscCall(typeOf(ts, present));
  const std::optional<TSSweptMethod> family = familyOf(type ? type : "");
  absorbed = family && present == TSSWEPT && (!advice.options.empty() || advice.changes_code);
  if (!family || !absorbed) return PETSC_SUCCESS;
  advice.changes_code = true;
  return setFamily(ts, *family);
}

PetscErrorCode sweepLate(TS ts, Advice &advice) {
  std::string own;
  PetscCall(typeOrDefault(ts, own));
  const std::optional<TSSweptMethod> family = familyOf(own);
  if (!family) return PETSC_SUCCESS;
  Option type, cfl;
  PetscCall(type.find(ts, "ts_type"));
  PetscCall(cfl.find(ts, "ts_swept_cfl"));
  advice = {type.name + " swept", true};
  PetscCall(original::setType(ts, TSSWEPT));
  PetscReal number = 0;
  if (!cfl.value.empty()) PetscCall(PetscOptionsStringToReal(cfl.value.c_str(), &number));
  PetscCall(TSSweptSetCFL(ts, number));
  return setFamily(ts, *family);
}

} // namespace tsswept_try
