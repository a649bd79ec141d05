// All that a solve knows of boxes: whether it may use them, whether a run on them is right, and whether a step is still
// right after the program has had its turn. docs/design.md, "The guard", has the argument.
#pragma once

#include "guard/answers.hpp"
#include "tune/workspace.hpp"

namespace tsswept {

/// The program's equation is a list of substeps, or else the TS's right-hand side.
struct Subject {
  DM dm;
  Registration rhs;
  std::vector<Substep> substeps;
  PetscInt substep_values;
  bool error_control, monitored;
  bool slope_starts_as_zero; ///< PETSc's stepper would hand the callback a Vec of zeros for F.
};

/// All functions that return an error code are collective. They fail if the right answer is lost.
class Guard {
public:
  /// The guard builds the workspace, and builds it again when it has learnt more.
  Guard(Workspace &workspace, const Subject &subject, const Trust &trust);
  ~Guard();

  PetscErrorCode beginSolve(const Instant &now);
  /// May the next run use boxes? After an obstacle, the guard is of no more use.
  PetscErrorCode permit(const Instant &now, Terms &terms, Obstacle &obstacle);
  /// Takes the steps from the TS's solution, which stays as it is. Is the run right?
  PetscErrorCode take(Run &run, const Request &request, Verdict &verdict);
  /// Is this step of the run still right? It leaves in the program's context what PETSc's last call of it would. Asked
  /// of the step that was yielded last, it tells whether the program has changed anything, on any rank.
  PetscErrorCode confirm(PetscInt step, bool &right);
  /// The program is about to have its turn, with this step of the run in its Vec, or with a later one if that is 0.
  void yield(PetscInt step);

  /// The last slope of a step of the run. It has no data if it was not kept.
  View lastSlope(PetscInt step) const;

private:
  struct Parts;
  std::unique_ptr<Parts> _parts;
};

} // namespace tsswept
