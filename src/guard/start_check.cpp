#include "guard/start_check.hpp"

namespace tsswept {

PetscErrorCode checkStart(Evidence &evidence, const Instant &now, Vec ordinary, bool thorough, Finding &finding) {
  Workspace &workspace = evidence.workspace;
  Engine &engine = workspace.engine();
  Comparison &comparison = evidence.comparison;
  Rhs &rhs = evidence.rhs;
  const Box home = workspace.grid.home();
  const Index lent = engine.extension() - engine.partition().axes[0].reach;
  const Specimen specimen{now, engine.values(), engine.scratch()};
  copy(specimen.input, evidence.solution(), home);
  copy(specimen.result, workspace.grid.viewOf(ordinary), home);
  PetscCall(engine.spread({specimen.input, specimen.result}, engine.extension()));

  const Equation::Session session(rhs);
  const auto verdict = [&] {
    rhs.finding.merge(evidence.needs());
    std::vector<std::uint64_t> anywhere{evidence.doubtful()};
    PetscCall(engine.reduce(anywhere, MPI_MAX));
    return anywhere[0] ? evidence.conclude(finding) : PETSC_SUCCESS;
  };

  const bool grows =
      evidence.callback.footprint.growth > 0; // Then any box is shown with some of the neighbours' points.
  if (thorough && grows) {
    evidence.callback.checkArrays(now, specimen.input, lent);
    PetscCall(verdict());
    if (finding) return PETSC_SUCCESS;
  }
  View slope;
  if (evidence.callMasked(specimen, slope) && comparison.slopesDiffer(slope, specimen, home)) {
    const auto &[point, c] = std::pair{comparison.first.point, comparison.first.component};
    evidence.blameTheMask();
    if (PetscAbsScalar(slope.at(point)[c] - specimen.result.at(point)[c] - Rhs::unwritten) < 1e-6)
      comparison.first.fault = Fault::Unwritten;
  }
  // This shows whether the samples can be verified without the other ranks.
  if (!evidence.doubtful() && !evidence.needs() && !evidence.callback.footprint.exchanges) {
    workspace.probed_points += home.volume();
    PetscCall(rhs.evaluateAtHome(home, now, specimen.input, slope));
    if (!rhs.finding && comparison.slopesDiffer(slope, specimen, home)) comparison.first.fault = Fault::KeptWorkSpace;
  }
  PetscCall(verdict());
  if (finding || !thorough) return PETSC_SUCCESS;

  BoxTests &tests = evidence.tests;
  workspace.probed_points += 2 * home.volume();
  if (tests.keepsToItsBox(specimen) && !tests.cutsAgree(specimen, true, comparison)) tests.diagnose(specimen);
  if (!grows && !evidence.doubtful()) evidence.callback.checkArrays(now, specimen.input, lent);
  PetscCall(verdict());
  if (finding || engine.partition().splitDirections() == 0) return PETSC_SUCCESS;

  workspace.probed_points += engine.partition().extended(lent).volume() - home.volume();
  tests.lentPointsAgree(specimen, lent, lent);
  return verdict();
}

} // namespace tsswept
