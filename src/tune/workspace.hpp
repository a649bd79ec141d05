// One problem and one method on boxes: the grid, the storage, the equation, and the schedules that suit them.
#pragma once

#include "equation/lambda_on_vecs.hpp"
#include "equation/substeps.hpp"
#include "tune/tuner.hpp"

namespace tsswept {

/// All functions that return an error code are collective.
class Workspace {
public:
  Workspace(TS ts, const Scheme &scheme, const Preferences &preferences)
      : ts(ts), preferences(preferences), _scheme(scheme) {}

  /// Describes the grid and the registered coefficients, unless some rank has a `fault` or finds one at first sight.
  PetscErrorCode describe(DM dm, bool for_callback, Fault &fault);

  /// One of these three follows. The last may come again, and the results of earlier runs are then lost.
  PetscErrorCode setUpLambda(const Compiled &lambda);
  /// `width` is the number of values per point, or PETSC_DECIDE.
  PetscErrorCode setUpSubsteps(const std::vector<Substep> &substeps, PetscInt width, const Instant &now);
  /// The caller must then set the equation.
  PetscErrorCode allocate(const Partition &partition, Index width, Storage storage);

  PetscErrorCode tuneAt(const Instant &now);

  /// Puts the TS's solution into the engine. `first_slope` is needed if the scheme reuses the last slope.
  PetscErrorCode load(Vec first_slope);
  /// Reads the coefficients again if they may be out of date.
  PetscErrorCode refreshIfStale();
  /// Gives the run the TS's tolerances for each point, if it has such.
  PetscErrorCode spreadTolerances(Run &run);

  Engine &engine() { return *_engine; }
  StageKernel &kernel() { return *_kernel; }
  bool hasEngine() const { return _engine.has_value(); }
  bool replicates(Vec vec) const;
  /// The work since these were last called. The first is that of checking and tuning, in evaluations of the block.
  PetscInt64 takeProbes();
  Work takeWork() { return _engine ? std::exchange(_engine->work, {}) : Work{}; }

  const TS ts;
  Preferences preferences;
  Grid grid;
  bool has_callback = false; ///< The equation is neither a lambda nor substeps.
  std::vector<Replica> replicas;
  bool stale = false; ///< The replicas may be out of date.
  std::shared_ptr<Equation> equation;
  Tuning tuning;
  Index probed_points = 0;

private:
  PetscErrorCode addPointLimit(Index width);

  const Scheme &_scheme;
  std::optional<Engine> _engine;
  std::shared_ptr<StageKernel> _kernel; ///< It is the equation too if all substeps are lambdas.
  std::vector<Replica> _tolerances;
};

} // namespace tsswept
