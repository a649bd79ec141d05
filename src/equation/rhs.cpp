#include "equation/rhs.hpp"

#include <petsc/private/tsimpl.h>

#include <cstring>

namespace tsswept {
namespace {

/// A callback that asks the TS for its step, time or dt hears what PETSc's stepper would tell it.
Clock during(Clock clock, const Instant &instant) {
  clock.step = instant.step;
  clock.time = instant.start;
  clock.dt = instant.dt;
  return clock;
}

} // namespace

Rhs::Rhs(TS ts, const Grid &grid, const Registration &registration)
    : mask(grid), _ts(ts), _grid(grid), _registration(registration),
      _input_rows(grid.home().grown(grid.partition.reach())), _slope_rows(_input_rows) {}

void Rhs::enter() {
  _clock = Clock::of(_ts);
  mask.fault = Fault::None;
  mask.putOn();
}

void Rhs::leave() {
  mask.takeOff();
  _clock.set(_ts);
}

PetscErrorCode Rhs::evaluate(const Box &box, const Instant &instant, const View &values, View &result) {
  result = values;
  if (mask.fault != Fault::None) return PETSC_SUCCESS;
  _grid.ghosts.fill(values, box.grown(_grid.widths(_grid.info.sw)));
  const Extents shift = _grid.partition.wrapShift(box);
  const Mask::Scene scene{box.shifted(shift), shift, values.shifted(shift)};
  mask.show(scene);
  const View slope = View::packed(mask.slopeMemory(), scene.box, _grid.info.dof);
  if (prefill) std::fill_n(slope.data, scene.box.volume() * slope.width, *prefill);

  const Clock clock = during(_clock, instant);
  const double traffic = countedTraffic();
  clock.set(_ts);
  const PetscErrorCode error = _registration.local ? callLocal(scene, slope, instant)
                                                   : _registration.function(_ts, instant.time, mask.state(),
                                                                            mask.slope(), _registration.context);
  PetscCall(mask.tidy(error == PETSC_SUCCESS));
  PetscCall(error);
  if (!(Clock::of(_ts) == clock)) mask.fault = Fault::ChangesTS;
  if (countedTraffic() != traffic) mask.fault = Fault::Communicates;
  result = slope.shifted({-shift[0], -shift[1], -shift[2]});
  return PETSC_SUCCESS;
}

PetscErrorCode Rhs::callLocal(const Mask::Scene &scene, const View &slope, const Instant &instant) {
  const Box &ghosted = mask.localShape();
  const bool in_place = reads_in_place && instant.values_spent;
  const View input = in_place ? scene.values : View::packed(mask.stateMemory(), ghosted, _grid.info.dof);
  if (!in_place) copy(input, scene.values, ghosted);
  DMDALocalInfo info = _grid.infoFor(scene.box, ghosted);
  return _registration.local(&info, instant.time, _input_rows.point(input, ghosted, info.dim),
                             _slope_rows.point(slope, scene.box, info.dim), _registration.context);
}

PetscErrorCode CollectiveRhs::setUp() {
  PetscCall(VecDuplicate(_ts->vec_sol, _state.out()));
  return VecDuplicate(_ts->vec_sol, _slope.out());
}

PetscErrorCode CollectiveRhs::evaluate(const Box &box, const Instant &instant, const View &values, View &result) {
  PetscCall(_grid.store(_state, values));

  const Clock before = Clock::of(_ts), clock = during(before, instant);
  const PetscInt evaluations = _ts->rhsfuncs;
  clock.set(_ts);
  const PetscErrorCode error = TSComputeRHSFunction(_ts, instant.time, _state, _slope);
  if (!(Clock::of(_ts) == clock)) _fault = Fault::ChangesTS;
  before.set(_ts);
  _ts->rhsfuncs = evaluations;
  if (error != PETSC_SUCCESS) { // PETSc has left the state locked, and a locked Vec cannot be destroyed
    PetscInt locks = 0;
    PetscCall(VecLockGet(_state, &locks));
    if (locks > 0) PetscCall(VecLockReadPop(_state));
  }
  PetscCall(error);

  const PetscScalar *array = nullptr;
  PetscCall(VecGetArrayRead(_state, &array));
  const View state = View::packed(array, box, values.width);
  forEachRow(box, [&](const Extents &p) {
    if (std::memcmp(state.at(p), values.at(p), state.row * sizeof(PetscScalar)) != 0) _fault = Fault::ChangesState;
  });
  PetscCall(VecRestoreArrayRead(_state, &array));
  PetscCall(VecGetArrayRead(_slope, &array));
  result = View::packed(array, box, values.width); // a standard Vec's array stays where it is
  return VecRestoreArrayRead(_slope, &array);
}

} // namespace tsswept
