// Watches some of the program's variables for a flag or a null pointer that flips, and for any other change.
#pragma once

#include "petsc/registration.hpp"
#include "system/variable.hpp"

#include <cstdint>
#include <memory>
#include <vector>

namespace tsswept {

class Flags {
public:
  virtual ~Flags() = default;

  /// These three come in this order, within TSStep(). A call of the callback lies between the last two, and what that
  /// changes again is a counter or work space. Without a `suspicion`, a flip may be reported only once.
  virtual void look() = 0;
  virtual void noteChanges() = 0;
  virtual bool haveFlipped(bool suspicion) = 0;
  /// Appends those that have changed since the look.
  virtual void addChanged(const Wanted &wanted, std::vector<Variable> &variables) const = 0;
  /// Lets go of whatever the look holds of the program's.
  virtual void forget() {}
  /// Tells whether the variables are certainly the program's, and not some library's.
  virtual bool areThePrograms() const { return true; }
  /// This changes with any of them, and takes the place of the last look.
  virtual std::uint64_t digest() = 0;

  // These are for a copy of the process, once flags have flipped.

  /// Undoes what has changed for good, and tells whether that was possible.
  virtual bool setBack() = 0;
  virtual bool haveFlippedAgain() const = 0;
  /// Tells whether work space that came with the first flip was smaller than what has come with the second.
  virtual bool haveGrown() const = 0;
};

/// The static variables of the program and of the callback's library, the program's stack, and the contexts of the
/// callback, the TS and the DM.
std::unique_ptr<Flags> flagsInPlainSight(TS ts, const Registration &registration);
/// The small blocks on the heap that those static variables and contexts lead to. A pointer that has outlived its block
/// may lead anywhere.
std::unique_ptr<Flags> flagsBehindPointers(TS ts, const Registration &registration);
bool isPythons(const Registration &registration);
/// What a callback in Python refers to. It is null for any other.
std::unique_ptr<Flags> flagsInPython(const Registration &registration);

} // namespace tsswept
