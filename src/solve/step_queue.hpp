// The steps of one solve: has runs of equal steps computed, plain or on boxes, and hands them to TSSolve().
#pragma once

#include "guard/guard.hpp"
#include "plain/plain_step.hpp"
#include "solve/finite_watch.hpp"
#include "solve/last_slope.hpp"
#include "solve/run_planner.hpp"
#include "tune/race.hpp"

namespace tsswept {

enum class End { Before, After };

/// The means to take steps, which outlive a solve. There is a workspace or a plain step, or both.
struct Means {
  explicit Means(Scheme scheme) : scheme(std::move(scheme)) {}
  Means(const Means &) = delete;

  Scheme scheme;                         ///< The others refer to it.
  std::optional<StageController> stages; ///< Only a stabilised method has one. It changes the scheme between runs.
  std::unique_ptr<Workspace> workspace;
  std::unique_ptr<Guard> guard;     ///< It comes with the workspace.
  std::unique_ptr<PlainStep> plain; ///< Only a callback has one, or a stabilised method without a workspace.
  std::optional<Race> race;         ///< Unless the user has chosen, this decides between the two.
  std::optional<bool> counts_calls; ///< The verdict on the last run has said this.
  const char *why_plain = nullptr;  ///< Boxes have not been tried, for this reason.
  bool new_solve = false;           ///< The guard has yet to be told of it.
};

/// All functions that return an error code are collective.
class StepQueue {
public:
  StepQueue(const SolveContext &context, Means &means, LastSlope &slope, FiniteWatch &finite, Problem::Adaptor adaptor,
            bool in_solve);

  /// Takes note of what the program has done since the last step, and drops the steps that this makes void.
  PetscErrorCode catchUp();
  /// Advances the TS to the next step that anyone sees. If there is an obstacle, or the FiniteWatch has failed, the TS
  /// is as it was.
  PetscErrorCode step(Obstacle &obstacle);

  /// Copies the solution before or after the last step.
  PetscErrorCode copyLastStep(End end, Vec to) const;
  /// Gives nothing if its start has not been kept. This makes no call of the right-hand side.
  PetscErrorCode describeLastStep(KeptStep &step) const;
  Instant lastStep() const { return _run.instant(_means.scheme, (_position - 1) * levelsPerStep() + 1); }
  /// Gives the slope that the last step took over from the one before, which ended with `start`; or else null.
  PetscErrorCode reusedSlope(Vec start, Owned<Vec> &slope) const;
  bool mustKeepSteps() const { return !_stops.empty() && !_verdict.irreversible.empty(); }

private:
  /// What must still hold for the rest of a run to be valid.
  struct Premises {
    Clock clock{};
    Vec solution = nullptr;
    TSExactFinalTimeOption final_time = TS_EXACTFINALTIME_UNSPECIFIED;
    std::array<double, 9> bounds{}; ///< They bound the error, dt, the stages and the time between files.
    PetscInt next_stop = 0;
    bool every_step = false;

    bool operator==(const Premises &other) const;
  };
  Premises premises(PetscInt step) const;

  Clock now() const { return Clock::of(_ts); }
  Index levelsPerStep() const { return _means.scheme.levelsPerStep(); }
  bool hasStartOfLastStep() const;
  PetscErrorCode copyStep(PetscInt step, Vec to) const;
  PetscErrorCode copySlope(std::size_t which, Owned<Vec> &to) const;
  StageController::CopyStep stepCopier() const {
    return [this](PetscInt step, Vec to) { return copyStep(step, to); };
  }
  bool isVisit(PetscInt step) const { return _context.observers.nextVisit(step - 1) == step; }
  bool restarts() const;
  PetscErrorCode requireReversible() const;
  PetscErrorCode dropSteps();

  PetscErrorCode chooseMeans(PetscInt &most_steps, Workspace *&workspace);
  bool planLikeTheLast();
  PetscErrorCode takePlain(Vec first_slope, Obstacle &obstacle);
  PetscErrorCode attempt(PetscInt most_steps, Obstacle &obstacle);
  PetscErrorCode dealWithFailure(bool &alone);
  PetscErrorCode fill(bool alone, Obstacle &obstacle);
  PetscErrorCode findFirstSlope();
  PetscErrorCode keepLastSlope();
  PetscErrorCode moveOn(PetscInt before);
  PetscErrorCode handOut();

  SolveContext _context;
  TS _ts;
  Means &_means;
  LastSlope &_slope;
  RunPlanner _planner;
  StepController _controller;
  FiniteWatch &_finite;
  PetscInt _look_interval;
  Premises _left;            ///< The last step has left these.
  bool _has_premises = true; ///< Plain steps of fixed length rest on none.
  bool _has_stepped = false;
  bool _program_has_run = true; ///< It has had its turn since the last step.

  // These describe the present run. Steps count from its start.
  Run _run;
  Verdict _verdict;
  bool _plain = false;
  Schedule _schedule = Schedule::Classic;
  std::deque<PetscInt> _stops; ///< These steps are still to be handed out.
  PetscInt _position = 0;      ///< This step was handed out last.
  bool _fails = false; ///< The step after the last stop is not finite, or misses the tolerance or the CFL limit.
};

} // namespace tsswept
