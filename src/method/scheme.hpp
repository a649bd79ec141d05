// A time step as a list of levels. Each evaluates the right-hand side once and adds it to all that will need it, so no
// slope is kept, and what a point carries between levels is a few registers.
#pragma once

#include "plan/box.hpp"

#include <petscsys.h>

#include <algorithm>
#include <optional>
#include <vector>

namespace tsswept {

/// Names an array: a register if it is 0 or above.
enum Slot : int { level_input = -1, level_output = -2 };

/// target = source_weight * source + input_weight * level_input + dt * slope_weight * slope
///
/// With a first_weight it is a stage of a recurrence instead, whose source is the register `change`:
///   change = source_weight * change + input_weight * (level_input - start) + first_weight * first_slope
///            + dt * slope_weight * slope
///   target = level_input + change
struct Update {
  enum RecurrenceRegister : int { start, first_slope, change };

  int target, source;
  PetscReal slope_weight;
  PetscReal source_weight = 1, input_weight = 0;
  std::optional<PetscReal> first_weight{};

  bool recurs() const { return first_weight.has_value(); }
  bool isWeighted() const { return source_weight != 1 || input_weight != 0; }
};

struct Level {
  PetscReal time = 0;          ///< This is a fraction of the step.
  std::vector<Update> updates; ///< None overwrites what a later one reads.
  std::vector<int> carried;    ///< Later levels read these registers.
};

struct Scheme {
  std::vector<Level> levels;
  /// If the first slope of a step is the last of the step before: what to do with it. The last level then has the new
  /// solution as its input, and goes on with these updates.
  std::vector<Update> opening;
  int registers = 0;
  int embedded = -1; ///< This register ends the step with the lower-order solution.

  /// Tells whether the values that a level is given also enter its updates, or are the solution.
  bool needsInput(int level) const {
    const auto reads = [](const Update &update) {
      return update.source == level_input || update.input_weight != 0 || update.recurs();
    };
    const std::vector<Update> &updates = levels[level].updates;
    return std::any_of(updates.begin(), updates.end(), reads) ||
           (reusesLastSlope() && &levels[level] == &levels.back());
  }
  Index levelsPerStep() const { return static_cast<Index>(levels.size()); }
  bool reusesLastSlope() const { return !opening.empty(); }
  /// Tells whether a call at this fraction of the step gives a better slope for its end than one before it at `best`.
  static bool isLater(double time, double best) { return time >= std::max(best - 1e-5, 0.75); }
  /// The level with the best such slope, or -1 if none lies near the end.
  int lateLevel() const {
    int late = -1;
    for (int level = 0; level < static_cast<int>(levels.size()); level++)
      if (isLater(levels[level].time, late < 0 ? 0 : levels[late].time)) late = level;
    return reusesLastSlope() ? static_cast<int>(levels.size()) - 1 : late;
  }
  /// This is for one value.
  double flopsPerStep() const {
    std::size_t updates = opening.size();
    for (const Level &level : levels) updates += level.updates.size();
    return static_cast<double>(2 * updates + (recurs() ? 7 * levels.size() : 0));
  }
  /// Tells whether it is a stabilised method's, whose number of levels changes from run to run.
  bool recurs() const { return !levels[0].updates.empty() && levels[0].updates[0].recurs(); }
  /// Tells whether the levels' function writes the next values itself.
  bool isSubsteps() const { return levels[0].updates.empty() && !reusesLastSlope(); }
};

struct Tableau {
  PetscInt stages;
  const PetscReal *A, *b, *c;
  const PetscReal *embedded; ///< It is null if there is no error estimate.
  bool first_same_as_last;
};

Scheme rungeKutta(const Tableau &tableau);
Scheme forwardEuler();
/// Ketcheson's low-storage strong-stability-preserving methods, as in TSSSP.
Scheme sspSecondOrder(int stages);
Scheme sspThirdOrder(int root_of_stages);
Scheme sspFourthOrder();

/// Levels whose function writes the next values itself.
inline Scheme substeps(std::size_t count) { return {std::vector<Level>(count), {}, 0}; }

} // namespace tsswept
