#include "plain/plain_step.hpp"

#include "callback/ordinary_call.hpp"
#include "petsc/hooks.hpp"
#include "petsc/stand_in.hpp"
#include "petsc/step_control.hpp"
#include "petsc/ts_fields.hpp"

namespace tsswept {

View PlainStep::viewOf(Vec vec) const { return vec ? View::packed(memoryOf(vec), _values, 1) : View{}; }

PetscErrorCode PlainStep::read(Vec vec, Owned<Vec> &room, View &view) const {
  const bool at_hand = !vec || isStandard(vec);
  if (!at_hand && !room) PetscCall(VecCreateSeq(PETSC_COMM_SELF, lengthOf(vec), room.out()));
  if (!at_hand) PetscCall(copyValues(vec, room));
  view = viewOf(at_hand ? vec : room.get());
  return PETSC_SUCCESS;
}

PetscErrorCode PlainStep::allocate() {
  _values = pointBox({}).with(0, {0, lengthOf(solutionOf(_ts))});
  // As in TSRK each stage has an F of its own, where their number is fixed.
  _slopes.resize(_treatment == Stages::InPlace || _scheme.recurs() ? 1 : _scheme.levels.size());
  for (Owned<Vec> &slope : _slopes) PetscCall(provideWorkVec(_ts, slope));
  PetscCall(provideWorkVec(_ts, _copy));
  for (Owned<Vec> *vec : {&_stages[0], &_stages[1], &_start})
    PetscCall(isStandard(_copy) ? provideWorkVec(_ts, *vec)
                                : VecCreateSeq(PETSC_COMM_SELF, lengthOf(_copy), vec->out()));
  for (int r = 0; r < _scheme.registers; r++) _registers.push_back(_register_fields.emplace_back(_values, 1).view());
  return PETSC_SUCCESS;
}

PetscErrorCode PlainStep::show(PetscReal time, Vec state) {
  TSAdapt adapt = nullptr;
  PetscBool admitted = PETSC_TRUE;
  PetscCall(showStage(_ts, time, state));
  PetscCall(TSGetAdapt(_ts, &adapt));
  PetscCall(TSAdaptCheckStage(adapt, _ts, time, state, &admitted));
  _refused = !admitted;
  return PETSC_SUCCESS;
}

PetscErrorCode PlainStep::advance(const Run &run, Vec first_slope, Finding &finding) {
  const bool standard = isStandard(_copy), copies = _treatment != Stages::InPlace;
  const auto copyTo = [&](Vec target, Vec source) -> PetscErrorCode {
    if (!standard) return copyValues(source, target);
    std::copy_n(memoryOf(source), _values.volume(), memoryOf(target));
    return PETSC_SUCCESS;
  };
  PetscCall(copyTo(_start, solutionOf(_ts)));
  const CollectiveWatch watch(_ts);
  Vec input = _start;
  const auto output = [&]() -> Vec { return _stages[input == _stages[0]]; };
  const auto update = [&](const std::vector<Update> &updates, Vec slope) -> PetscErrorCode {
    View values = standard ? viewOf(slope) : View{};
    if (!standard) PetscCall(read(slope, _rooms[0], values));
    apply(updates, run.dt, {viewOf(input), viewOf(output()), values, _registers}, _values);
    _result = input;
    input = output();
    return PETSC_SUCCESS;
  };

  if (_scheme.reusesLastSlope()) PetscCall(update(_scheme.opening, first_slope));
  const auto levels = static_cast<int>(_scheme.levels.size());
  const auto kept = run.sloped.empty() ? std::array<Index, 2>{} : run.slopeLevels(_scheme, 1);
  for (int level = 0; level < levels; level++) {
    const Instant instant = run.instant(_scheme, level + 1);
    const bool spared = standard && _treatment == Stages::Unseen;
    const Vec state = copies && !spared && _scheme.needsInput(level) ? _copy : input;
    // TSEULER's F holds the last result.
    const Vec slope = !copies && levels == 1 ? output() : _slopes[level % _slopes.size()];
    if (state != input) PetscCall(copyTo(state, input));
    for (Vec vec : {state, slope}) touch(vec);
    if (_treatment == Stages::Shown) PetscCall(show(instant.time, state));
    if (_refused) return PETSC_SUCCESS;
    const LimitWatch limit(run.cfl && level == (_scheme.reusesLastSlope() ? levels - 1 : 0) ? _ts : nullptr);
    PetscCall(callOrdinarily(_ts, watch, instant, state, slope, finding));
    if (finding) return PETSC_SUCCESS;
    _limit = std::min(level > 0 ? _limit : no_limit, limit.given());
    for (std::size_t k = 0; k < kept.size(); k++) {
      if (kept[k] != level + 1) continue;
      PetscCall(provideWorkVec(_ts, _kept_slopes[k]));
      PetscCall(copyTo(_kept_slopes[k], slope));
    }
    PetscCall(update(_scheme.levels[level].updates, slope));
  }
  if (!_scheme.reusesLastSlope()) _result = input;
  return PetscLogFlops(_scheme.flopsPerStep() * static_cast<double>(_values.volume()));
}

PetscErrorCode PlainStep::scatterAlone(DM dm) {
  PetscCall(_own_grid.describe(dm));
  return _scatter.emplace(_own_grid, Wire{commOf(dm)}).check(_scatters_alone);
}

PetscErrorCode PlainStep::take(const Run &run, Vec first_slope, Workspace *workspace, Finding &finding) {
  if (!_start) PetscCall(allocate());
  if (workspace && !_scatter) _scatter.emplace(workspace->grid, workspace->engine().wire());
  const auto calls = [&] { return advance(run, first_slope, finding); };
  return workspace || _scatters_alone ? _scatter->during(calls) : calls();
}

PetscErrorCode PlainStep::judge(const Run &run, Verdict &verdict) {
  if (_refused) {
    verdict.good = 0;
    return PETSC_SUCCESS;
  }
  std::vector<std::uint64_t> words(1 + ErrorNorm::words);
  words[0] = !isFinite(viewOf(_result), _values);
  std::optional<Tolerance> tolerance = run.tolerance;
  if (tolerance) {
    ErrorNorm error;
    if (const StepControl control = StepControl::of(_ts); run.errorControl()) {
      PetscCall(read(control.absolute_vec, _rooms[0], tolerance->absolute_field));
      PetscCall(read(control.relative_vec, _rooms[1], tolerance->relative_field));
    }
    error.add(*tolerance, viewOf(_result), _registers[_scheme.embedded], _values);
    error.store(&words[1]);
  }
  if (run.cfl && _scheme.reusesLastSlope()) verdict.limits.push_back(run.first_limit);
  if (run.cfl) verdict.limits.push_back(_limit);
  PetscCall(
      reduceWithLimits(commOf(_ts), words, tolerance && !tolerance->maximum_norm ? MPI_SUM : MPI_MAX, verdict.limits));
  verdict.last_finite = words[0] == 0;
  if (tolerance) verdict.addError(*tolerance, &words[1]);
  if (run.controlled()) verdict.findGood(run);
  return PETSC_SUCCESS;
}

} // namespace tsswept
