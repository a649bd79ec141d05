// Everything that advances one problem with one method on boxes: grid, storage, equation, and the check of it.
#pragma once

#include "guard/check.hpp"
#include "tune/tuner.hpp"

namespace tsswept {

struct Request {
  Choice choice;
  Vec first_slope = nullptr; ///< if the scheme reuses the last slope
  bool speculative = false;  ///< PETSc might not take these steps, so an error in them is not yet an error
  bool audit = false;        ///< take them with PETSc's own evaluation as well, and compare
  bool consult = true;       ///< end with a reduction. Without, the outcome is this rank's alone
};

struct Outcome {
  Fault fault = Fault::None;
  bool failed = false;                    ///< the callback returned an error on some rank
  PetscErrorCode failure = PETSC_SUCCESS; ///< on this rank
  PetscInt last_finite = 0;               ///< the last step, of those at home, known to hold no NaN or Inf
  std::vector<PetscReal> errors;          ///< by step, under error control
};

/// All functions are collective unless they say otherwise.
class Sweeper {
public:
  Sweeper(TS ts, const Settings &settings) : _ts(ts), _settings(settings) {}

  /// Allocates, checks the right-hand side and tunes. After a fault, the Sweeper is of no use.
  PetscErrorCode setUp(DM dm, const Registration &registration, const Scheme &scheme, const Check::Instants &instants,
                       Fault &fault);
  /// Before a later solve. If it does not pass, a new Sweeper will find out why.
  PetscErrorCode checkAgain(const Check::Instants &instants, bool &passed);
  /// The program has had its turn, and may have changed coefficients and tolerances.
  void markStale() { _stale = true; }

  /// Takes the steps from the TS's solution, which stays as it is. At a fixed step, the kept ones are at home after.
  PetscErrorCode advance(Run &run, const Request &request, Outcome &outcome);
  /// A number that changes if the program changes the equation. Collective only the first time in a solve.
  PetscErrorCode fingerprint(const Instant &instant, std::uint64_t &print);

  const Grid &grid() const { return _grid; }
  Engine &engine() { return *_engine; }
  Integrator &integrator() { return *_integrator; }
  const Tuning &tuning() const { return _tuning; }
  bool wallsUnwritten() const { return _rhs && _rhs->prefill; }
  /// The work of checking and tuning since this was last called, in evaluations of the home block.
  PetscInt64 takeProbes();
  Work takeWork() { return _engine ? std::exchange(_engine->work, {}) : Work{}; }

private:
  PetscErrorCode createRhs(const Registration &registration, bool with_coordinates);
  PetscErrorCode check(const Registration &registration, const Check::Instants &instants, Fault &fault);
  PetscErrorCode refreshReplicas(Run &run);
  PetscErrorCode runOnce(const Run &run, const Choice &choice, Equation &equation, Vec first_slope);
  PetscErrorCode consult(const Run &run, Outcome &outcome);
  PetscErrorCode findLastFinite(const Run &run, Outcome &outcome);

  TS _ts;
  const Settings &_settings;
  Grid _grid;
  std::optional<Engine> _engine;
  std::optional<Integrator> _integrator;
  std::vector<Replica> _coefficients, _tolerances;
  std::unique_ptr<Equation> _equation;
  Rhs *_rhs = nullptr; ///< the equation, unless that is substeps
  std::optional<Check> _check;
  Tuning _tuning;
  Field _witness; ///< the state for fingerprints
  bool _stale = false;
  Index _probed_points = 0;
};

} // namespace tsswept
