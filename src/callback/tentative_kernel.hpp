// Lets a lambda or a substep fail without consequence, at a step that PETSc might never take as it is.
#pragma once

#include "callback/runtime_calls.hpp"
#include "callback/trial.hpp"
#include "engine/engine.hpp"

namespace tsswept {

class TentativeKernel : public Kernel {
public:
  /// See Trial::catchHangs().
  TentativeKernel(Kernel &kernel, double timeout, double usual) : _kernel(kernel) {
    followRuntimeCalls(nullptr);
    _trial.catchCrashes();
    _trial.catchHangs(timeout, usual);
  }

  /// Tells whether the call has succeeded.
  bool attempt(const std::function<PetscErrorCode()> &call) { return !_trial.attempt(call, false); }

  bool advance(const Task &task) noexcept override {
    const auto call = [&] { return _kernel.advance(task) ? PETSC_SUCCESS : PETSC_ERR_USER; };
    if (attempt(std::cref(call))) return true;
    failed_level = task.level;
    return false;
  }
  const std::vector<View> &values(Index level, const std::vector<View> &buffer) const override {
    return _kernel.values(level, buffer);
  }
  const std::vector<View> &state(Index level) const override { return _kernel.state(level); }
  bool alike(Index level, Index later) const override { return _kernel.alike(level, later); }
  Index mostScalarsSent() const override { return _kernel.mostScalarsSent(); }
  void spare(const Exchange &spared, Index done, const SpanArrays &arrays_of) override {
    _kernel.spare(spared, done, arrays_of);
  }

  Index failed_level = 0; ///< It is 0 unless one has failed.

private:
  Kernel &_kernel;
  Trial _trial;
};

} // namespace tsswept
