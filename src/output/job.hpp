// What lasts from one solve to the next: the files, the restart, and the request to stop.
#pragma once

#include "output/frames.hpp"
#include "output/restart.hpp"
#include "output/stop.hpp"

#include <optional>
#include <set>

namespace tsswept {

/// A program may create a new TS for each solve. One that reads the same options again starts with a copy of this.
class Job {
public:
  /// A call of the program's asks anew for what has been done already, whereas an option that is read again does not.
  enum class Anew { Nothing, Restart, Resume, Stop };

  /// `options` stands for the options that a TS is about to read. If an earlier TS has read the very same ones, `job`
  /// carries on with its job.
  static void join(const std::shared_ptr<Job> &job, const OutputSettings &settings, const std::string &options,
                   bool read_before);
  void change(const OutputSettings &old, const OutputSettings &settings, Anew anew);
  /// Loads the checkpoint that the settings ask for, if any.
  PetscErrorCode prepare(TS ts, const OutputSettings &settings);
  bool knowsCheckpoint() const { return !_checkpoint_path.empty(); }
  /// The solve that begins goes on from the checkpoint of the restart.
  void takeUp(const OutputSettings &settings);
  /// Writes what is due. The frames come first, since a restart takes those up to its checkpoint as written.
  PetscErrorCode write(const Visit &visit, const OutputSettings &settings, const StepMemory &memory, Stepper &stepper);
  /// Takes the series back to the last finite step of a solve that has blown up, and saves that beside the checkpoints.
  /// It gives the name, if any.
  PetscErrorCode saveLastFinite(TS ts, const OutputSettings &settings, std::string &path);

  bool solving = false; ///< The monitor has seen the first step of a solve, and not yet its last.
  SolveRecord solve;
  Endings endings;
  StepSizes sizes;
  Moment end; ///< The last solve ended here.
  Restart restart;
  Frames frames;
  Stop stop;
  int idle_steps = 0;
  bool warned_of_idling = false;

private:
  void startFrom(const std::string &path);
  PetscErrorCode describe(TS ts, Checkpoint &checkpoint, bool &finite) const;
  PetscErrorCode save(TS ts, const OutputSettings &settings, const StepMemory &memory, Stepper &stepper);

  bool _joined = false;         ///< Another TS has begun it.
  std::string _restart_request; ///< This is the file that was last named for a restart, which a resume may override.
  std::string _checkpoint_path; ///< The solves are counted for this file.
  /// These checkpoints have been looked for or written, and are not to be resumed from.
  std::set<std::string> _known_checkpoints;
  std::optional<std::uint64_t> _last_saved; ///< This is the fingerprint of the file at `_checkpoint_path`.
};

} // namespace tsswept
