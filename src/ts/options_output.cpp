// Reads the options for series, checkpoints, restarts and stops.
#include "output/member.hpp"
#include "ts/option_reader.hpp"

namespace tsswept {
namespace {

/// A program that creates a TS for each solve reads the same options again, which shows that it is still one job.
PetscErrorCode joinJob(TS ts, Outputs &outputs) {
  PetscOptions options = nullptr;
  const char *prefix = nullptr;
  int ranks = 0;
  PetscCall(PetscObjectGetOptions(asObject(ts), &options));
  PetscCall(TSGetOptionsPrefix(ts, &prefix));
  PetscCallMPI(MPI_Comm_size(commOf(ts), &ranks));

  std::string given;
  bool read_before = true;
  for (const char *ending : {"checkpoint", "restart", "resume", "stop_signal", "wall_time"}) {
    const std::string name = std::string(prefix ? prefix : "") + "ts_swept_" + ending;
    PetscBool used = PETSC_FALSE, found = PETSC_FALSE;
    const char *value = nullptr;
    PetscCall(PetscOptionsUsed(options, name.c_str(), &used));
    PetscCall(PetscOptionsFindPair(options, nullptr, ("-" + name).c_str(), &value, &found));
    if (!found) continue;
    given += " -" + name + " " + (value ? value : "");
    read_before = read_before && used;
  }
  if (!given.empty()) outputs.joinJob(std::to_string(ranks) + given, read_before);
  return PETSC_SUCCESS;
}

PetscErrorCode readNumber(const OptionReader &read, const char *option, const char *help, const char *manual,
                          PetscInt &value, PetscInt default_value) {
  return read.number(option, help, manual, value, [&](TS, PetscInt given) -> PetscErrorCode {
    value = given == PETSC_DEFAULT ? default_value : given;
    return PETSC_SUCCESS;
  });
}

PetscErrorCode readReal(const OptionReader &read, const char *option, const char *help, const char *manual,
                        PetscReal &value) {
  return read.real(option, help, manual, value, [&](TS, PetscReal given) -> PetscErrorCode {
    value = given;
    return PETSC_SUCCESS;
  });
}

/// `named` gets the names that the options give.
PetscErrorCode readFiles(const OptionReader &read, OutputSettings &settings, OutputSettings &named) {
  PetscCall(read.path("-ts_swept_series", "HDF5 file for a time series of the solution", "TSSweptSetSeries",
                      settings.series, named.series));
  PetscCall(readNumber(read, "-ts_swept_series_interval", "Steps between frames (0: first and last only)",
                       "TSSweptSetSeries", settings.series_interval, OutputSettings::default_series_interval));
  PetscCall(readReal(read, "-ts_swept_series_period", "Simulated time between frames (0: use the interval)",
                     "TSSweptSetSeriesPeriod", settings.series_period));
  PetscCall(read.path("-ts_swept_checkpoint", "File to save the run in", "TSSweptSetCheckpoint", settings.checkpoint,
                      named.checkpoint));
  PetscCall(readNumber(read, "-ts_swept_checkpoint_interval", "Steps between checkpoints (0: last only)",
                       "TSSweptSetCheckpoint", settings.checkpoint_interval,
                       OutputSettings::default_checkpoint_interval));
  PetscCall(readReal(read, "-ts_swept_checkpoint_period", "Simulated time between checkpoints (0: none)",
                     "TSSweptSetCheckpointPeriod", settings.checkpoint_period));
  PetscCall(readNumber(read, "-ts_swept_checkpoint_keep", "Number of checkpoints to keep", "TSSweptSetCheckpointKeep",
                       settings.keep, OutputSettings::default_keep));
  return read.path("-ts_swept_restart", "Checkpoint to start from", "TSSweptSetRestart", settings.restart,
                   named.restart);
}

PetscErrorCode readBatchOptions(const OptionReader &read, OutputSettings &settings, OptionItems PetscOptionsObject) {
  PetscBool found = PETSC_FALSE, resume = settings.resume ? PETSC_TRUE : PETSC_FALSE;
  std::array<char, 256> signals{};
  PetscCall(PetscOptionsBool("-ts_swept_resume", "Start from the checkpoint file if it exists", "TSSweptSetResume",
                             resume, &resume, nullptr));
  settings.resume = resume;
  PetscCall(readReal(read, "-ts_swept_restart_dt", "Step size after a restart (0: the checkpoint's)",
                     "TSSweptSetRestartDt", settings.restart_dt));
  PetscCall(PetscOptionsString("-ts_swept_stop_signal", "Signals that end the solve, such as USR1,TERM",
                               "TSSweptSetStopSignal", settings.stop_signals.c_str(), signals.data(), signals.size(),
                               &found));
  PetscCall(read.requireValue("-ts_swept_stop_signal", signals[0] && found ? PETSC_TRUE : PETSC_FALSE));
  if (found) settings.stop_signals = signals.data();
  return readReal(read, "-ts_swept_wall_time", "Seconds after the program's start at which the solve ends",
                  "TSSweptSetWallTime", settings.wall_time);
}

} // namespace

PetscErrorCode readOutputs(const OptionReader &read, Outputs &outputs, OptionItems PetscOptionsObject) {
  OutputSettings settings = outputs.settings(), named;
  PetscCall(joinJob(read.ts, outputs));
  PetscCall(readFiles(read, settings, named));
  PetscCall(readBatchOptions(read, settings, PetscOptionsObject));
  PetscCall(takeOwnNames(read.ts, named, settings));
  PetscCall(outputs.change(read.ts, settings));

  PetscReal seconds = Progress::default_seconds;
  bool progress = false;
  PetscCall(PetscOptionsReal("-ts_swept_progress", "Print the step, rate and time left, at most every so many seconds",
                             "TSSweptSetProgress", seconds, &seconds, nullptr));
  PetscCall(read.given("-ts_swept_progress", progress));
  return progress ? outputs.progress.setSeconds(read.ts, seconds) : PETSC_SUCCESS;
}

} // namespace tsswept
