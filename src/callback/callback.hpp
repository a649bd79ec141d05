// The program's callback as the equation of a workspace, which is built again whenever more is learnt of its needs.
#pragma once

#include "callback/foresight.hpp"
#include "callback/kept_variables.hpp"
#include "callback/latches.hpp"
#include "callback/overruns.hpp"
#include "callback/rhs.hpp"
#include "petsc/vec_contents.hpp"
#include "tune/workspace.hpp"

namespace tsswept {

/// All functions that return an error code are collective.
class Callback {
public:
  /// The workspace must have been described.
  Callback(Workspace &workspace, const Registration &registration);

  /// Allocates the workspace for what is known. After a finding there is no Rhs.
  PetscErrorCode build(Finding &finding);
  /// Provides what the calls have been found to need, and clears the finding if there was anything. `wish` is a
  /// footprint that has been seen to fit.
  PetscErrorCode provide(Finding &finding, const std::optional<Footprint> &wish);
  /// At the start of a solve, turns a refused reduction into a need.
  void welcomeReductions(Finding &finding);
  /// Gives a finding if those may not be answered after all. It must come before any call that would answer them.
  PetscErrorCode checkReductions(const Instant &now, Finding &finding);
  /// This must come before any call on points up to `lent` beyond the home block, which the state must reach around. It
  /// needs a session, and leaves a finding with the Rhs.
  void checkArrays(const Instant &now, const View &state, Index lent);
  /// Makes the last ordinary call after some on boxes. A number that it does not write again may stem from a box's
  /// reduction, as a snapshot does, and is a finding. This needs a session.
  PetscErrorCode callLast(const Instant &instant, const View &values, View &result);
  /// In mid-run, they are the likely cause of a difference.
  void blameReductions(Finding &finding) const;
  /// Makes up for what the calls on boxes have left behind, before ordinary calls take over.
  PetscErrorCode tidy();

  /// These need a session. The first comes before a run of several steps, with the `timeout` of Trial::catchHangs() if
  /// PETSc might never take them. The second comes after it, if calls at its earlier times are to follow.
  void beginSteps(double timeout);
  void goBack();

  /// Sees to it that the ranks have not all made the same number of calls on boxes. A count that decides on a
  /// collective is then found out by the CollectiveWatch, and does not go on in silence with a wrong value.
  PetscErrorCode makeCountsDiffer(const Instant &now, Finding &finding);

  /// Makes the finding say so if the callback has set something up in this run, unless that is harmless.
  PetscErrorCode checkLatches(const Run &run, Finding &finding);

  /// Tells whether a call that has been made before changes the program's memory or its Vecs yet again, as a counter or
  /// a sum does. The answer is this rank's own.
  PetscErrorCode countsCalls(const std::function<PetscErrorCode()> &repeat, bool &counts);

  /// Gives the engine the TS's solution, with its ghost values.
  PetscErrorCode loadSolution();

  Rhs &rhs() { return *_rhs; }

  Footprint footprint;
  Reference reference;
  Latches latches;
  KeptVariables variables{latches};
  Foresight foresight;

private:
  PetscErrorCode tidy(bool &kept_vecs);
  void callOnSolution(const Instant &now);
  PetscErrorCode widenFootprint(Fault fault, const Footprint &wish);

  Workspace &_workspace;
  Registration _registration;
  std::size_t _registered; ///< This many of the replicas come from TSSweptAddCoefficient().
  Finding _reduction;      ///< This has named the first that was refused.
  /// A callback finds in a pooled Vec what its last call has left, and may rely on that, as for the ghost points beyond
  /// a wall. So what calls at a later time have left must go, before earlier ones are made.
  VecContents _pools;
  std::optional<Overruns> _overruns; ///< One rank alone has no use for them.
  Rhs *_rhs = nullptr;               ///< It is the workspace's equation.
};

} // namespace tsswept
