// The Jacobian of the right-hand side at one state, by differences of ordinary calls.
//
// It works on reals, in units of the largest size that each component has. The calls are made about a state that is
// moved a little towards the middle of each component's range, so that none of them sees a negative density, say.
#pragma once

#include "method/box_function.hpp"
#include "petsc/owned.hpp"

namespace tsswept {

/// All functions that return an error code are collective.
class Linearisation {
public:
  using Vector = std::vector<PetscReal>;
  /// No value differs from the state's by more than this part of its component's size.
  static constexpr PetscReal most_change = PETSC_SQRT_MACHINE_EPSILON;

  explicit Linearisation(TS ts) : _ts(ts) {}

  /// Finds the sizes of the components, and makes no call yet. The Vec must outlast the others.
  PetscErrorCode moveTo(const Instant &instant, Vec state);
  /// There is one for each real of a point. One that is zero everywhere has size 1.
  const Vector &sizes() const { return _sizes; }
  std::size_t length() const { return _centre.size(); }

  /// Gives the state less an earlier one.
  PetscErrorCode changeSince(Vec earlier, Vector &change) const;
  /// No entry of `vector` may exceed 1 in size. The two may be the same.
  PetscErrorCode multiply(const Vector &vector, Vector &product);
  /// Divides by the largest entry on any rank, unless that is 0. It is infinite if any is not finite.
  PetscErrorCode normalise(Vector &vector, PetscReal &largest) const;
  /// Leaves in the program's context what a call on the state itself would.
  PetscErrorCode callOnState();

  MPI_Comm comm() const { return commOf(_ts); }

private:
  PetscErrorCode call();
  /// Evaluates at the centre, plus a change in this direction if there is one.
  PetscErrorCode evaluate(const Vector *direction, Vector &result);

  TS _ts;
  Instant _instant;
  Vec _state = nullptr;
  Vector _sizes;
  Vector _units;          ///< Each value changes by up to this much.
  Vector _centre, _slope; ///< The second is taken at the first, when it is needed.
  bool _has_slope = false;
  Owned<Vec> _input, _output;
};

/// This is collective. Gives, for each component, its largest change between two states and its size in the second.
PetscErrorCode largestChanges(Vec before, Vec after, Linearisation::Vector &changes, Linearisation::Vector &sizes);

} // namespace tsswept
