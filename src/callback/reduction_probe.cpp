#include "callback/reduction_probe.hpp"

#include "petsc/python.hpp"
#include "petsc/quiet_floats.hpp"
#include "petsc/time_loop.hpp"
#include "system/child.hpp"

#include <cmath>

namespace tsswept {
namespace {

using Invention = Reductions::Invention;

/// There is a larger result and a smaller one.
using Inventions = std::array<Invention, 2>;

/// A callback may well end with an error at an absurd value, so there are milder ones.
constexpr std::array<Inventions, 4> by_mildness{
    {{{{2, 1e15}, {0, -1e15}}}, {{{2, 1e3}, {1e-9, 0}}}, {{{2, 1}, {0.5, 0}}}, {{{1.01, 1e-12}, {0.99, 0}}}}};

struct Outcome {
  enum { Refused, Failed, Completed } end = Refused;
  std::size_t failed_with = 0; ///< This is a place among the inventions.
  bool printed = false;
  std::uint64_t digest = 0; ///< It covers the slopes and the program's variables.
};

Instant stepsLater(Instant instant, PetscInt steps) {
  instant.step += steps;
  instant.time = instant.start += static_cast<PetscReal>(steps) * instant.dt;
  instant.previous = instant.start - instant.dt;
  return instant;
}

PetscInt stepsLeft(TS ts, const Instant &now) {
  const QuietFloats quiet;
  return static_cast<PetscInt>(
      std::fmin(static_cast<double>(finalStep(ts) - now.step), (Clock::of(ts).max_time - now.start) / now.dt));
}

/// Tells whether anything has been written since the last time.
bool hasPrinted() {
  if (pythonRuns()) flushPythonOutput();
  (void)std::fflush(nullptr);
  return copyHasWritten();
}

struct Experiment {
  Rhs &rhs;
  Latches &latches;
  const Box &home;
  const View &state;
  std::array<Instant, 2> instants;

  /// Makes a call with the invented result, and then an honest one in the next step.
  void tryOut(const Invention &invention, const Instant &instant, Outcome &outcome) const {
    const auto add = [&](std::uint64_t digest) { outcome.digest = 1000003 * outcome.digest + digest; };
    for (const PetscInt later : {0, 1}) {
      View slope;
      rhs.finding = {};
      rhs.reductions.invention = later ? Invention{} : invention;
      (void)rhs.evaluate(home, stepsLater(instant, later), state, slope);
      if (rhs.finding && !isNeed(rhs.finding.fault)) {
        outcome.end = isFailure(rhs.finding.fault) ? Outcome::Failed : Outcome::Refused;
        return;
      }
      forEachRow(slope.data ? home : Box{}, [&](const Extents &first) {
        const std::size_t bytes = home[0].size() * slope.width * sizeof(PetscScalar);
        add(std::hash<std::string_view>()({reinterpret_cast<const char *>(slope.at(first)), bytes}));
      });
    }
    add(latches.digest());
  }

  Outcome rehearse(const Inventions &inventions, KeepAlive keep_alive) const {
    Outcome outcome{Outcome::Completed};
    hasPrinted();
    rhs.expectCrashes(true);
    for (const Instant &instant : instants)
      for (outcome.failed_with = 0; outcome.failed_with < inventions.size(); outcome.failed_with++) {
        keep_alive();
        tryOut(inventions[outcome.failed_with], instant, outcome);
        if (outcome.end != Outcome::Completed) return outcome;
      }
    outcome.printed = hasPrinted();
    return outcome;
  }

  /// Nothing is allocated here, so all copies start alike.
  Outcome outcomeOf(const Inventions &inventions) const {
    Outcome outcome;
    const auto work = [&](KeepAlive keep_alive) { outcome = rehearse(inventions, keep_alive); };
    workInACopy(&outcome, sizeof outcome, std::cref(work));
    return outcome;
  }
};

} // namespace

ReductionUse probeReductions(TS ts, Rhs &rhs, Latches &latches, const Box &home, const Instant &now,
                             const View &state) {
  const PetscInt to_the_end = std::max<PetscInt>(stepsLeft(ts, now) - 2, 2);
  const Experiment experiment{rhs, latches, home, state, {now, stepsLater(now, to_the_end)}};
  const Outcome honest = experiment.outcomeOf({});
  if (honest.end != Outcome::Completed) return ReductionUse::Unknown;
  if (honest.printed) return ReductionUse::Some;
  Outcome outcome{Outcome::Failed};
  for (std::array<std::size_t, 2> mildness{}; outcome.end == Outcome::Failed;) {
    outcome = experiment.outcomeOf({by_mildness[mildness[0]][0], by_mildness[mildness[1]][1]});
    if (outcome.end == Outcome::Failed && ++mildness[outcome.failed_with] == by_mildness.size()) break;
  }
  const bool same = outcome.end == Outcome::Completed && !outcome.printed && outcome.digest == honest.digest;
  return same ? ReductionUse::None : ReductionUse::Some;
}

} // namespace tsswept
