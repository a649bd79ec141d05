// Finds out what a callback does with some variables, by making a run's calls again in several orders.
//
// The calls get states that the run never had, and the variables are set back again and again. So all of it happens in
// a copy of the process.
#pragma once

#include "callback/rhs.hpp"
#include "system/variable.hpp"

namespace tsswept {

/// The later ones ask for more care.
enum class Use : char {
  None,     ///< The callback does not write it, or not the same each time, as with a timer.
  Passing,  ///< It is work space, counts the calls, or follows the time.
  Borrowed, ///< The same, but only other ranks' points write it, as they do a probe's value. It must be set back.
  Mark,     ///< Some calls set it, and it stays so, as a flag does. A monitor could see that too soon.
  Record,   ///< It is a mark that any state may set anew, as with a running maximum. A monitor may reset it.
  History,  ///< It is right only after PETSc's very calls, as is a sum, a time of arrival or a receiver's trace.
  Lost      ///< It is a history that cannot be set back, since it has come with allocations.
};

/// A pattern for invented states. It lies between a half and 1, and differs between neighbours.
inline PetscReal roughnessAt(const Extents &p, Index component) {
  return static_cast<PetscReal>(8 + ((3 * p[0] + 5 * p[1] + p[2] + component) & 7)) / 15;
}

/// Calls that have been made, on the home block and on boxes around it.
struct Stretch {
  std::vector<Instant> instants;
  View first, last; ///< The first and the last have had these states, which are ghosted.
  bool ahead;       ///< A monitor has yet to see some of their steps.
  /// The callback remembers its calls, as with a cursor, and so has gone wrong in one that went back to the first.
  bool remembers = false;
};

/// Gives one use for each variable, or none if the copy fails. Unless it `provokes`, the states stay between the first
/// and the last. The Rhs must have a session.
std::vector<Use> findUses(const std::vector<Variable> &variables, Rhs &rhs, const Engine &engine,
                          const Stretch &stretch, bool provokes);

} // namespace tsswept
