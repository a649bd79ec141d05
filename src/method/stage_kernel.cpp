#include "method/stage_kernel.hpp"

#include "method/update.hpp"
#include "petsc/guarded.hpp"

#include <utility>

namespace tsswept {

StageKernel::StageKernel(Engine &engine, const Scheme &scheme)
    : _engine(engine), _scheme(scheme), _slope(engine.newField(engine.width())) {
  for (int r = 0; r < _scheme.registers; r++)
    _registers.push_back(_register_fields.emplace_back(engine.newField(engine.width())).view());
  describeLevels();
  if (!_scheme.reusesLastSlope()) return;
  _last_slope = engine.newField(engine.width());
  _carried_on = {_last_slope.view()};
}

/// The levels of a recurrence are all alike, so those that have been described stay right if their number changes.
void StageKernel::describeLevels() {
  while (_carried.size() < _scheme.levels.size()) {
    const auto level = static_cast<int>(_carried.size());
    _needs_input.push_back(_scheme.needsInput(level));
    std::vector<View> &views = _carried.emplace_back();
    for (const int r : _scheme.levels[level].carried) views.push_back(_registers[r]);
  }
}

void StageKernel::begin(const Run &run, const Choice &choice, BoxFunction &function, Recorder *recorder) {
  describeLevels();
  _run = &run;
  _function = &function;
  _recorder = recorder;
  _failure = PETSC_SUCCESS;
  errors.assign(run.tolerance ? run.steps() : 0, {});
  limits.assign(run.cfl ? run.steps() * levelsPerStep() + 1 : 0, no_limit);
  ordinary_limits = limits;
  if (run.cfl && _scheme.reusesLastSlope()) limits[0] = run.first_limit;
  _snapshot_of.assign(run.steps() + 1, -1);
  _snapshot_of_slope.clear();
  std::size_t used = 0;
  const auto snapshotAt = [&](Index level) {
    if (used == _snapshots.size()) _snapshots.push_back({_engine.newField(_engine.width())});
    _snapshots[used].drift = choice.drift(level, run.steps() * levelsPerStep());
    return used++;
  };
  for (const PetscInt step : run.kept) _snapshot_of[step] = static_cast<int>(snapshotAt(step * levelsPerStep()));
  for (const PetscInt step : run.sloped)
    for (const Index level : run.slopeLevels(_scheme, step))
      if (level > 0 && _snapshot_of_slope.count(level) == 0) _snapshot_of_slope[level] = snapshotAt(level);
  if (_snapshot_of[0] >= 0) copy(result(0), _engine.values(), _engine.partition().home());
}

void StageKernel::open(const Box &box) {
  if (!_scheme.reusesLastSlope()) return;
  apply(_scheme.opening, _run->dt, {_engine.values(), _engine.scratch(), lastSlope(), _registers}, box);
  _engine.swapBuffers();
}

/// Two buffers of values and the registers. A callback on structs also has its own input and output.
Index StageKernel::scalarsPerPoint() const {
  return (_scheme.registers + (_engine.storage() == Storage::Structs ? 4 : 2)) * _engine.width();
}

PointSize StageKernel::pointSize() const {
  double carried = 0;
  for (const Level &level : _scheme.levels) carried += static_cast<double>(level.carried.size());
  carried /= static_cast<double>(levelsPerStep());
  const auto bytes = static_cast<double>(_engine.width() * sizeof(PetscScalar));
  const auto arrays = static_cast<double>(_engine.values().parts());
  return {bytes, bytes * carried, arrays, arrays * carried};
}

PetscErrorCode StageKernel::logFlops(PetscInt64 points) const {
  const auto values_updated = static_cast<double>(points * _engine.width());
  return PetscLogFlops(values_updated * _scheme.flopsPerStep() / static_cast<double>(levelsPerStep()));
}

bool StageKernel::note(PetscErrorCode error) {
  if (error != PETSC_SUCCESS) _failure = error;
  return error == PETSC_SUCCESS;
}

bool StageKernel::advance(const Task &task) noexcept {
  Instant instant = _run->instant(_scheme, task.level);
  const Recorder::Wish wish = _recorder ? _recorder->wish(task.level) : Recorder::Wish::Nothing;
  const bool recorded = wish != Recorder::Wish::Nothing;
  instant.sampled = wish == Recorder::Wish::Sample;
  instant.values_spent = !recorded && !_needs_input[instant.level];
  const std::vector<Update> &updates = _scheme.levels[instant.level].updates;
  const bool ends_step = instant.level + 1 == levelsPerStep();
  View slope = slopeArray(task.out);
  const LimitWatch watch(_run->cfl ? _run->cfl->ts : nullptr);
  const PetscErrorCode error = guarded([&] {
    const Operands operands{task.in, task.out, slope, _registers};
    const View kept = this->slope(task.level);
    if (!recorded && !kept.data && !(ends_step && _scheme.reusesLastSlope()))
      return _function->update(task.box, instant, updates, operands);
    if (const PetscErrorCode failure = _function->evaluate(task.box, instant, task.in, slope)) return failure;
    if (recorded) _recorder->record(task, slope);
    if (kept.data) copy(kept, slope, task.share);
    apply(updates, _run->dt, operands, task.box);
    return PetscErrorCode{PETSC_SUCCESS};
  });
  if (!note(error) || (_run->cfl && !noteLimit(task, watch, {task.in}))) return false;
  if (ends_step) finishStep(instant.step - _run->first_step + 1, task, slope);
  return true;
}

/// The other ranks must finish the level at which a step breaks its limit, since the least decides the next dt.
bool StageKernel::noteLimit(const Task &task, const LimitWatch &watch, const std::vector<View> &arrays) {
  if (task.share.empty()) return true;
  const auto step = static_cast<PetscInt>((task.level - levelOfLimit(0)) / levelsPerStep());
  const bool starts_step = task.level == levelOfLimit(step);
  if (starts_step && give_limit && !note(guarded([&] { return give_limit(task.box, _run->after(step), arrays); })))
    return false;
  limits[task.level] = std::min(limits[task.level], watch.given());
  const PetscReal limit = std::min(starts_step ? limits[task.level] : no_limit, limits[0]);
  if (limit < no_limit && !_run->cfl->admits(_run->dt, limit) && _run->steps() > 1) _engine.haltAfter(task.level);
  return true;
}

/// The steps after one that has plainly failed would only blow up, and a callback may not survive their values.
void StageKernel::estimateError(PetscInt step, const Task &task, const View &solution) {
  const Tolerance &tolerance = *_run->tolerance;
  const auto &axes = _engine.partition().axes;
  const Index values = axes[0].size() * axes[1].size() * axes[2].size() * _engine.width();
  ErrorNorm of_others;
  ErrorNorm &error = task.share.empty() ? of_others : errors[step - 1];
  error.add(tolerance, solution, _registers[_scheme.embedded], task.share.empty() ? task.box : task.share);
  if (error.leastSquare(tolerance, values) > 1.01) _engine.haltAfter(task.level);
}

void StageKernel::finishStep(PetscInt step, const Task &task, const View &slope) {
  const View &solution = _scheme.reusesLastSlope() ? task.in : task.out;
  if (_run->tolerance) estimateError(step, task, solution);
  if (_snapshot_of[step] >= 0) copy(result(step), solution, task.share);
  if (!_scheme.reusesLastSlope()) return;
  if (step < _run->steps()) {
    apply(_scheme.opening, _run->dt, {task.in, task.out, slope, _registers}, task.box);
  } else {
    copy(task.out, solution, task.box);
    copy(lastSlope(), slope, task.box);
  }
}

const std::vector<View> &StageKernel::state(Index level) const {
  if (level == _run->steps() * levelsPerStep()) return _carried_on;
  return _carried[(level + levelsPerStep() - 1) % levelsPerStep()];
}

std::vector<Engine::Parcel> StageKernel::takeParcels(const std::vector<PetscInt> &steps) {
  std::vector<Engine::Parcel> parcels;
  const auto take = [&](Snapshot &snapshot) {
    parcels.push_back({snapshot.field.view(), {std::exchange(snapshot.drift, 0), false}});
  };
  for (const PetscInt step : steps) {
    if (_snapshot_of[step] >= 0) take(_snapshots[_snapshot_of[step]]);
    if (!_run->keepsSlopesOf(step)) continue;
    for (const Index level : _run->slopeLevels(_scheme, step))
      if (level > 0) take(_snapshots[_snapshot_of_slope.at(level)]);
  }
  return parcels;
}

View StageKernel::slope(Index level) const {
  const auto found = _snapshot_of_slope.find(level);
  return found == _snapshot_of_slope.end() ? View{} : _snapshots[found->second].field.view();
}

const View &StageKernel::result(PetscInt step) const {
  return _snapshot_of[step] < 0 ? _engine.values() : _snapshots[_snapshot_of[step]].field.view();
}

PetscErrorCode StageKernel::retake(PetscInt step, View &again) {
  const Partition &partition = _engine.partition();
  again = result(step - 1);
  for (Index level = 1; level <= levelsPerStep(); level++) {
    Field &out = _retaken[level % 2];
    if (!out) out = _engine.newField(_engine.width());
    for (const Box &box : partition.pieces(partition.extended((levelsPerStep() - level) * partition.axes[0].reach)))
      if (!advance({(step - 1) * levelsPerStep() + level, box, {}, again, out.view()})) return _failure;
    again = out.view();
  }
  return PETSC_SUCCESS;
}

PetscErrorCode StageKernel::rehearse(const Box &box, const Instant &instant, BoxFunction &function) {
  const bool opens = _scheme.reusesLastSlope() && !_scheme.recurs();
  const std::vector<Update> &updates = opens ? _scheme.opening : _scheme.levels[0].updates;
  return function.update(box, instant, updates,
                         {_engine.values(), _engine.scratch(), slopeArray(_engine.scratch()), _registers});
}

} // namespace tsswept
