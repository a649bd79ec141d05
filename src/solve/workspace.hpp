// One problem and one method on boxes: the grid, the storage, the equation and its guard.
#pragma once

#include "equation/lambda_on_vecs.hpp"
#include "guard/guard.hpp"
#include "solve/settings.hpp"
#include "tune/tuner.hpp"

namespace tsswept {

/// It is built for what is known of the right-hand side, and built again whenever more is learnt.
/// All functions that return an error code are collective.
class Workspace {
public:
  Workspace(TS ts, const Settings &settings, const Registration &registration, Scheme scheme)
      : _ts(ts), _settings(settings), _registration(registration),
        _lambda(settings.substeps.empty() ? lambdaOf(ts, registration) : nullptr), _scheme(std::move(scheme)) {}

  /// Allocates, checks the right-hand side and tunes. After a finding the workspace is of no use, and PETSc's stepper
  /// should begin with `first_slope`, if there is one: it comes of the call that PETSc would have made first.
  PetscErrorCode setUp(DM dm, const Instant &now, Finding &finding, Owned<Vec> &first_slope);
  /// Provides what the right-hand side has been found to need, and clears the finding if there was anything.
  /// The results of the last run are lost.
  PetscErrorCode learn(const Instant &now, Finding &finding);
  /// Makes up for what the calls on boxes have left behind, before the program's own stepper goes on.
  PetscErrorCode tidyAfterCalls(bool &kept_vecs);

  const Grid &grid() const { return _grid; }
  const Footprint &footprint() const { return _footprint; }
  bool replicates(Vec vec) const {
    return std::any_of(_replicas.begin(), _replicas.end(), [&](const Replica &replica) { return replica.vec == vec; });
  }
  std::vector<Replica> &replicas() { return _replicas; }
  Engine &engine() { return *_engine; }
  StageKernel &kernel() { return *_kernel; }
  Equation &equation() { return *_equation; }
  /// Both are null for substeps and lambdas.
  Rhs *rhs() { return _rhs; }
  Guard *guard() { return _guard ? &*_guard : nullptr; }
  const Tuning &tuning() const { return _tuning; }

  /// The work since these were last called. The first is that of checking and tuning, in evaluations of the block.
  PetscInt64 takeProbes();
  Work takeWork();

private:
  Preferences preferences() const;
  /// Tells whether the equation is a function of the program's that knows nothing of boxes.
  bool hasCallback() const { return _settings.substeps.empty() && !_lambda; }
  PetscErrorCode createEngine(const Partition &partition, Index width, Storage storage);
  PetscErrorCode buildForKernels(const Instant &now);
  PetscErrorCode build(Finding &finding);
  PetscErrorCode check(const Instant &now, Finding &finding, Owned<Vec> &first_slope);
  /// A call that was cut short has kept its claim to the communicator, so some ranks will never free that. Then none
  /// may.
  PetscErrorCode settleCommunicator();
  /// Gives true Vecs in place of stand-ins that the callback has kept.
  PetscErrorCode releaseKeptVecs(bool &any);
  PetscErrorCode widenFootprint(Fault fault);
  PetscErrorCode provide(Finding &finding);
  PetscErrorCode loadSolution();
  PetscErrorCode tuneAt(const Instant &now);

  TS _ts;
  const Settings &_settings;
  Registration _registration;
  Compiled _lambda; ///< It is null unless the right-hand side is a lambda.
  Scheme _scheme;
  Grid _grid;
  Footprint _footprint;
  std::vector<Replica> _replicas;
  std::size_t _registered = 0; ///< This many of those come from TSSweptAddCoefficient().
  bool _coordinates_completed = false, _cones_differ = false;

  std::optional<Engine> _engine;
  std::shared_ptr<StageKernel> _kernel;
  std::shared_ptr<Equation> _equation; ///< It is the kernel itself if all substeps are lambdas.
  Rhs *_rhs = nullptr;                 ///< This is the equation, if that is a callback.
  std::optional<Guard> _guard;
  Tuning _tuning;
  Index _probed_points = 0;
};

} // namespace tsswept
