// How far to compute ahead of the program's monitors, and the watch on whether they only look.
#pragma once

#include "solve/run_executor.hpp"

namespace tsswept {

/// One solve's trust in its observers. It starts with one step, and looks far ahead once that has shown them passive.
/// Steps count from the start of the present run.
class Lookahead {
public:
  Lookahead(TS ts, const Settings &settings, RunExecutor &executor);

  /// The most steps that a run may have if observers see any but its last.
  PetscInt allowance() const { return _trust == Trust::Passive ? std::min(_allowance, _settings.lookahead) : 1; }
  /// Why no run may; null if one may.
  const char *distrust() const;
  bool onTrial() const { return _trust == Trust::Untried; }
  bool wasInterrupted() const { return _interrupted; }

  /// A step has been copied to the solution Vec, and the program is about to see it. `next` is the last call of the
  /// next step in hand, or else of this one.
  void beforeVisit(const Instant &next);

  struct Visit {
    PetscInt step, next_visit;
    bool steps_in_hand, is_last_but_one; ///< The second speaks of the visits to this run.
    bool interrupted;                    ///< The observers have changed dt or the like.
    bool by_program;                     ///< Code of the program's has run, and not just PETSc's monitors.
  };
  /// Collective if the observers have changed the solution or the equation. The steps in hand are then void.
  PetscErrorCode afterVisit(const Visit &visit, bool &changed);

private:
  enum class Trust { Untried, Passive, Active };

  void noteInterruption();
  std::vector<PetscObjectState> states() const;
  std::uint64_t hashOfCoefficients() const;
  bool dataChanged(PetscInt step) const;
  bool equationChanged(PetscInt step);
  bool watchesLambda() const;
  void sampleKernel(const View &to);
  PetscErrorCode concludeTrial(const Visit &visit);
  PetscErrorCode watchPureCallback(const Visit &visit);
  PetscErrorCode agreeOnChange(bool touched, bool &changed);
  PetscErrorCode refuseChange() const;

  TS _ts;
  const Settings &_settings;
  RunExecutor &_executor;
  Trust _trust = Trust::Untried;
  PetscInt _allowance = PETSC_INT_MAX, _last_interruption;
  bool _interrupted = false;
  bool _ask_at_each_visit = false; ///< The observers may change things on some ranks alone.
  PetscInt _unverified_visits = 0;

  // The following are as they were before the visit.
  std::vector<PetscObjectState> _states;
  std::uint64_t _coefficients = 0;
  /// A lambda has no guard, but a monitor may change what it has captured. This is what it gave for the run's result.
  Field _sample;
  Instant _sampled_at;
};

} // namespace tsswept
