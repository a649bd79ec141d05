// Decides which frames go into the time series, and opens it for them.
#pragma once

#include "output/series.hpp"
#include "output/settings.hpp"

namespace tsswept {

/// A call of the monitor.
struct Visit {
  TS ts;
  PetscInt step; ///< It is -1 for a solution that has been interpolated to the final time.
  PetscReal time;
  Vec solution;
  bool first, last; ///< These hold for the solve.
  bool stopped;     ///< The solve ends here only because it has been asked to stop.
};

/// The functions that return an error code are collective. It can be copied while the series is closed.
class Frames {
public:
  /// The series has yet to be taken back to this checkpoint. It is `precious` if a resume has found none of its own.
  void resumeFrom(const Checkpoint &checkpoint, bool precious) {
    series.close();
    _checkpoint = checkpoint;
    _precious = precious;
  }
  /// An earlier TS has begun the series.
  void inherit() { _inherited = true; }

  PetscErrorCode write(const Visit &visit, const OutputSettings &settings, Stepper &stepper);

  Series series;

private:
  PetscErrorCode open(TS ts, const OutputSettings &settings, const OutputGrid &grid, bool &goes_on);
  PetscErrorCode writeByInterval(const Visit &visit, PetscInt interval, const OutputGrid &grid, bool needs_frame);
  PetscErrorCode writeByPeriod(const Visit &visit, const Period &period, const OutputGrid &grid, Stepper &stepper);

  std::optional<Checkpoint> _checkpoint;
  bool _inherited = false, _precious = false;
};

} // namespace tsswept
