#include "guard/closing.hpp"

namespace tsswept {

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
  PetscCall(engine.reduce(words, run.tolerance && !run.tolerance->maximum_norm ? MPI_SUM : MPI_MAX));

  std::copy_n(words.begin(), flags.size(), flags.begin());
  if (words[meeting_failed]) PetscCall(meetings.settle());
  verdict.last_finite = words[not_finite] ? 0 : run.steps();
  if (!run.tolerance) return PETSC_SUCCESS;
  for (std::size_t e = 0; e < kernel.errors.size(); e++)
    verdict.errors.push_back(ErrorNorm::value(*run.tolerance, &words[first_error + e * ErrorNorm::words]));
  const auto failing = std::find_if(verdict.errors.begin(), verdict.errors.end(), [](PetscReal e) { return e > 1; });
  verdict.good = static_cast<PetscInt>(failing - verdict.errors.begin());
  if (verdict.good == run.steps()) return PETSC_SUCCESS;
  // The adaptor may yet let the failing step pass.
  return engine.deliver(kernel.takeParcels({std::max<PetscInt>(verdict.good - 1, 0), verdict.good, verdict.good + 1}));
}

PetscErrorCode findLastFinite(Workspace &workspace, const Run &run, Verdict &verdict) {
  std::vector<std::uint64_t> flags;
  flags.reserve(run.kept.size());
  for (const PetscInt step : run.kept)
    flags.push_back(!isFinite(workspace.kernel().result(step), workspace.grid.home()));
  PetscCall(workspace.engine().reduce(flags, MPI_MAX));
  for (std::size_t k = 0; k < run.kept.size() && !flags[k]; k++) verdict.last_finite = run.kept[k];
  return PETSC_SUCCESS;
}

} // namespace tsswept
