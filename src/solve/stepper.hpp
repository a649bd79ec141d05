// TSStep() for a swept TS.
//
// TSSolve()'s own loop stays in charge, so monitors, hooks, events and final times behave as under any type. This
// follows the program from step to step, and gives each to a Runner or, where boxes are not possible, to PETSc.
#pragma once

#include "solve/runner.hpp"

namespace tsswept {

class Stepper {
public:
  Stepper(TS ts, Swept &swept) : _ts(ts), _swept(swept) {}

  PetscErrorCode step();
  const Runner &runner() const { return *_runner; }

  bool hasLastStep() const { return _last != Taken::None; }
  bool lastStepByPetsc() const { return _last == Taken::ByPetsc; }
  /// Copies the solution before or after the last step.
  PetscErrorCode copyLastStep(End end, Vec to);
  /// Gives the base stepper the stages of the last step, if that was taken on boxes.
  PetscErrorCode recoverStages();

private:
  bool continuesSolve() const;
  PetscErrorCode beginSolve();
  PetscErrorCode takeUp(const Problem &problem);
  PetscErrorCode createSweeper(const Problem &problem, const Check::Instants &instants);
  PetscErrorCode stepByPetsc();

  TS _ts;
  Swept &_swept;

  Problem _problem;
  std::unique_ptr<Sweeper> _sweeper;
  std::string _obstacle; ///< why there is no Sweeper
  std::optional<Runner> _runner;
  LastSlope _slope;

  // The present solve, or loop over TSStep().
  bool _solving = false, _in_solve = false;
  PetscReal _solve_time = 0; ///< TSSolve() changes the TS's when it ends
  PetscReal _time_reached = 0;

  enum class Taken { None, OnBoxes, OnBoxesAndRedone, ByPetsc } _last = Taken::None;
  // For the steps that PETSc takes.
  Owned<Vec> _previous;
  FiniteWatch _finite;
};

} // namespace tsswept
