// The steps of one solve on boxes: decides on runs of equal steps, has them computed, and hands them to TSSolve().
#pragma once

#include "solve/context.hpp"
#include "solve/finite_watch.hpp"
#include "solve/last_slope.hpp"
#include "solve/lookahead.hpp"
#include "solve/problem.hpp"
#include "solve/run_length.hpp"

#include <deque>

namespace tsswept {

enum class End { Before, After };

/// All functions that return an error code are collective.
class StepQueue {
public:
  StepQueue(const SolveContext &context, RunExecutor &executor, LastSlope &slope, Problem::Adaptor adaptor,
            bool in_solve);

  /// Takes note of what the program has done since the last step, and drops the steps that this makes void.
  PetscErrorCode catchUp();
  /// Advances the TS to the next step that anyone sees. If there is an obstacle, the TS is as it was.
  PetscErrorCode step(Finding &obstacle);
  /// Copies the solution before or after the last step.
  PetscErrorCode copyLastStep(End end, Vec to) const;
  Instant lastStep() const { return _run.instant(scheme(), (_position - 1) * kernel().levelsPerStep() + 1); }
  /// The slope that the last step began with, if that may stem from before a change of the equation; else null.
  Vec reusedSlope() const { return _run.steps() == 1 ? _slope.used() : nullptr; }

private:
  /// What must still hold for the rest of a run to be valid.
  struct Premises {
    Clock clock{};
    Vec solution = nullptr;
    TSExactFinalTimeOption final_time = TS_EXACTFINALTIME_UNSPECIFIED;
    std::array<PetscReal, 4> bounds{}; ///< They bound the error and dt.
    PetscInt next_stop = 0;
    bool every_step = false;
    bool operator==(const Premises &other) const;
  };
  Premises premises(PetscInt step) const;

  Clock now() const { return Clock::of(_ts); }
  StageKernel &kernel() const { return _executor.workspace.kernel(); }
  const Scheme &scheme() const { return kernel().scheme(); }
  bool errorControl() const { return _adaptor != Problem::Adaptor::Fixed; }

  // step_queue_planning.cpp
  const char *whySingleSteps() const;
  bool watchingIsDear() const;
  std::string whyHalo() const;
  PetscInt probationSteps() const;
  PetscInt mostKeptSteps() const;
  PetscInt mostUnseenSteps() const;
  PetscInt mostFixedSteps() const;
  void planRun(PetscInt most_steps);
  std::deque<PetscInt> stopsWithin(PetscInt steps) const;
  PetscErrorCode makeRequest(bool exact, Request &request);

  // step_queue_filling.cpp
  PetscErrorCode attemptRun(PetscInt most_steps, bool exact, Outcome &outcome);
  PetscErrorCode computeRun(PetscInt most_steps, Outcome &outcome);
  PetscErrorCode computeFixedSteps(Outcome &outcome);
  PetscErrorCode computeControlledSteps(Outcome &outcome);
  PetscErrorCode askAdaptor(PetscInt step, PetscReal least_dt, PetscReal most_dt, PetscBool &accept);

  // step_queue.cpp
  bool restarts() const;
  PetscErrorCode leaveLastCall();
  PetscErrorCode handOut();

  SolveContext _context;
  TS _ts;
  RunExecutor &_executor;
  LastSlope &_slope;
  Problem::Adaptor _adaptor;
  bool _in_solve;

  Lookahead _lookahead;
  RunLength _length_control;
  FiniteWatch _finite;
  Premises _left; ///< The last step has left these.
  PetscInt _steps_handed_out = 0;
  bool _watching_is_dear = false; ///< This is decided between runs only.
  PetscInt _probation_end;        ///< Up to this step, calls keep to the order of time.

  // The present run. Steps count from its start.
  Run _run;
  std::deque<PetscInt> _stops; ///< These steps are still to be handed out.
  PetscInt _position = 0;      ///< This step was handed out last.
  Choice _choice;
  bool _diverges = false; ///< The solution is not finite after the last stop.
  std::vector<PetscReal> _errors;
  PetscReal _next_dt_bound = 0;
  std::optional<PetscReal> _chosen_dt; ///< It is set if the adaptor has already accepted the only step.
};

} // namespace tsswept
