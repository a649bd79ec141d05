// The Vecs in which a callback keeps something from one call to a later one, such as a maximum at each point.
//
// What a call on a box writes to a Vec does not reach the program's. That does no harm only if the last call writes it
// all again.
#pragma once

#include "equation/replica.hpp"
#include "petsc/vec_contents.hpp"

#include <functional>
#include <set>

namespace tsswept {

/// The mask must be off. The answers are this rank's own.
class KeptVecs {
public:
  explicit KeptVecs(const std::vector<Replica> &replicas) : _replicas(replicas) {}

  /// Makes the very first call, and saves the Vecs that it has opened for writing.
  PetscErrorCode saveAfter(const std::function<PetscErrorCode()> &first_call);
  /// Saves those that have a replica.
  void save();
  void undo() const;

  /// Tells whether any has changed since, on a box or in an ordinary call. Those that have passed a search count only
  /// if that is to be `thorough`.
  bool haveChanged(bool thorough) const;
  /// Gives a Vec that depends on other calls than the last, or null. `last_call` makes that again, as an ordinary one.
  /// If all calls have been on the home block and `in_order`, it is enough that a repeat changes nothing.
  PetscErrorCode search(const std::function<PetscErrorCode()> &last_call, bool in_order, Vec &found);

private:
  std::vector<PetscScalar *> changedOnlyOnBoxes(const Replica &replica) const;
  bool hasChanged(const Replica &replica) const;

  const std::vector<Replica> &_replicas;
  VecContents _contents;
  std::set<PetscObjectId> _passed;
};

} // namespace tsswept
