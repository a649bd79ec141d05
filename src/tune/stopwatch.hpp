// Times a solve, and tells the library's part of it from the program's.
#pragma once

#include "petsc/compat.hpp"

namespace tsswept {

class Stopwatch {
public:
  /// These enclose the library's part of a TSStep().
  void start() {
    _started = MPI_Wtime();
    if (_stopped > 0) _between += _started - _stopped;
  }
  void stop() {
    _stopped = MPI_Wtime();
    _within += _stopped - _started;
  }
  /// The steps that follow are not timed.
  void pause() { _stopped = 0; }

  double total() const { return _within + _between; }
  /// Monitors and hooks have taken this long.
  double between() const { return _between; }

private:
  double _started = 0, _stopped = 0, _within = 0, _between = 0;
};

} // namespace tsswept
