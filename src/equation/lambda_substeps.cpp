#include "equation/lambda_substeps.hpp"

#include "system/scoped.hpp"

namespace tsswept {

LambdaSubsteps::LambdaSubsteps(Engine &engine, const Scheme &scheme, const Grid &grid, std::vector<Compiled> substeps,
                               const std::vector<Replica> &coefficients)
    : StageKernel(engine, scheme), _grid(grid), _substeps(std::move(substeps)),
      _call(grid, coefficients, _substeps.front()->fields) {}

PetscErrorCode LambdaSubsteps::setUp(const Instant &now) {
  const auto fields = static_cast<int>(_call.outputs.size());
  detail::Usage unknown{~detail::FieldSet{0}, ~detail::FieldSet{0}, {}};
  std::fill_n(unknown.sources, fields, -1);
  std::vector<detail::Usage> usages(_substeps.size(), unknown);
  plan(usages);
  if (fields == 1) return PETSC_SUCCESS;

  const Run first{now.step, now.dt, now.previous, {now.start, now.start + now.dt}, {}, {}};
  {
    const Scoped finding(_usages, &usages);
    const Scoped work(engine().work, Work{});
    begin(first, {}, *this, nullptr);
    PetscCall(engine().run(0, levelsPerStep(), {}, *this));
    engine().clearHorizon(); // The run will meet the same error.
  }
  // A kernel with side effects may throw on one rank alone, and the ranks must agree on what they send.
  std::vector<std::uint64_t> words;
  for (const detail::Usage &usage : usages) {
    words.push_back(std::uint64_t{usage.around} << 32 | usage.centre);
    words.push_back(0);
    for (int c = 0; c < fields; c++) words.back() |= std::uint64_t{usage.sources[c] < 0} << c;
  }
  PetscCall(engine().reduce(words, MPI_BOR));
  for (std::size_t s = 0; s < usages.size(); s++) {
    usages[s].around = static_cast<detail::FieldSet>(words[2 * s] >> 32);
    usages[s].centre = static_cast<detail::FieldSet>(words[2 * s]);
    for (int c = 0; c < fields; c++)
      if (words[2 * s + 1] >> c & 1U) usages[s].sources[c] = -1;
  }
  if (give_limit) usages[0].centre |= (detail::FieldSet{2} << (engine().width() - 1)) - 1;
  plan(std::move(usages));
  return PETSC_SUCCESS;
}

void LambdaSubsteps::plan(std::vector<detail::Usage> usages) {
  _plan.emplace(std::move(usages), static_cast<int>(_call.outputs.size()), static_cast<int>(engine().width()));
  _stage_after = {0};
  _views.clear();
  _arrays.clear();
  planLevels(2 * levelsPerStep());
}

void LambdaSubsteps::planLevels(Index levels) {
  while (static_cast<Index>(_stage_after.size()) <= levels) _stage_after.push_back(_plan->after(_stage_after.back()));
  while (static_cast<int>(_arrays.size()) < _plan->arrays()) _arrays.push_back(engine().newField(1));
  while (static_cast<int>(_views.size()) < _plan->stages()) {
    const ArrayPlan::Stage &stage = (*_plan)[static_cast<int>(_views.size())];
    Views &views = _views.emplace_back();
    for (const int array : stage.around) views.around.push_back(_arrays[array].view());
    for (const int array : stage.carried) views.carried.push_back(_arrays[array].view());
  }
}

void LambdaSubsteps::begin(const Run &run, const Choice &choice, BoxFunction &function, Recorder *recorder) {
  StageKernel::begin(run, choice, function, recorder);
  planLevels(run.steps() * levelsPerStep());
  load(1, engine().values(), _grid.home());
}

/// Puts the values where the step expects them.
void LambdaSubsteps::load(PetscInt step, const View &values, const Box &box) {
  const ArrayPlan::Stage &stage = (*_plan)[_stage_after[(step - 1) * levelsPerStep()]];
  for (Index c = 0; c < values.width; c++) copy(_arrays[stage.inputs[c]].view(), values.field(c), box);
}

PetscErrorCode LambdaSubsteps::retake(PetscInt step, View &again) {
  const Scoped retaking(_retaking, true);
  load(step, result(step - 1), _grid.partition.extended(levelsPerStep() * _grid.partition.axes[0].reach));
  return StageKernel::retake(step, again);
}

PetscErrorCode LambdaSubsteps::call(const ArrayPlan::Stage &stage, const Box &box, const Instant &instant) {
  const Box ghosted = box.grown(_grid.partition.reach());
  if (_grid.ghosts.areIn(ghosted))
    for (const int array : stage.around) _grid.ghosts.fill(_arrays[array].view(), ghosted);
  const View &any = _arrays.front().view();
  const Index first = any.at(box.corner()) - any.data;
  detail::Job &job = _call.prepare(box, {0, 0, 0, instant.step, stage.substep, instant.start, instant.dt}, any);
  for (std::size_t c = 0; c < stage.inputs.size(); c++) {
    _call.inputs[c] = _arrays[stage.inputs[c]].view().data + first;
    _call.outputs[c] = _arrays[stage.outputs[c]].view().data + first;
  }
  job.handed_on = stage.handed_on;
  const detail::Compiled &substep = *_substeps[stage.substep];
  if (_usages) (*_usages)[stage.substep] = substep.analyse(substep.kernel, job);
  return substep.run(substep.kernel, job);
}

void LambdaSubsteps::store(const ArrayPlan::Stage &stage, const View &to, const Box &box) const {
  for (Index c = 0; c < to.width; c++) copy(to.field(c), _arrays[stage.results[c]].view(), box);
}

bool LambdaSubsteps::advance(const Task &task) noexcept {
  const Instant instant = run().instant(scheme(), task.level);
  const ArrayPlan::Stage &stage = (*_plan)[_stage_after[task.level - 1]];
  const LimitWatch watch(run().cfl ? run().cfl->ts : nullptr);
  if (run().cfl && instant.level == 0) { // The results may take the place of the inputs.
    std::vector<View> inputs;
    inputs.reserve(stage.inputs.size());
    for (const int array : stage.inputs) inputs.push_back(_arrays[array].view());
    if (!noteLimit(task, watch, inputs)) return false;
  }
  if (!note(call(stage, task.box, instant))) return false;
  if (instant.level + 1 < levelsPerStep()) return true;
  const PetscInt step = instant.step - run().first_step + 1;
  if (isKept(step)) store(stage, result(step), task.share);
  if (step == run().steps() || _retaking) store(stage, task.out, task.box);
  return true;
}

PointSize LambdaSubsteps::pointSize() const {
  double around = 0, carried = 0;
  for (Index level = 0; level < levelsPerStep(); level++) {
    around += static_cast<double>(viewsAt(level).around.size()) / static_cast<double>(levelsPerStep());
    carried += static_cast<double>(viewsAt(level).carried.size()) / static_cast<double>(levelsPerStep());
  }
  return {around * sizeof(PetscScalar), carried * sizeof(PetscScalar), around, carried};
}

PetscErrorCode LambdaSubsteps::evaluate(const Box &box, const Instant &instant, const View &values, View &result) {
  _grid.ghosts.fill(values, box.grown(_grid.partition.reach()));
  const Extents first = box.corner();
  detail::Job &job = _call.prepare(box, {0, 0, 0, instant.step, 0, instant.start, instant.dt}, values);
  for (Index c = 0; c < static_cast<Index>(_call.outputs.size()); c++) {
    _call.inputs[c] = (c < values.width ? values.field(c) : _arrays[ArrayPlan::zeros].view()).at(first);
    _call.outputs[c] = (c < values.width ? result.field(c) : _arrays[ArrayPlan::waste].view()).at(first);
  }
  job.handed_on = (*_plan)[0].handed_on;
  return _substeps.front()->run(_substeps.front()->kernel, job);
}

} // namespace tsswept
