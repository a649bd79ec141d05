// Decides how long the next run is, which of its steps anyone sees, and which schedule takes it.
#pragma once

#include "solve/context.hpp"
#include "solve/lookahead.hpp"
#include "solve/problem.hpp"

#include <deque>

namespace tsswept {

/// Steps count from the start of the run.
class RunPlanner {
public:
  RunPlanner(const SolveContext &context, const Scheme &scheme, Problem::Adaptor adaptor, bool in_solve);

  bool errorControl() const { return _adaptor != Problem::Adaptor::Fixed; }
  /// Tells whether any step may turn out to be the last good one.
  bool controlled() const { return errorControl() || _context.settings.cfl > 0 || _scheme.recurs(); }
  /// Why dt cannot be held over several steps; null if it can. This does not depend on how the steps are taken.
  const char *whyAlone() const;
  /// Why the program may change anything after every step; null if it may not.
  const char *whySingleSteps() const;

  /// Plans as many equal steps as PETSc would take, up to `most_steps`. Without a workspace, that is one.
  void plan(Workspace *workspace, const Terms &terms, PetscInt most_steps, Run &run);
  /// Lets the run keep the slopes that a frame or a checkpoint needs.
  void chooseSlopes(Run &run) const;
  /// `first` tells whether it is the solve's first run.
  Request request(const Workspace &workspace, const Terms &terms, const Run &run, bool first) const;
  /// The steps up to `steps` that TSSolve() must be handed. 0 stands for the start.
  std::deque<PetscInt> stopsWithin(const Run &run, PetscInt steps) const;
  const char *whyHalo(Workspace &workspace) const;

  Lookahead lookahead;

private:
  Index levelsPerStep() const { return _scheme.levelsPerStep(); }
  bool visitsAreRare() const;
  PetscInt nextStop(PetscInt step, PetscInt first_step) const;
  PetscInt mostUnseenSteps(const Terms &terms) const;
  PetscInt mostStepsByPeriods(Workspace &workspace) const;
  PetscInt mostFixedSteps(Workspace &workspace, PetscInt most) const;

  SolveContext _context;
  TS _ts;
  const Scheme &_scheme;
  Problem::Adaptor _adaptor;
  bool _in_solve;
  Terms _terms; ///< These are decided between runs only.
};

} // namespace tsswept
