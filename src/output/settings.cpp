#include "output/settings.hpp"

#include "output/checkpoint_file.hpp"
#include "output/paths.hpp"
#include "output/series.hpp"
#include "output/signals.hpp"

#include <cstring>
#include <filesystem>

namespace tsswept {
namespace {

PetscInt nextMultiple(PetscInt step, PetscInt interval) {
  if (interval == 0) return PETSC_INT_MAX;
  const PetscInt gap = interval - step % interval;
  return step > PETSC_INT_MAX - gap ? PETSC_INT_MAX : step + gap;
}

PetscErrorCode checkInterval(TS ts, const char *option, PetscInt interval) {
  PetscFunctionBegin;
  PetscCheck(interval >= 0, commOf(ts), PETSC_ERR_ARG_OUTOFRANGE,
             "%s is %" PetscInt_FMT ". Give a number of steps, or 0 for none between the first and the last", option,
             interval);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode checkPeriod(TS ts, const char *option, PetscReal period) {
  PetscFunctionBegin;
  PetscCheck(period >= 0 && !PetscIsInfReal(period), commOf(ts), PETSC_ERR_ARG_OUTOFRANGE,
             "%s is %g. Give a span of simulated time, or 0 for none", option, static_cast<double>(period));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode warnIfGiven(TS ts, const std::string &option, bool set, const std::string &why) {
  PetscOptions options;
  const char *prefix;
  PetscBool given;

  PetscFunctionBegin;
  PetscCall(PetscObjectGetOptions(asObject(ts), &options));
  PetscCall(TSGetOptionsPrefix(ts, &prefix));
  PetscCall(PetscOptionsHasName(options, prefix, option.c_str(), &given));
  if (given || set) PetscCall(warn(ts, "ignores " + option + ", which " + why));
  PetscFunctionReturn(PETSC_SUCCESS);
}

std::string atInterval(PetscInt interval) {
  return interval > 0 ? " and at an interval of " + std::to_string(interval) : "";
}

} // namespace

PetscErrorCode expandPath(TS ts, const char *given, std::string &path) {
  char expanded[PETSC_MAX_PATH_LEN] = "";

  PetscFunctionBegin;
  if (given) {
    PetscCheck(std::strlen(given) < sizeof expanded - 8, commOf(ts), PETSC_ERR_ARG_OUTOFRANGE,
               "The file name '%.60s...' is too long", given);
    PetscCall(PetscStrreplace(commOf(ts), given, expanded, sizeof expanded));
  }
  path = expanded;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscInt OutputSettings::nextStop(PetscInt step) const {
  return std::min(nextMultiple(step, series.empty() || series_period > 0 ? 0 : series_interval),
                  nextMultiple(step, checkpoint.empty() ? 0 : checkpoint_interval));
}

PetscErrorCode OutputSettings::checkValues(TS ts) const {
  MPI_Comm comm = commOf(ts);

  PetscFunctionBegin;
  PetscCall(checkInterval(ts, "-ts_swept_series_interval", series_interval));
  PetscCall(checkInterval(ts, "-ts_swept_checkpoint_interval", checkpoint_interval));
  PetscCall(checkPeriod(ts, "-ts_swept_series_period", series_period));
  PetscCall(checkPeriod(ts, "-ts_swept_checkpoint_period", checkpoint_period));
  for (const std::string &path : {checkpoint, restart})
    PetscCheck(std::filesystem::path(path).extension() != ".gz", comm, PETSC_ERR_ARG_WRONG,
               "A checkpoint is not compressed, as '%s' would suggest. Use a name without .gz", path.c_str());
  PetscCheck(keep >= 1, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "-ts_swept_checkpoint_keep is %" PetscInt_FMT ". Give the number of checkpoints to keep, at least 1",
             keep);
  PetscCheck(restart_dt >= 0 && !PetscIsInfReal(restart_dt), comm, PETSC_ERR_ARG_OUTOFRANGE,
             "-ts_swept_restart_dt is %g. Give a step size, or 0 for that of the checkpoint",
             static_cast<double>(restart_dt));
  PetscCheck(wall_time >= 0, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "-ts_swept_wall_time is %g. Give the seconds since the start of the program, or 0 for no limit",
             static_cast<double>(wall_time));
  try {
    parseSignals(stop_signals);
  } catch (const std::invalid_argument &error) {
    SETERRQ(comm, PETSC_ERR_ARG_UNKNOWN_TYPE, "-ts_swept_stop_signal: %s", error.what());
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OutputSettings::checkPaths(TS ts) const {
  MPI_Comm comm = commOf(ts);

  PetscFunctionBegin;
  if (!series.empty()) {
    PetscCall(Series::checkPath(comm, series));
    PetscCall(onRoot(comm, PETSC_ERR_ARG_INCOMP, "write the time series", series, [&] {
      for (const std::string &file : {series, XdmfIndex::pathFor(series)})
        if (isSameFile(file, checkpoint) || isSameFile(file, restart) || isKeptCheckpoint(file, checkpoint))
          throw std::runtime_error("'" + file + "' is also the checkpoint. Give -ts_swept_series another name");
    }));
  }
  if (!checkpoint.empty()) PetscCall(checkCheckpointPath(comm, checkpoint));
  if (resume && !restart.empty())
    PetscCall(onRoot(comm, PETSC_ERR_ARG_INCOMP, "restart from", restart, [&] {
      if (isKeptCheckpoint(restart, checkpoint))
        throw std::runtime_error("-ts_swept_resume would take the newer '" + checkpoint +
                                 "'. Leave that option out, or move the older file into the place of the newer");
    }));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OutputSettings::warnOfUnused(TS ts) const {
  const std::string needs = "needs a file. Give ";

  PetscFunctionBegin;
  if (series.empty() || series_period > 0)
    PetscCall(warnIfGiven(ts, "-ts_swept_series_interval", series_interval != default_series_interval,
                          series.empty() ? needs + "-ts_swept_series" : "gives way to -ts_swept_series_period"));
  if (series.empty())
    PetscCall(warnIfGiven(ts, "-ts_swept_series_period", series_period > 0, needs + "-ts_swept_series"));
  if (const std::string why = needs + "-ts_swept_checkpoint"; checkpoint.empty()) {
    PetscCall(
        warnIfGiven(ts, "-ts_swept_checkpoint_interval", checkpoint_interval != default_checkpoint_interval, why));
    PetscCall(warnIfGiven(ts, "-ts_swept_checkpoint_period", checkpoint_period > 0, why));
    PetscCall(warnIfGiven(ts, "-ts_swept_checkpoint_keep", keep != default_keep, why));
    if (mayStop()) PetscCall(warn(ts, "will save nothing when it is asked to stop. Give -ts_swept_checkpoint"));
  }
  if (restart.empty() && !resume)
    PetscCall(warnIfGiven(ts, "-ts_swept_restart_dt", restart_dt > 0, needs + "-ts_swept_restart or -ts_swept_resume"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OutputSettings::view(PetscViewer ascii) const {
  const std::string frames = series_period > 0 ? "the multiples of time " + spell(series_period)
                                               : "the first and last step" + atInterval(series_interval);
  const std::string saves =
      atInterval(checkpoint_interval) +
      (checkpoint_period > 0 ? " and after the multiples of time " + spell(checkpoint_period) : "");

  PetscFunctionBegin;
  if (!series.empty())
    PetscCall(PetscViewerASCIIPrintf(ascii, "  series: %s, at %s\n", series.c_str(), frames.c_str()));
  if (!checkpoint.empty())
    PetscCall(
        PetscViewerASCIIPrintf(ascii, "  checkpoint: %s, at the last step%s\n", checkpoint.c_str(), saves.c_str()));
  if (keep > 1) PetscCall(PetscViewerASCIIPrintf(ascii, "  checkpoints kept: %" PetscInt_FMT "\n", keep));
  if (resume) PetscCall(PetscViewerASCIIPrintf(ascii, "  resume: from the checkpoint, if there is one\n"));
  if (restart_dt > 0) PetscCall(PetscViewerASCIIPrintf(ascii, "  restart dt: %s\n", spell(restart_dt).c_str()));
  if (!stop_signals.empty()) PetscCall(PetscViewerASCIIPrintf(ascii, "  stop signals: %s\n", stop_signals.c_str()));
  if (wall_time > 0) PetscCall(PetscViewerASCIIPrintf(ascii, "  wall time: %s s\n", spell(wall_time).c_str()));
  PetscFunctionReturn(PETSC_SUCCESS);
}

} // namespace tsswept
