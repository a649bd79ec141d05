// The registered coefficients. They are composed with the TS, since a program registers them before it knows the type.
#pragma once

#include "petsc/compat.hpp"

#include <string>
#include <vector>

namespace tsswept {

inline std::string coefficientKey(std::size_t index) { return "TSSweptCoefficient" + std::to_string(index); }

inline PetscErrorCode getCoefficients(TS ts, std::vector<Vec> &coefficients) {
  coefficients.clear();
  for (PetscObject found = nullptr;; coefficients.push_back(reinterpret_cast<Vec>(found))) {
    PetscCall(PetscObjectQuery(asObject(ts), coefficientKey(coefficients.size()).c_str(), &found));
    if (!found) return PETSC_SUCCESS;
  }
}

} // namespace tsswept
