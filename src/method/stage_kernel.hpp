// The kernel of a run of equal steps: evaluates each level on the boxes that it is given, and keeps the results.
#pragma once

#include "engine/engine.hpp"
#include "method/run.hpp"
#include "plan/cost.hpp"

#include <map>
#include <optional>

namespace tsswept {

/// Keeps what the function is given, and what it returns, at some levels.
class Recorder {
public:
  virtual ~Recorder() = default;
  enum class Wish { Nothing, Record, Sample };
  virtual Wish wish(Index level) const = 0;
  virtual void record(const Task &task, const View &slope) = 0;
  /// See Kernel::spare().
  virtual void spare(const Exchange &spared, Index done, const SpanArrays &arrays_of) {}
};

class StageKernel : public Kernel {
public:
  /// Between runs, the scheme may get other levels on the same registers.
  StageKernel(Engine &engine, const Scheme &scheme);

  const Scheme &scheme() const { return _scheme; }
  Index levelsPerStep() const { return _scheme.levelsPerStep(); }

  /// Gets ready for a run from the engine's values. The recorder may be null.
  virtual void begin(const Run &run, const Choice &choice, BoxFunction &function, Recorder *recorder);
  /// If the scheme reuses the last slope, does the work of the first stage with lastSlope(), on all of `box`.
  void open(const Box &box);
  bool advance(const Task &task) noexcept override;
  const std::vector<View> &state(Index level) const override;
  bool alike(Index level, Index later) const override {
    return _scheme.recurs() || (later - level) % levelsPerStep() == 0;
  }
  void spare(const Exchange &spared, Index done, const SpanArrays &arrays_of) override {
    if (_recorder) _recorder->spare(spared, done, arrays_of);
  }
  Index mostScalarsSent() const override { return std::max(_scheme.registers, 1) * _engine.width(); }
  virtual PointSize pointSize() const;
  /// How many scalars a point takes up in the cache during a run.
  virtual Index scalarsPerPoint() const;
  /// Logs the flops of this many evaluated points.
  PetscErrorCode logFlops(PetscInt64 points) const;
  /// The last error of the function in this run.
  PetscErrorCode failure() const { return _failure; }

  /// The results and slopes of these steps that are not at home yet. The caller must have them delivered.
  std::vector<Engine::Parcel> takeParcels(const std::vector<PetscInt> &steps);
  /// The step must be the last or a kept one.
  const View &result(PetscInt step) const;
  /// It has no data unless the run keeps it.
  View slope(Index level) const;
  const View &lastSlope() const { return _last_slope.view(); }
  /// This rank's part of each step's error. To compute levels again, put them back as they were.
  std::vector<ErrorNorm> errors;
  /// The same holds for the least CFL limit of each level on this rank's boxes, or on all once the run is closed. The
  /// second has those of ordinary calls.
  std::vector<PetscReal> limits, ordinary_limits;
  /// This level's limit is that at the start of a step, and the first step is 0.
  Index levelOfLimit(PetscInt step) const { return step * levelsPerStep() + (_scheme.reusesLastSlope() ? 0 : 1); }
  /// If it is set, it gives the limit of a box in place of the function. The arrays hold the values of a point.
  std::function<PetscErrorCode(const Box &, const Instant &, const std::vector<View> &)> give_limit;

  /// Takes a step of substeps again on the home block, once the run is over. The result of the step before must have
  /// been spread by a stencil width for each substep.
  virtual PetscErrorCode retake(PetscInt step, View &again);

  /// Does the work of one level on a box, for timing. Overwrites the engine's scratch.
  PetscErrorCode rehearse(const Box &box, const Instant &instant, BoxFunction &function);

protected:
  Engine &engine() const { return _engine; }
  const Run &run() const { return *_run; }
  bool isKept(PetscInt step) const { return _snapshot_of[step] >= 0; }
  /// Keeps an error for failure(), and returns whether there was none.
  bool note(PetscErrorCode error);
  /// Under a CFL limit this follows each evaluation, whose input was in `arrays`.
  bool noteLimit(const Task &task, const LimitWatch &watch, const std::vector<View> &arrays);

private:
  struct Snapshot {
    Field field;
    int drift = 0;
  };

  View slopeArray(const View &output) const { return _scheme.isSubsteps() ? output : _slope.view(); }
  void describeLevels();
  void finishStep(PetscInt step, const Task &task, const View &slope);
  void estimateError(PetscInt step, const Task &task, const View &solution);

  Engine &_engine;
  const Scheme &_scheme;
  std::vector<Field> _register_fields;
  std::vector<View> _registers;
  std::vector<std::vector<View>> _carried; ///< There is a list for each level of the step.
  std::vector<char> _needs_input;
  Field _slope; ///< It is only touched if the function brings no array of its own.
  Field _last_slope;
  std::array<Field, 2> _retaken;
  std::vector<View> _carried_on; ///< These go from the end of a run into the next.

  const Run *_run = nullptr;
  BoxFunction *_function = nullptr;
  Recorder *_recorder = nullptr;
  PetscErrorCode _failure = PETSC_SUCCESS;
  std::vector<Snapshot> _snapshots;
  std::vector<int> _snapshot_of;                   ///< A step that is not kept has -1.
  std::map<Index, std::size_t> _snapshot_of_slope; ///< It goes by the level.
};

} // namespace tsswept
