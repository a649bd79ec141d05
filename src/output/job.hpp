// The outputs remember this from one solve to the next.
#pragma once

#include "output/restart.hpp"
#include "output/series.hpp"
#include "output/stop.hpp"

#include <optional>
#include <set>

namespace tsswept {

/// A program may create a new TS for each solve. One that reads the same options again starts with a copy of this.
struct Job {
  SolveRecord solve;
  Moment end; ///< The last solve ended here.
  Restart restart;
  std::string restart_request; ///< This is the file that was last named for a restart, which a resume may override.
  std::string checkpoint_path; ///< The solves are counted for this file.
  /// These checkpoints have been looked for or written, and are not to be resumed from.
  std::set<std::string> known_checkpoints;
  std::optional<std::uint64_t> last_saved; ///< This is the fingerprint of the file at `checkpoint_path`.
  Series series;
  Stop stop;
  int idle_steps = 0;
  bool warned_of_idling = false;
};

} // namespace tsswept
