#include "guard/closing.hpp"

namespace tsswept {
namespace {

/// `least` begins with the limit of each level over all ranks, and ends with the least horizon.
void takeLimits(StageKernel &kernel, const Run &run, const std::vector<PetscReal> &least, Verdict &verdict) {
  const auto horizon = static_cast<Index>(least.back());
  std::copy_n(least.begin(), kernel.limits.size(), kernel.limits.begin());
  for (PetscInt step = 0; kernel.levelOfLimit(step) < static_cast<Index>(kernel.limits.size()); step++) {
    const PetscReal limit = least[kernel.levelOfLimit(step)];
    // Wrong values that were repaired later may have stopped a rank. A step that is taken alone will then tell.
    const bool breaks = kernel.levelOfLimit(step) <= horizon && !run.cfl->admits(run.dt, limit);
    const bool whole = step == run.steps() || (step + 1) * kernel.levelsPerStep() <= horizon;
    verdict.limits.push_back(whole || breaks ? limit : 0);
  }
}

} // namespace

PetscErrorCode closeRun(Workspace &workspace, Meetings &meetings, const Run &run, std::vector<std::uint64_t> &flags,
                        Verdict &verdict) {
  Engine &engine = workspace.engine();
  StageKernel &kernel = workspace.kernel();
  const Index per_step = kernel.levelsPerStep();
  // Flags can be summed along with the errors.
  const std::size_t not_finite = flags.size(), meeting_failed = not_finite + 1, first_error = not_finite + 2;
  std::vector<std::uint64_t> words = flags;
  words.push_back(engine.horizon() >= run.steps() * per_step && !isFinite(engine.values(), workspace.grid.home()));
  words.push_back(meetings.unsettled());
  words.resize(first_error + kernel.errors.size() * ErrorNorm::words);
  for (std::size_t e = 0; e < kernel.errors.size(); e++) {
    if (static_cast<Index>(e + 1) * per_step > engine.horizon()) kernel.errors[e].spoil(*run.tolerance);
    kernel.errors[e].store(&words[first_error + e * ErrorNorm::words]);
  }
  std::vector<PetscReal> limits = kernel.limits;
  limits.insert(limits.end(), kernel.ordinary_limits.begin(), kernel.ordinary_limits.end());
  if (run.cfl) limits.push_back(static_cast<PetscReal>(std::max<Index>(engine.horizon(), 0)));
  PetscCall(reduceWithLimits(engine.comm(), words, run.tolerance && !run.tolerance->maximum_norm ? MPI_SUM : MPI_MAX,
                             limits));
  engine.work.reductions++;

  std::copy_n(words.begin(), flags.size(), flags.begin());
  if (words[meeting_failed]) PetscCall(meetings.settle());
  verdict.last_finite = words[not_finite] ? 0 : run.steps();
  if (!run.controlled()) return PETSC_SUCCESS;
  verdict = {true, verdict.last_finite};
  for (std::size_t e = 0; e < kernel.errors.size(); e++)
    verdict.addError(*run.tolerance, &words[first_error + e * ErrorNorm::words]);
  if (run.cfl) takeLimits(kernel, run, limits, verdict);
  verdict.findGood(run);
  for (Index level = 1; run.cfl && level <= verdict.good * per_step; level++)
    if (const PetscReal ordinary = limits[kernel.limits.size() + level]; isValid(ordinary))
      verdict.limits_differ |= isBelow(limits[level], ordinary) || isBelow(ordinary, limits[level]);
  if (verdict.good == run.steps()) return PETSC_SUCCESS;
  // The adaptor may yet let the failing step pass.
  return engine.deliver(kernel.takeParcels({std::max<PetscInt>(verdict.good - 1, 0), verdict.good, verdict.good + 1}));
}

PetscErrorCode findLastFinite(Workspace &workspace, const Run &run, Verdict &verdict) {
  if (run.cfl) PetscCall(workspace.engine().deliver(workspace.kernel().takeParcels(run.kept)));
  std::vector<std::uint64_t> flags;
  verdict.last_finite = 0;
  flags.reserve(run.kept.size());
  for (const PetscInt step : run.kept)
    flags.push_back(!isFinite(workspace.kernel().result(step), workspace.grid.home()));
  PetscCall(workspace.engine().reduce(flags, MPI_MAX));
  for (std::size_t k = 0; k < run.kept.size() && !flags[k]; k++) verdict.last_finite = run.kept[k];
  return PETSC_SUCCESS;
}

} // namespace tsswept
