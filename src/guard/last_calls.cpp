// Programs read what the last call has left in their context, such as the largest wave speed on the block. So before
// their code runs, that call is made again as PETSc would have made it. It also shows whether the equation is still the
// one with which the step was computed.
#include "equation/ordinary_call.hpp"
#include "guard/guard.hpp"

namespace tsswept {

Recording &Guard::lastCallOf(PetscInt step) {
  Recording *const visit = _visits.find(step * _parts.kernel.levelsPerStep());
  return visit ? *visit : _witness;
}

PetscErrorCode Guard::leaveLastCall(PetscInt step) {
  const bool repeated = _repeated_level == step * _parts.kernel.levelsPerStep();
  if (leaves_vecs || !_parts.footprint.homeInOneCall(_parts.grid.partition))
    return repeated && _repeated_ordinarily ? PETSC_SUCCESS : repeatAsOrdinaryCall(step, false);
  if (!repeated) repeatLastCall(step);
  return PETSC_SUCCESS;
}

bool Guard::repeatLastCall(PetscInt step) {
  const Recording &call = lastCallOf(step);
  const Equation::Session session(_parts.rhs);
  const Box home = _parts.grid.home();
  _points += home.volume();
  if (_parts.rhs.evaluate(home, call.instant, call.input.view(), _last_slope) != PETSC_SUCCESS) _last_slope = {};
  _parts.rhs.finding = {};
  _repeated_level = call.level;
  _repeated_ordinarily = false;
  return !_strictness.verify || (_last_slope.data && call.digest.agrees(Digest(_last_slope, home)));
}

PetscErrorCode Guard::repeatAsOrdinaryCall(PetscInt step, bool compare) {
  const Recording &call = lastCallOf(step);
  Finding finding;
  _points += _parts.grid.home().volume();
  PetscCall(callOrdinarily(_parts.ts, _parts.grid, call.instant, call.input.view(), _ordinary_slope, finding));
  _last_slope = _parts.grid.viewOf(_ordinary_slope);
  _repeated_level = call.level;
  _repeated_ordinarily = true;
  if (!compare || !_strictness.verify || call.digest.agrees(Digest(_last_slope, _parts.grid.home())))
    return PETSC_SUCCESS;

  const Equation::Session session(_parts.rhs);
  View masked;
  if (callAtHome(call, masked) &&
      _comparison.slopesDiffer(masked, _last_slope, call.input.view(), _parts.grid.home(), call.instant))
    _comparison.first.fault = Fault::KeptWorkSpace;
  return PETSC_SUCCESS;
}

} // namespace tsswept
