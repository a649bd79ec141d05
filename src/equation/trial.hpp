// Calls that may fail without consequence.
#pragma once

#include "petsc/compat.hpp"
#include "petsc/guarded.hpp"

#include <array>
#include <csignal>
#include <functional>

namespace tsswept {

/// While one exists, PETSc's errors are silent, and the index arrays that a failed callback has opened are freed.
class Trial {
public:
  Trial();
  Trial(const Trial &) = delete;
  ~Trial();

  enum class End { Returned, Failed, Crashed };
  /// `call` is abandoned at its first PETSc error, which it might ignore or abort on, and at an
  /// access to unmapped memory, which is how a read past a coefficient's row pointers ends. So its frames may hold
  /// nothing that needs a destructor.
  End attempt(const std::function<PetscErrorCode()> &call);
  /// After a failure outside attempt().
  void recover();

private:
  static constexpr std::array<int, 3> signals{SIGSEGV, SIGBUS, SIGFPE};
  std::array<struct sigaction, signals.size()> _actions{};
  bool _catching = false;
  StackMark _stack;
};

} // namespace tsswept
