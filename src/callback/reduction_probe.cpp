#include "callback/reduction_probe.hpp"

#include "petsc/python.hpp"
#include "petsc/quiet_floats.hpp"
#include "petsc/time_loop.hpp"
#include "system/child.hpp"

#include <cmath>

namespace tsswept {
namespace {

using Invention = Reductions::Invention;

/// A callback may well end with an error at an absurd value, so each list gets milder.
constexpr std::array<Invention, 4> larger{{{2, 1e15}, {2, 1e3}, {2, 1}, {1.01, 1e-12}}};
constexpr std::array<Invention, 4> smaller{{{0, -1e15}, {1e-9, 0}, {0.5, 0}, {0.99, 0}}};

struct Outcome {
  enum { Failed, Refused, Completed } end = Failed;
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

  Outcome rehearse(const Invention &invention, KeepAlive keep_alive) const {
    Outcome outcome{Outcome::Completed};
    const auto add = [&](std::uint64_t digest) { outcome.digest = 1000003 * outcome.digest + digest; };
    hasPrinted();
    rhs.expectCrashes(true);
    for (const Instant &instant : instants) {
      for (const PetscInt later : {0, 1}) {
        keep_alive();
        View slope;
        rhs.finding = {};
        rhs.reductions.invention = later ? Invention{} : invention;
        (void)rhs.evaluate(home, stepsLater(instant, later), state, slope);
        if (rhs.finding && !isNeed(rhs.finding.fault))
          return {isFailure(rhs.finding.fault) ? Outcome::Failed : Outcome::Refused};
        forEachRow(slope.data ? home : Box{}, [&](const Extents &first) {
          const std::size_t bytes = home[0].size() * slope.width * sizeof(PetscScalar);
          add(std::hash<std::string_view>()({reinterpret_cast<const char *>(slope.at(first)), bytes}));
        });
      }
      add(latches.digest());
    }
    outcome.printed = hasPrinted();
    return outcome;
  }

  /// Nothing is allocated here, so all copies start alike.
  Outcome outcomeOf(const Invention &invention) const {
    Outcome outcome;
    const auto work = [&](KeepAlive keep_alive) { outcome = rehearse(invention, keep_alive); };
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
  for (const auto &inventions : {larger, smaller}) {
    Outcome outcome;
    for (const Invention &invention : inventions)
      if (outcome.end == Outcome::Failed) outcome = experiment.outcomeOf(invention);
    if (outcome.end != Outcome::Completed || outcome.printed || outcome.digest != honest.digest)
      return ReductionUse::Some;
  }
  return ReductionUse::None;
}

} // namespace tsswept
