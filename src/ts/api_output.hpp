// The public functions for the outputs share these.
#pragma once

#include "ts/api.hpp"

namespace tsswept {

inline const char *nullIfEmpty(const std::string &text) { return text.empty() ? nullptr : text.c_str(); }

/// Lets `edit` change a copy of the settings, which then replaces them if it can work.
template <class Edit> PetscErrorCode changeOutputs(TS ts, Edit &&edit, Outputs::Anew anew = Outputs::Anew::Nothing) {
  return change(ts, [&](TS_Swept &swept) -> PetscErrorCode {
    OutputSettings settings = swept.outputs.settings();
    PetscCall(edit(settings));
    return swept.outputs.change(ts, settings, anew);
  });
}

template <class Member, class Value>
PetscErrorCode setOutput(TS ts, Member OutputSettings::*member, Value value,
                         Outputs::Anew anew = Outputs::Anew::Nothing) {
  const auto assign = [&](OutputSettings &settings) -> PetscErrorCode {
    settings.*member = value;
    return PETSC_SUCCESS;
  };
  return changeOutputs(ts, assign, anew);
}

} // namespace tsswept
