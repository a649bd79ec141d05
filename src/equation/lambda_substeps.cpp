#include "equation/lambda_substeps.hpp"

#include "petsc/quiet_floats.hpp"

namespace tsswept {

LambdaSubsteps::LambdaSubsteps(Engine &engine, const Grid &grid, std::vector<Compiled> substeps,
                               const std::vector<Replica> &coefficients)
    : StageKernel(engine, tsswept::substeps(substeps.size())), _grid(grid), _substeps(std::move(substeps)),
      _call(grid, coefficients, _substeps.front()->fields) {}

PetscErrorCode LambdaSubsteps::setUp(const Instant &now) {
  const View &values = engine().values();
  const Box point = pointBox(_grid.home().corner());
  const auto fields = static_cast<int>(_call.outputs.size());
  const Field ones = engine().newField(1);
  fill(ones.view(), 1, point.grown(_grid.partition.reach()));
  _grid.ghosts.fill(values, point.grown(_grid.partition.reach()));
  for (int c = 0; c < fields; c++)
    _call.inputs[c] = (c < values.width ? values.field(c) : ones.view()).at(point.corner());

  // A kernel with side effects may throw on one rank alone, and the ranks must agree on what they send.
  std::vector<detail::Usage> usages;
  std::vector<std::uint64_t> words;
  for (const Compiled &substep : _substeps) {
    const QuietFloats quiet;
    const Site when{0, 0, 0, now.step, static_cast<PetscInt>(usages.size()), now.start, now.dt};
    const detail::Usage &usage =
        usages.emplace_back(substep->analyse(substep->kernel, _call.prepare(point, when, values)));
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
  _plan.emplace(std::move(usages), fields, static_cast<int>(values.width));
  planLevels(2 * levelsPerStep());
  return PETSC_SUCCESS;
}

void LambdaSubsteps::planLevels(Index levels) {
  if (_stage_after.empty()) _stage_after.push_back(0);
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
  const View &values = engine().values();
  for (Index c = 0; c < values.width; c++)
    copy(_arrays[ArrayPlan::first_free + c].view(), values.field(c), _grid.home());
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
  return substep.run(substep.kernel, job);
}

void LambdaSubsteps::store(const ArrayPlan::Stage &stage, const View &to, const Box &box) const {
  for (Index c = 0; c < to.width; c++) copy(to.field(c), _arrays[stage.results[c]].view(), box);
}

bool LambdaSubsteps::advance(const Task &task) noexcept {
  const Instant instant = run().instant(scheme(), task.level);
  const ArrayPlan::Stage &stage = (*_plan)[_stage_after[task.level - 1]];
  if (!note(call(stage, task.box, instant))) return false;
  if (instant.level + 1 < levelsPerStep()) return true;
  const PetscInt step = instant.step - run().first_step + 1;
  if (isKept(step)) store(stage, result(step), task.share);
  if (step == run().steps()) store(stage, task.out, task.box);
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
