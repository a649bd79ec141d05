// What -log_view lists.
#pragma once

#include "petsc/compat.hpp"

#include <array>

namespace tsswept {

enum class Event { Check, Tune, Run, Wait, Count };

/// Logs an event for the length of a scope.
class Logged {
public:
  explicit Logged(Event event) : _id(ids[static_cast<int>(event)]) {
    (void)PetscLogEventBegin(_id, nullptr, nullptr, nullptr, nullptr);
  }
  Logged(const Logged &) = delete;
  ~Logged() { (void)PetscLogEventEnd(_id, nullptr, nullptr, nullptr, nullptr); }

  /// PETSc returns the same numbers for the same names, so this can be repeated.
  static PetscErrorCode registerEvents() {
    const std::array names{"TSSweptCheck", "TSSweptTune", "TSSweptRun", "TSSweptWait"};
    for (std::size_t e = 0; e < ids.size(); e++) PetscCall(PetscLogEventRegister(names[e], TS_CLASSID, &ids[e]));
    return PETSC_SUCCESS;
  }

private:
  static inline std::array<PetscLogEvent, static_cast<int>(Event::Count)> ids{};
  PetscLogEvent _id;
};

/// This is for a copy of the process, whose memory must not depend on the clock.
inline void stopLogging() {
#if defined(PETSC_USE_LOG) && PETSC_VERSION_GE(3, 20, 0)
  for (auto &handler : PetscLogHandlers) handler = {};
#elif defined(PETSC_USE_LOG)
  PetscLogPLB = PetscLogPLE = nullptr;
  PetscLogPHC = PetscLogPHD = nullptr;
#endif
}

} // namespace tsswept
