#include "callback/reduction_probe.hpp"

#include "callback/instants.hpp"
#include "engine/digest.hpp"
#include "petsc/events.hpp"
#include "system/changed_memory.hpp"
#include "system/child.hpp"
#include "system/python.hpp"

#include <utility>

namespace tsswept {
namespace {

using Invention = Reductions::Invention;

/// A callback may well end with an error at an absurd value, so each list gets milder.
constexpr std::array<Invention, 4> larger{{{2, 1e15}, {2, 1e3}, {2, 1}, {1.01, 1e-12}}};
constexpr std::array<Invention, 4> smaller{{{0, -1e15}, {1e-9, 0}, {0.5, 0}, {0.99, 0}}};
constexpr Invention honest;

/// These are for two calls in a row. The first must leave no trace, so one copy gets the second twice instead.
using Pair = std::array<Invention, 2>;
/// The first two end honestly. The others show a threshold whichever side of it the honest result lies on.
using Script = std::array<Pair, 4>;

struct Outcome {
  enum { Refused, Failed, Completed } end = Refused;
  double factor = 1; ///< The last call has had an invention with this.
  bool printed = false;
  std::uint64_t visible = 0; ///< This digest covers the slopes and the variables that the Latches watch.
  std::uint64_t all = 0;     ///< This one covers all memory, but only after some more honest calls.
};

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

  /// Makes the calls in two steps from this instant on, and moves it past them.
  void tryOut(const Pair &pair, Instant &instant, Outcome &outcome, KeepAlive keep_alive) const {
    const auto add = [&](std::uint64_t digest) { outcome.visible = 1000003 * outcome.visible + digest; };
    for (const Invention &invention : pair) {
      if (outcome.end != Outcome::Completed) return;
      View slope;
      keep_alive();
      rhs.finding = {};
      rhs.reductions.invention = invention;
      outcome.factor = invention.factor;
      (void)rhs.evaluate(home, std::exchange(instant, stepsLater(instant, 1)), state, slope);
      if (rhs.finding && !isNeed(rhs.finding.fault))
        outcome.end = isFailure(rhs.finding.fault) ? Outcome::Failed : Outcome::Refused;
      if (slope.data) add(hashOf(slope, home));
    }
    add(latches.digest());
  }

  Outcome rehearse(const Script &script, KeepAlive keep_alive) const {
    Outcome outcome{Outcome::Completed};
    Instant instant;
    stopLogging();
    hasPrinted();
    rhs.expects_crashes = true;
    for (const Instant &first : instants) {
      instant = first;
      for (const Pair &pair : {script[0], script[1]}) tryOut(pair, instant, outcome, keep_alive);
    }
    tryOut({honest, honest}, instant, outcome, keep_alive); // Freed memory gets other contents.
    if (pythonRuns()) wipeFreedNumbers();
    outcome.all = digestChangedMemory();
    for (const Pair &pair : {script[2], script[3]}) tryOut(pair, instant, outcome, keep_alive);
    outcome.printed = hasPrinted();
    return outcome;
  }

  /// Nothing is allocated here, so all copies start alike.
  Outcome outcomeOf(const Script &script) const {
    Outcome outcome;
    const auto work = [&](KeepAlive keep_alive) { outcome = rehearse(script, keep_alive); };
    workInACopy(&outcome, sizeof outcome, std::cref(work));
    return outcome;
  }
};

} // namespace

ReductionUse probeReductions(TS ts, Rhs &rhs, Latches &latches, const Box &home, const Instant &now,
                             const View &state) {
  constexpr PetscInt steps_at_the_end = 10;
  const PetscInt to_the_end = std::max<PetscInt>(stepsLeft(ts, now) - steps_at_the_end, 4);
  const Experiment experiment{rhs, latches, home, state, {now, stepsLater(now, to_the_end)}};
  bool asked_again = false;
  for (std::size_t up = 0, down = 0; up < larger.size() && down < smaller.size();) {
    const Invention more = larger[up], less = smaller[down];
    const Outcome tried = experiment.outcomeOf({{{more, honest}, {less, honest}, {less, more}, {more, less}}});
    if (tried.end == Outcome::Failed && tried.factor != 1) {
      (tried.factor > 1 ? up : down)++;
      continue;
    }
    if (tried.end != Outcome::Completed) return tried.factor == 1 ? ReductionUse::Unknown : ReductionUse::Some;
    const Outcome plain = experiment.outcomeOf({{{honest, honest}, {honest, honest}, {more, more}, {less, less}}});
    if (plain.end != Outcome::Completed || tried.printed || tried.visible != plain.visible) break;
    if (tried.all == plain.all) return ReductionUse::None;
    // Another thread of this process may have written something between the two copies.
    if (std::exchange(asked_again, true)) break;
  }
  return ReductionUse::Some;
}

} // namespace tsswept
