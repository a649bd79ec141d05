// Chooses dt, through the TS's adaptor.
//
// Under error control dt is held over some steps. A long hold sweeps, but dt cannot follow the solution within it, and
// all steps after a rejected one are wasted. The choice rests on the error estimates and the CFL limits alone, and not
// on timings or on how the steps are cut into runs, so the steps are the same on any schedule.
#pragma once

#include "control/hold.hpp"
#include "guard/answers.hpp"
#include "method/stage_kernel.hpp"
#include "petsc/petsc_stepper.hpp"

namespace tsswept {

/// Steps count from the start of the run. All functions that return an error code are logically collective.
class StepController {
public:
  /// dt is held for at most `lookahead` steps.
  StepController(TS ts, const PetscStepper &petsc, const PetscInt &lookahead, Hold &hold)
      : _ts(ts), _petsc(petsc), _lookahead(lookahead), _hold(hold) {}

  /// For how many more steps dt will stay as it is under error control, unless one of them is rejected.
  PetscInt remaining() const;
  /// How many steps are worth trying under a CFL limit. That has no effect on dt.
  PetscInt worthTrying(const CflRule &cfl) const;

  /// Takes the steps after `from` up to `to`, and sets the next dt. With `alone`, error control is the adaptor's alone,
  /// and its steps are TSRK's.
  PetscErrorCode accept(const Run &run, const Verdict &verdict, PetscInt from, PetscInt to, bool alone);
  /// Takes a step that has missed the tolerance, and sets the dt with which to try again, or the TS's reason. If the
  /// adaptor lets it pass, as it does at its least dt, the TS is as it was.
  PetscErrorCode reject(const Run &run, PetscInt step, PetscReal error, bool &passes);
  /// The same for the TS's next step, if that has broken its CFL limit. It fails if no dt will do.
  PetscErrorCode shorten(const CflRule &cfl, PetscReal limit);
  /// Someone else has rejected that step, and seen to the next attempt. This sets the reason if there have been too
  /// many.
  PetscErrorCode countAsRejected();

private:
  std::int64_t length() const { return std::min<std::int64_t>(_hold.length, _lookahead); }
  /// Gives the least of the ceiling and `most_dt`, but no less than the least dt.
  PetscReal below(double ceiling, PetscReal most_dt) const;
  PetscReal proposal(PetscReal dt, PetscReal error) const;
  void endHold(PetscReal dt, PetscReal most_dt);
  void startHold(std::int64_t length);
  PetscErrorCode ask(const Run &run, PetscInt step, std::optional<PetscReal> error, PetscReal wish, PetscReal least_dt,
                     PetscReal most_dt, PetscBool &accept);

  TS _ts;
  const PetscStepper &_petsc;
  const PetscInt &_lookahead;
  Hold &_hold;
  PetscInt _rejections = 0;            ///< The present step has had this many.
  std::optional<PetscReal> _chosen_dt; ///< The adaptor has let the present step pass, and chosen this for the next.
  std::optional<PetscInt> _last_cut;   ///< The CFL limit has last ended a run early at this step.
};

} // namespace tsswept
