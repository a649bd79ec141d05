// The kernel of a run of substeps that are all lambdas. During the run their values lie where an ArrayPlan says, so a
// value that a substep hands on is not copied, and one that nobody reads is not sent.
#pragma once

#include "equation/lambda.hpp"
#include "method/array_plan.hpp"
#include "method/stage_kernel.hpp"

namespace tsswept {

class LambdaSubsteps : public StageKernel, public Equation {
public:
  LambdaSubsteps(Engine &engine, const Scheme &scheme, const Grid &grid, std::vector<Compiled> substeps,
                 const std::vector<Replica> &coefficients);
  /// This is collective. Finds what the substeps read. That may call them, so it takes the step from the engine's
  /// values, which it spoils.
  PetscErrorCode setUp(const Instant &now);

  void begin(const Run &run, const Choice &choice, BoxFunction &function, Recorder *recorder) override;
  bool advance(const Task &task) noexcept override;
  const std::vector<View> &values(Index level, const std::vector<View> &) const override {
    return viewsAt(level).around;
  }
  const std::vector<View> &state(Index level) const override { return viewsAt(level).carried; }
  bool alike(Index level, Index later) const override { return _stage_after[level] == _stage_after[later]; }
  PetscErrorCode retake(PetscInt step, View &again) override;
  PointSize pointSize() const override;
  Index scalarsPerPoint() const override { return _plan->arrays() - ArrayPlan::first_free; }
  Index mostScalarsSent() const override { return _substeps.front()->fields; }

  /// Gives those of the first substep's results that it computes and that belong to the solution.
  PetscErrorCode evaluate(const Box &box, const Instant &instant, const View &values, View &result) override;

private:
  struct Views {
    std::vector<View> around, carried;
  };
  const Views &viewsAt(Index level) const { return _views[_stage_after[level]]; }
  void plan(std::vector<detail::Usage> usages);
  void planLevels(Index levels);
  void load(PetscInt step, const View &values, const Box &box);
  PetscErrorCode call(const ArrayPlan::Stage &stage, const Box &box, const Instant &instant);
  void store(const ArrayPlan::Stage &stage, const View &to, const Box &box) const;

  const Grid &_grid;
  std::vector<Compiled> _substeps;
  LambdaCall _call;
  std::optional<ArrayPlan> _plan;
  std::vector<int> _stage_after;
  std::vector<Field> _arrays;
  std::vector<detail::Usage> *_usages = nullptr; ///< They are being found.
  bool _retaking = false;
  std::vector<Views> _views; ///< There is an entry for each stage of the plan.
};

} // namespace tsswept
