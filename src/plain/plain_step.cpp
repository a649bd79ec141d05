#include "plain/plain_step.hpp"

#include "callback/ordinary_call.hpp"
#include "petsc/stand_in.hpp"
#include "petsc/step_control.hpp"
#include "petsc/ts_fields.hpp"

namespace tsswept {

View PlainStep::viewOf(Vec vec) const { return vec ? View::packed(memoryOf(vec), _values, 1) : View{}; }

PetscErrorCode PlainStep::allocate() {
  _values = pointBox({}).with(0, {0, lengthOf(solutionOf(_ts))});
  _slopes.resize(_stages_are_copies ? _scheme.levels.size() : 1);
  for (Owned<Vec> &slope : _slopes) PetscCall(provideWorkVec(_ts, slope));
  for (Owned<Vec> *vec : {&_stages[0], &_stages[1], &_copy, &_start}) PetscCall(provideWorkVec(_ts, *vec));
  for (int r = 0; r < _scheme.registers; r++) _registers.push_back(_register_fields.emplace_back(_values, 1).view());
  return PETSC_SUCCESS;
}

PetscErrorCode PlainStep::advance(const Run &run, Vec first_slope, Finding &finding) {
  std::copy_n(memoryOf(solutionOf(_ts)), _values.volume(), memoryOf(_start));
  const CollectiveWatch watch(_ts);
  Vec input = _start;
  const auto output = [&]() -> Vec { return _stages[input == _stages[0]]; };
  const auto update = [&](const std::vector<Update> &updates, Vec slope) {
    apply(updates, run.dt, {viewOf(input), viewOf(output()), viewOf(slope), _registers}, _values);
    _result = input;
    input = output();
  };

  if (_scheme.reusesLastSlope()) update(_scheme.opening, first_slope);
  const auto levels = static_cast<int>(_scheme.levels.size());
  for (int level = 0; level < levels; level++) {
    const Vec state = _stages_are_copies && _scheme.needsInput(level) ? _copy : input;
    // TSEULER's F holds the last result.
    const Vec slope = _stages_are_copies ? _slopes[level] : levels == 1 ? output() : _slopes[0];
    if (state != input) std::copy_n(memoryOf(input), _values.volume(), memoryOf(state));
    for (Vec vec : {state, slope}) touch(vec);
    const LimitWatch limit(run.cfl && level == (_scheme.reusesLastSlope() ? levels - 1 : 0) ? _ts : nullptr);
    PetscCall(callOrdinarily(_ts, watch, run.instant(_scheme, level + 1), state, slope, finding));
    if (finding) return PETSC_SUCCESS;
    _limit = std::min(level > 0 ? _limit : no_limit, limit.given());
    update(_scheme.levels[level].updates, slope);
  }
  if (!_scheme.reusesLastSlope()) _result = input;
  return PetscLogFlops(_scheme.flopsPerStep() * static_cast<double>(_values.volume()));
}

PetscErrorCode PlainStep::take(const Run &run, Vec first_slope, Workspace *workspace, Finding &finding) {
  if (!_start) PetscCall(allocate());
  if (workspace && !_scatter) _scatter.emplace(workspace->grid, workspace->engine().wire());
  const auto calls = [&] { return advance(run, first_slope, finding); };
  return workspace ? _scatter->during(calls) : calls();
}

PetscErrorCode PlainStep::judge(const Run &run, Verdict &verdict) const {
  std::vector<std::uint64_t> words(1 + ErrorNorm::words);
  words[0] = !isFinite(viewOf(_result), _values);
  std::optional<Tolerance> tolerance = run.tolerance;
  if (tolerance) {
    const StepControl control = StepControl::of(_ts);
    ErrorNorm error;
    tolerance->absolute_field = viewOf(control.absolute_vec);
    tolerance->relative_field = viewOf(control.relative_vec);
    error.add(*tolerance, viewOf(_result), _registers[_scheme.embedded], _values);
    error.store(&words[1]);
  }
  if (run.cfl && _scheme.reusesLastSlope()) verdict.limits.push_back(run.first_limit);
  if (run.cfl) verdict.limits.push_back(_limit);
  PetscCall(
      reduceWithLimits(commOf(_ts), words, tolerance && !tolerance->maximum_norm ? MPI_SUM : MPI_MAX, verdict.limits));
  verdict.last_finite = words[0] == 0;
  if (tolerance) verdict.errors.push_back(ErrorNorm::value(*tolerance, &words[1]));
  if (run.controlled()) verdict.findGood(run);
  return PETSC_SUCCESS;
}

} // namespace tsswept
