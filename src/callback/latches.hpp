// Finds out whether a callback has set something up while it was called on boxes.
//
// Plain data that it fills at their first use then describe a box, and are wrong for good. No later call can tell them
// from data of the rank's block. But such a set-up is done under a flag or a null pointer of the program's, and that
// can be seen to have flipped.
#pragma once

#include "petsc/registration.hpp"
#include "system/variables.hpp"

#include <cstdint>
#include <functional>
#include <set>

namespace tsswept {

/// Looks at the static variables of the program and of the callback's library, at the program's stack, and at the
/// contexts of the callback, the TS and the DM. In Python it looks at what the callback refers to.
class Latches {
public:
  Latches(TS ts, const Registration &registration);

  /// This comes before calls on boxes, within TSStep(). It does nothing unless the last look has been forgotten.
  void look();
  /// The program has had its turn, or calls on the home block have.
  void forget() { _before.clear(); }

  struct Change {
    volatile std::uint64_t *word; ///< In Python there is none, and the numbers are counts.
    std::uint64_t before, after;
    bool flips;
  };
  /// What has changed since that look, apart from what `call` changes again: that is a counter or work space. There is
  /// nothing unless a flag is among it. Without a `suspicion`, each flag is reported only once, and none in Python.
  std::vector<Change> lastingChanges(bool suspicion, const std::function<void()> &call);
  /// Tells whether `call` changes anything at all. The last look is forgotten.
  bool changeWith(const std::function<void()> &call);

private:
  std::vector<std::uint64_t> read() const;

  TS _ts;
  void *_context;
  bool _in_python;
  std::vector<Memory> _static, _watched;
  std::vector<std::uint64_t> _before;
  std::set<const volatile void *> _reported;
  int _patience = 16; ///< Work space can look like a new latch in every run.
};

} // namespace tsswept
