// What the guard makes of its evidence.
#include "guard/guard.hpp"

namespace tsswept {

/// Vecs that calls on the home block have used without harm, and that boxes will need.
Finding Guard::needs() const { return _parts.rhs.mask.needs().vecs.empty() ? Finding() : Finding(Fault::NewVec); }

Guard::Evidence Guard::evidence() const {
  const bool doubtful = _parts.rhs.finding || _comparison.first || _parts.engine.horizon() == Engine::void_horizon;
  const bool remembers = _remembers || _halo.remembered;
  return {doubtful || remembers || _remembers_boxes || _halo.blame || _halo_comparison.first || needs(), doubtful,
          remembers, _remembers_boxes, _halo.repairs > 0};
}

Finding Guard::ownFinding() const {
  Finding finding = _parts.rhs.finding;
  finding.merge(_comparison.first);
  // An exchange or a failure may come of a second DMDA with other points.
  const std::string &other_grid = _parts.rhs.mask.needs().other_grid;
  if (!other_grid.empty() && (finding.fault == Fault::OwnExchange || finding.fault >= Fault::FailsAtHome))
    return Finding(Fault::OtherGrid, finding.step, other_grid.c_str());
  return finding;
}

PetscErrorCode Guard::conclude(Finding &finding) {
  const Finding own = ownFinding();
  finding = own.fault == Fault::OtherGrid ? own : _parts.rhs.finding;
  _parts.rhs.finding = {};
  _diagnosed = _remembers = _remembers_boxes = _halo.remembered = false;
  return _comparison.conclude(_parts.engine, solution(), finding);
}

PetscErrorCode Guard::concludeHarmless(Finding &finding) {
  finding = std::exchange(_halo.blame, {});
  finding.merge(needs());
  return _halo_comparison.conclude(_parts.engine, solution(), finding);
}

bool Guard::singleStepShowsMemory() {
  const Equation::Session session(_parts.rhs);
  _halo.testMemory();
  return std::exchange(_halo.remembered, false);
}

} // namespace tsswept
