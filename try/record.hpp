// What one rank notes about one TS. tsswept_try/record.py reads the files.
#pragma once

#include "latency.h"
#include "magnitudes.hpp"

#include <chrono>
#include <map>
#include <set>
#include <utility>
#include <vector>

namespace tsswept_try {

using Clock = std::chrono::steady_clock;
inline double secondsSince(Clock::time_point start) {
  return std::chrono::duration<double>(Clock::now() - start).count();
}

/// The time that a step has reached, and the length that it proposes for the next.
struct Step {
  PetscReal time, next_dt;
};

/// A *call* is a TSSolve() or a TSStep() that the program makes itself.
class Record {
public:
  /// The names of the files begin with `stem`.
  explicit Record(std::string stem) : _stem(std::move(stem)) {}

  /// `u` is the Vec given to TSSolve(), or null.
  PetscErrorCode beginCall(TS ts, Vec u);
  PetscErrorCode endCall(TS ts, Vec u, bool is_solve, double seconds);
  /// Takes the place of endCall(), and passes the error on.
  PetscErrorCode fail(PetscErrorCode error);
  /// These enclose a TSStep(), in which TSSWEPT may take many steps of equal length if nobody watches them.
  PetscErrorCode beginSteps(TS ts);
  PetscErrorCode endSteps(TS ts);
  bool isSwept() const { return _type == TSSWEPT; }
  std::size_t controlledSteps() const { return _controlled.size(); }

  /// Brings the files up to date, and frees the copy of the last solution.
  void write(const Advice &advice);
  /// Gives the controlled steps that another run has written under `stem`.
  static std::vector<Step> readSteps(const std::string &stem);

private:
  PetscErrorCode noteRequest(TS ts);
  PetscErrorCode noteMethod(TS ts);
  PetscErrorCode noteOutputs(TS ts);
  PetscErrorCode noteSchedule(TS ts);
  void writeSolution();

  std::string _stem, _type;
  std::string _departure; ///< what makes a swept TS take other steps than PETSc's stepper would
  std::string _failure;   ///< of the last call
  long _calls = 0;
  double _seconds = 0, _atol = 0, _rtol = 0;
  bool _adaptive = false, _any_schedule = false;
  PetscInt64 _steps = 0, _steps_in_call = 0; ///< only the calls that succeed add to the former
  PetscInt _first_step = 0;                  ///< of the present TSStep()
  PetscReal _first_time = 0, _last_time = 0;
  std::vector<Step> _controlled;  ///< the steps that were taken under error control
  std::set<std::string> _outputs; ///< the files that only TSSWEPT writes

  Magnitudes _magnitudes;
  std::vector<double> _solution; ///< the local values after the last call, until they are written
  bool _solution_is_new = false;

  std::map<std::pair<std::string, std::string>, PetscInt> _depths; ///< by schedule and reason
  TryDelays _delays{}, _delays_before{};                           ///< within all calls, and before the present one
};

} // namespace tsswept_try
