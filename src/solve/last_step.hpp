// Answers what a program, or the outputs, can ask about the last step: whoever has taken it, and across a restart.
#pragma once

#include "solve/step_queue.hpp"

namespace tsswept {

/// The functions that return an error code are collective.
class LastStep final : public Stepper {
public:
  LastStep(const SolveContext &context, LastSlope &slope) : _context(context), _ts(context.ts), _slope(slope) {}

  void forget();
  bool isPetscs() const { return _source == Source::Petsc; }
  /// The queue must last until this is forgotten, or another step is taken.
  void takenBy(const StepQueue &queue, KeptStep::Maker maker);
  /// Lets PETSc's stepper `take` a step, which begins with `first_slope` unless that is null.
  PetscErrorCode takeByPetsc(Vec first_slope, const std::function<PetscErrorCode()> &take);
  /// The last slope and the step that a checkpoint has held. The first is null if it had none.
  LastSlope::Restored restored() const;

  PetscErrorCode lastStep(KeptStep &step) override;
  void adopt(KeptStep step) override;

  PetscErrorCode interpolate(PetscReal time, Vec result);
  PetscErrorCode rollBack();
  /// Gives PETSc's stepper the stages of the last step, unless it has them.
  PetscErrorCode recoverStages();

private:
  enum class Source { None, Queue, Petsc, Checkpoint };

  void begin(Source source, KeptStep::Maker maker);
  PetscErrorCode copy(End end, Vec to) const;
  PetscErrorCode keep(Vec values, Owned<Vec> &copy) const;

  SolveContext _context;
  TS _ts;
  LastSlope &_slope;
  Source _source = Source::None;
  const StepQueue *_queue = nullptr;
  /// Of the queue's step it has only the maker. Of PETSc's, it is whole only if the outputs may ask for it.
  KeptStep _kept;
  bool _has_stages = false;
  PetscInt _size = 0;      ///< The solution had this size.
  Owned<Vec> _petscs_last; ///< PETSc's stepper has had the last call write to this.
};

} // namespace tsswept
