// The reasons for which a right-hand side cannot be evaluated on boxes.
#pragma once

namespace tsswept {

/// Where ranks find different faults, the earliest in this list is reported: the later ones are often its effects.
enum class Fault {
  None,
  NotDMDA,
  UnusualDMDA,
  Twist,
  VecType,
  Matrix,
  AddValues,
  Remembers,
  ChangesTS,
  ChangesState,
  SecondExchange,
  Reduction,
  Communicates,
  NeedsCoordinates,
  Unwritten,
  CachedBounds,
  FailsOnBox,
  Unrepeatable,
  RankData,
  Count
};

/// The cause and the remedy.
const char *explain(Fault fault);

} // namespace tsswept
