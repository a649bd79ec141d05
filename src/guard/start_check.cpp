// The guard's look at a state on its own: before the first step, and where a run was cut short.
#include "guard/guard.hpp"

namespace tsswept {

PetscErrorCode Guard::checkStart(const Instant &now, Vec ordinary, Finding &finding) {
  Engine &engine = _parts.engine;
  Rhs &rhs = _parts.rhs;
  const Box home = _parts.grid.home();
  const Index lent = engine.extension() - engine.partition().axes[0].reach;
  const Specimen specimen{now, engine.values(), engine.scratch()};
  copy(specimen.input, solution(), home);
  copy(specimen.slope, _parts.grid.viewOf(ordinary), home);
  PetscCall(engine.spread({specimen.input, specimen.slope}, engine.extension()));
  const Equation::Session session(rhs);
  const auto verdict = [&] {
    rhs.finding.merge(needs());
    std::vector<std::uint64_t> anywhere{evidence().any};
    PetscCall(engine.reduce(anywhere, MPI_MAX));
    return anywhere[0] ? conclude(finding) : PETSC_SUCCESS;
  };

  View slope;
  _points += home.volume();
  if (rhs.evaluateCarefully(home, now, specimen.input, slope) == PETSC_SUCCESS &&
      _comparison.slopesDiffer(slope, specimen.slope, specimen.input, home, now)) {
    const auto &[point, c] = std::pair{_comparison.first.point, _comparison.first.component};
    const bool added = PetscAbsScalar(slope.at(point)[c] - specimen.slope.at(point)[c] - Rhs::unwritten) < 1e-6;
    _comparison.first.fault = added ? Fault::Unwritten : Fault::KeptWorkSpace;
  }
  PetscCall(verdict());
  if (finding || !_strictness.verify) return PETSC_SUCCESS;

  _points += 2 * home.volume();
  if (_tests.keepsToItsBox(specimen) && !_tests.cutsAgree(specimen, true, _comparison)) _tests.diagnose(specimen);
  PetscCall(verdict());
  if (finding || engine.partition().splitDirections() == 0) return PETSC_SUCCESS;

  _points += engine.partition().extended(lent).volume() - home.volume();
  _tests.lentPointsAgree(specimen, lent, lent);
  return verdict();
}

PetscErrorCode Guard::checkState(const Instant &instant, const View &state, Finding &finding) {
  if (!_strictness.verify) return PETSC_SUCCESS;
  _repeated_level = -1;
  const Equation::Session session(_parts.rhs);
  _parts.engine.clearHorizon();
  PetscCall(takeWitness(instant, state, _crossed_width));
  std::vector<std::uint64_t> anywhere{evidence().doubtful};
  PetscCall(_parts.engine.reduce(anywhere, MPI_MAX));
  return anywhere[0] ? conclude(finding) : PETSC_SUCCESS;
}

} // namespace tsswept
