#include "equation/ordinary_call.hpp"

#include "equation/rhs.hpp"
#include "petsc/registration.hpp"

namespace tsswept {
namespace {

class Rewound {
public:
  Rewound(TS ts, const Instant &instant) : _ts(ts), _present(Clock::of(ts)), _then(during(_present, instant)) {
    _then.set(ts);
  }
  Rewound(const Rewound &) = delete;
  ~Rewound() { _present.set(_ts); }
  bool untouched() const { return Clock::of(_ts) == _then; }

private:
  TS _ts;
  Clock _present, _then;
};

} // namespace

PetscErrorCode callOrdinarily(TS ts, const Grid &grid, const Instant &instant, const View &values, Owned<Vec> &slope,
                              Finding &finding) {
  Vec solution = nullptr;
  Owned<Vec> state;
  Registration rhs;
  PetscCall(rhs.read(ts));
  PetscCall(TSGetSolution(ts, &solution));
  PetscCall(VecDuplicate(solution, state.out()));
  PetscCall(VecDuplicate(solution, slope.out()));
  PetscCall(grid.store(state, values));
  const Rewound clock(ts, instant);
  PetscCall(rhs.function(ts, instant.time, state, slope, rhs.context));
  if (!clock.untouched()) finding.merge(Finding(Fault::ChangesTS, instant.step));
  if (!sameBits(grid.viewOf(state), values, grid.home())) finding.merge(Finding(Fault::ChangesState, instant.step));
  return PETSC_SUCCESS;
}

} // namespace tsswept
