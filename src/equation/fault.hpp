// What can stand in the way of evaluating a right-hand side on boxes.
#pragma once

#include "petsc/compat.hpp"
#include "plan/box.hpp"

#include <cstdio>

namespace tsswept {

/// Where several are found, the earliest in this list counts: the later ones are often its effects.
/// callback/reasons.cpp says what each means.
enum class Fault {
  None,
  // The problem itself is in the way.
  NoDM,
  NotDMDA,
  UnusualDMDA,
  Twist,
  VecType,
  Matrix,
  Unwatchable,
  TooNarrow,
  Inexact,
  // The callback has done on a box what it does only once, so the right answer is lost.
  SetsUpOnBox,
  SetsUpSolver,
  SetsUpPlainData,
  CutShort,
  Drifts,
  LosesHistory,
  CountsCalls,
  // It does what no box can offer.
  FillsNowAndThen,
  ChangesTS,
  ChangesState,
  ReadsSolution,
  UsesReduction,
  LimitDiffers,
  Unimitated,
  OtherGrid,
  OtherWalls,
  Collective,
  OwnExchange,
  ForeignScatter,
  // It needs something that can be provided. The steps are then tried again.
  NewCoordinates,
  KeepsVec,
  NewVec,
  ConesDiffer,
  Wider,
  Exchanges,
  Reduces,
  ChangesItsCopy,
  // The run must end before the step in which it begins to write to a Vec, lest a monitor see that too soon.
  BeginsToWrite,
  Remembers,
  // It fails, or its values differ.
  FailsAtHome,
  Unwritten,
  CachedBounds,
  OverrunsArray,
  Unrepeatable,
  KeptWorkSpace,
  AcrossSeam,
  FailsOnBox,
  Crashes,
  BlockWide,
  Recurrence,
  BlockArray,
  Differs,
  // Its values are right, but not what it leaves in the program.
  KeepsHistory,
  KeepsVecHistory,
  // That is right only if no monitor sees it too soon.
  KeepsRecord,
  LeavesMark,
  Count
};

inline bool losesAnswer(Fault fault) { return fault >= Fault::SetsUpOnBox && fault <= Fault::CountsCalls; }
inline bool isRefusal(Fault fault) {
  return fault == Fault::Unimitated || fault == Fault::Collective || fault == Fault::OwnExchange;
}
inline bool isFailure(Fault fault) {
  return fault == Fault::FailsAtHome || fault == Fault::FailsOnBox || fault == Fault::Crashes;
}
/// Such a fault does not tell its own cause.
inline bool isSymptom(Fault fault) { return fault >= Fault::FailsAtHome && fault <= Fault::Differs; }
/// The callback relies on how PETSc's stepper treats U, F or the TS.
inline bool needsPetsc(Fault fault) {
  return (fault >= Fault::ChangesTS && fault <= Fault::ReadsSolution) || fault == Fault::Unwritten;
}
/// A run that ends before it may do without.
inline bool canBePutOff(Fault fault) { return isFailure(fault) || fault == Fault::BeginsToWrite; }
inline bool isNeed(Fault fault) { return fault >= Fault::NewCoordinates && fault <= Fault::ChangesItsCopy; }

/// A fault and where it showed. It is plain data, to be sent as bytes.
struct Finding {
  Fault fault = Fault::None;
  PetscInt step = 0;
  int rank = 0;
  int component = -1; ///< If values differ, they do so in this component of `point`.
  Extents point{};
  std::array<char, 160> subject{}; ///< This names a Vec, DM or function, or quotes an error.

  Finding() = default;
  explicit Finding(Fault fault, PetscInt step = 0, const char *name = "") : fault(fault), step(step) {
    (void)std::snprintf(subject.data(), subject.size(), "%s", name);
  }
  explicit operator bool() const { return fault != Fault::None; }
  /// Keeps whichever of the two counts.
  void merge(const Finding &other) {
    if (other && (!*this || other.fault < fault)) *this = other;
  }
};

} // namespace tsswept
