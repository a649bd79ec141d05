// The steps of one solve on boxes: decides on runs of equal steps, has them computed, and hands them to TSSolve().
#pragma once

#include "solve/finite_watch.hpp"
#include "solve/lookahead.hpp"
#include "solve/problem.hpp"
#include "solve/run_control.hpp"

#include <deque>

namespace tsswept {

struct Swept;

/// Of a step.
enum class End { Before, After };

/// The last slope of a step, for methods that begin the next step with it. As in TSRK, it outlives a solve.
struct LastSlope {
  Owned<Vec> vec;
  bool valid = false;
  Owned<Vec> used; ///< the one that began the last run
};

/// All functions that return an error code are collective.
class Runner {
public:
  Runner(TS ts, Swept &swept, Sweeper &sweeper, LastSlope &slope, Problem::Adaptor adaptor, bool in_solve);

  /// Takes note of what the program has done since the last step, and drops the steps that this makes void.
  PetscErrorCode catchUp();
  /// Advances the TS to the next step that anyone sees. After a fault, the TS is as it was.
  PetscErrorCode step(Fault &fault);
  /// Copies the solution before or after the last step.
  PetscErrorCode copyLastStep(End end, Vec to) const;
  Instant lastStep() const {
    return {_run.first_step + _position - 1, 0, _run.times[_position - 1], _run.dt, _run.times[_position]};
  }
  /// The slope that the last step began with, if that may stem from before a change of the equation; else null.
  Vec reusedSlope() const { return _slope.valid && _run.steps() == 1 ? _slope.used.get() : nullptr; }
  /// Of the step that the adaptor is asked about.
  PetscReal error() const { return _error; }

private:
  /// What must still hold for the rest of a run to be valid.
  struct Situation {
    Clock clock{};
    Vec solution = nullptr;
    TSExactFinalTimeOption final_time = TS_EXACTFINALTIME_UNSPECIFIED;
    std::array<PetscReal, 4> bounds{}; ///< on the error and on dt
    PetscInt next_stop = 0;
    bool every_step = false;
    bool operator==(const Situation &other) const;
  };
  Situation situation(PetscInt step) const;

  bool errorControl() const { return _adaptor != Problem::Adaptor::Fixed; }
  const char *whySingleSteps() const;
  bool restarts() const;
  PetscInt mostKeptSteps() const;
  PetscInt mostUnseenSteps() const;
  void planRun(PetscInt most_steps);
  std::deque<PetscInt> stopsWithin(PetscInt steps) const;
  PetscErrorCode makeRequest(Request &request);
  PetscErrorCode computeRun(PetscInt most_steps, Outcome &outcome);
  PetscErrorCode computeFixedSteps(Outcome &outcome);
  PetscErrorCode computeControlledSteps(Outcome &outcome);
  PetscErrorCode askAdaptor(PetscInt step, PetscReal least_dt, PetscReal most_dt, PetscBool &accept);
  PetscErrorCode handOut();

  TS _ts;
  Swept &_swept;
  Sweeper &_sweeper;
  LastSlope &_slope;
  Problem::Adaptor _adaptor;
  bool _in_solve;

  Lookahead _lookahead;
  RunControl _control;
  FiniteWatch _finite;
  Situation _left; ///< as the last step left it
  PetscInt _steps_handed_out = 0;
  PetscInt _last_checked; ///< up to this step, the right-hand side is known to have allowed boxes

  // The present run. Steps count from its start.
  Run _run;
  std::deque<PetscInt> _stops; ///< still to be handed out
  PetscInt _position = 0;      ///< last handed out
  bool _diverges = false;      ///< after the last stop
  std::vector<PetscReal> _errors;
  PetscReal _error = 0, _next_dt_bound = 0;
  std::optional<PetscReal> _chosen_dt; ///< if the adaptor has already accepted the run's only step
};

} // namespace tsswept
