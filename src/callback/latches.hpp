// Finds out whether a callback has set something up while it was called on boxes, and whether that matters.
//
// Plain data that it fills at their first use then describe a box, and are wrong for good. No later call can tell them
// from data of the rank's block. But such a set-up is done under a flag of the program's, which can be seen to have
// flipped. Most such latches are harmless: a message has been printed, or a table of the whole grid has been built. So
// they are set back and the callback flips them again, on the home block. That happens in a copy of the process, so
// that the program does nothing twice.
#pragma once

#include "callback/flags.hpp"
#include "callback/rhs.hpp"

namespace tsswept {

class Latches {
public:
  Latches(TS ts, const Registration &registration);

  /// This comes before calls on boxes, within TSStep(). It does nothing unless the last look has been forgotten.
  /// Calls on the home block, in the order of time, may flip what they like, and need it for `changes_only`.
  void look(bool changes_only);
  /// The program has had its turn, or calls on the home block have.
  void forget();

  /// Tells whether a flag has flipped since that look, and stays so through `call`. Without a `suspicion`, only the
  /// first few flips are reported.
  bool haveFlipped(bool suspicion, Rhs &rhs, const std::function<void()> &call);

  struct Calls {
    Instant earlier; ///< A call at this instant, on this state, has come before the flips.
    View earlier_state;
    std::vector<Instant> instants; ///< They have come at one of these, on a state like this one.
    View state;
  };
  /// Tells whether the callback would now give another F, had those flags flipped on the home block, or whether the
  /// call that flips them gives an F of its own. If they cannot be flipped again, a `suspicion` decides. This needs a
  /// session of the Rhs.
  bool matter(bool suspicion, Rhs &rhs, const Box &home, const Calls &calls);

  /// The variables that have changed since the look. With `in_plain_sight`, none is behind a pointer.
  std::vector<Variable> changed(const Wanted &wanted, bool in_plain_sight = false) const;

  /// Tells whether `call` changes any variable at all. The last look is forgotten.
  bool changeWith(const std::function<void()> &call);
  /// This changes with any variable that is watched, also behind pointers. The last look is forgotten.
  std::uint64_t digest();

private:
  struct Watched {
    std::unique_ptr<Flags> flags;
    int reports_left; ///< Work space can look like a new latch in every run, and each report costs a process.
    bool flipped = false;
  };

  std::vector<Watched> _watched;
  bool _has_looked = false, _heeds_flips = false;
};

} // namespace tsswept
