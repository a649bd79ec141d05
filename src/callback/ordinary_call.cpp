#include "callback/ordinary_call.hpp"

#include "petsc/census.hpp"
#include "petsc/stand_in.hpp"
#include "petsc/ts_fields.hpp"

namespace tsswept {
namespace {

/// Shows the TS as it is during a call. The call does not count among its evaluations.
class Underway {
public:
  Underway(TS ts, const Instant &instant)
      : _outer(std::exchange(innermost, this)), _ts(ts), _evaluations(evaluationsOf(ts)), _present(Clock::of(ts)),
        _then(during(_present, instant)) {
    _then.set(ts);
  }
  Underway(const Underway &) = delete;
  ~Underway() {
    _present.set(_ts);
    countEvaluations(_ts, _evaluations - evaluationsOf(_ts));
    innermost = _outer;
  }

  Fault fault() const {
    return !_then.isOf(_ts) ? Fault::ChangesTS : _wants_stages ? Fault::ReadsSolution : Fault::None;
  }
  static void noteRequestForStages(TS ts) {
    for (Underway *call = innermost; call; call = call->_outer) call->_wants_stages |= call->_ts == ts;
  }

private:
  static inline Underway *innermost = nullptr;
  Underway *_outer;
  TS _ts;
  PetscInt _evaluations;
  Clock _present, _then;
  bool _wants_stages = false;
};

} // namespace

PetscErrorCode callOrdinarily(TS ts, const Instant &instant, Vec state, Vec slope, Finding &finding) {
  return callOrdinarily(ts, CollectiveWatch(ts), instant, state, slope, finding);
}

PetscErrorCode callOrdinarily(TS ts, const CollectiveWatch &watch, const Instant &instant, Vec state, Vec slope,
                              Finding &finding) {
  const CollectiveWatch::Call watched(watch, instant.time);
  const Underway call(ts, instant);
  PetscCall(TSComputeRHSFunction(ts, instant.time, state, slope));
  if (call.fault() != Fault::None) finding.merge(Finding(call.fault(), instant.step));
  return PETSC_SUCCESS;
}

void noteRequestForStages(TS ts) { Underway::noteRequestForStages(ts); }

PetscErrorCode provideWorkVec(TS ts, Owned<Vec> &vec) {
  if (vec) return PETSC_SUCCESS;
  const Vec solution = solutionOf(ts);
  const DM dm = census::dmOf(solution);
  if (dm && isStandard(solution)) {
    PetscCall(duplicateAlone(solution, dm, vec.out()));
    census::add(vec, dm, false);
  } else {
    PetscCall(VecDuplicate(solution, vec.out()));
  }
  census::claim(vec);
  return PETSC_SUCCESS;
}

} // namespace tsswept
