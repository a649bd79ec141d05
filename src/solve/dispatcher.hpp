// Implements TSStep() for a swept TS.
//
// TSSolve()'s own loop stays in charge, so monitors, hooks, events and final times behave as under any type. This
// follows the program from step to step, and gives each to a StepQueue or, where only PETSc's own stepper will do, to
// that.
#pragma once

#include "solve/last_step.hpp"

namespace tsswept {

class Dispatcher {
public:
  explicit Dispatcher(const SolveContext &context) : _context(context), _ts(context.ts) {
    context.outputs.stepper = &_last;
  }
  Dispatcher(const Dispatcher &) = delete;

  PetscErrorCode step();
  LastStep &lastStep() { return _last; }

private:
  bool continuesSolve(bool in_solve) const;
  PetscErrorCode checkNesting() const;
  PetscErrorCode followOrder(bool new_solve);
  PetscErrorCode beginSolve();
  PetscErrorCode beginStepping();
  PetscErrorCode advance(bool new_solve);
  PetscErrorCode takeUp(const Problem &problem);
  PetscErrorCode createMeans(const Problem &problem);
  void createPlainStep(const Problem &problem);
  PetscErrorCode stepByQueue();
  PetscErrorCode meet(Obstacle obstacle);
  PetscErrorCode warn(bool stepped);
  PetscErrorCode stepByPetsc(bool error_control);
  PetscErrorCode reportBlowUp();

  SolveContext _context;
  TS _ts;

  StepCaller _caller;
  Problem _problem;
  bool _stale = false;         ///< PETSc has taken steps since the problem was taken up.
  std::optional<Means> _means; ///< Without these, PETSc takes the steps.
  bool _has_stepped = false;   ///< The means have taken one.
  Obstacle _obstacle;          ///< This says why they have no workspace.
  std::optional<StepQueue> _queue;
  LastSlope _slope;
  LastStep _last{_context, _slope};
  FiniteWatch _finite{_ts};

  // These describe the present solve, or loop over TSStep().
  bool _solving = false, _in_solve = false;
  PetscReal _solve_time = 0; ///< TSSolve() changes the TS's when it ends.
  PetscReal _time_reached = 0;
};

} // namespace tsswept
