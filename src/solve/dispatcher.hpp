// Implements TSStep() for a swept TS.
//
// TSSolve()'s own loop stays in charge, so monitors, hooks, events and final times behave as under any type. This
// follows the program from step to step, and gives each to a StepQueue or, where only PETSc's own stepper will do, to
// that.
#pragma once

#include "solve/step_queue.hpp"

namespace tsswept {

class Dispatcher {
public:
  explicit Dispatcher(const SolveContext &context) : _context(context), _ts(context.ts) {}

  PetscErrorCode step();

  bool hasLastStep() const { return _last != Taken::None; }
  bool lastStepByPetsc() const { return _last == Taken::ByPetsc; }
  /// Copies the solution before or after the last step.
  PetscErrorCode copyLastStep(End end, Vec to);
  /// Gives the slope after the last step if that was a stabilised one under error control, and else null. At a fixed
  /// dt, a rough solution has slopes that say nothing of the step.
  PetscErrorCode lastStableSlope(Vec &slope);
  /// Gives PETSc's stepper the stages of the last step, if that was one of ours.
  PetscErrorCode recoverStages();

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

  // These describe the present solve, or loop over TSStep().
  bool _solving = false, _in_solve = false;
  PetscReal _solve_time = 0; ///< TSSolve() changes the TS's when it ends.
  PetscReal _time_reached = 0;

  enum class Taken { None, ByQueue, ByQueueAndRedone, ByPetsc } _last = Taken::None;
  // These serve the steps that PETSc takes.
  Owned<Vec> _previous;
  FiniteWatch _finite;
};

} // namespace tsswept
