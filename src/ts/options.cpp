// Reads the -ts_swept_ options into the setters.
#include "ts/data.hpp"

const char *const TSSweptSchedules[] = {"swept", "halo", "classic", "auto", "TSSweptSchedule", "TS_SWEPT_SCHEDULE_",
                                        nullptr};
const char *const TSSweptMethods[] = {"rk", "ssp", "euler", "TSSweptMethod", "TS_SWEPT_METHOD_", nullptr};
const char *const TSSweptChecks[] = {"none", "start", "always", "TSSweptCheck", "TS_SWEPT_CHECK_", nullptr};

namespace tsswept {

// The API and the names above are reached from a Schedule by a cast.
static_assert(static_cast<int>(Schedule::Swept) == TS_SWEPT_SCHEDULE_SWEPT &&
              static_cast<int>(Schedule::Halo) == TS_SWEPT_SCHEDULE_HALO &&
              static_cast<int>(Schedule::Classic) == TS_SWEPT_SCHEDULE_CLASSIC);

namespace {

/// Calls each setter whose option is given.
struct OptionReader {
  TS ts;
  OptionItems PetscOptionsObject;

  PetscErrorCode given(const char *option, bool &found) const {
    PetscBool has = PETSC_FALSE;
    PetscCall(PetscOptionsHasName(asObject(ts)->options, asObject(ts)->prefix, option, &has));
    found = has;
    return PETSC_SUCCESS;
  }

  /// PETSc passes over an option that lacks its value.
  PetscErrorCode requireValue(const char *option, PetscBool has_value) const {
    bool found = false;
    PetscCall(given(option, found));
    PetscCheck(has_value || !found, commOf(ts), PETSC_ERR_ARG_WRONG, "%s needs a value. See -help", option);
    return PETSC_SUCCESS;
  }

  template <class Enum>
  PetscErrorCode choice(const char *option, const char *help, const char *manual, const char *const *names, Enum value,
                        PetscErrorCode (*set)(TS, Enum)) const {
    PetscBool found = PETSC_FALSE;
    PetscInt count = 0, index = value;
    while (names[count + 2]) count++;
    PetscCall(PetscOptionsEList(option, help, manual, names, count, names[index], &index, &found));
    return found ? set(ts, static_cast<Enum>(index)) : requireValue(option, found);
  }

  PetscErrorCode number(const char *option, const char *help, const char *manual, PetscInt value,
                        const std::function<PetscErrorCode(TS, PetscInt)> &set) const {
    PetscBool found = PETSC_FALSE;
    PetscCall(PetscOptionsInt(option, help, manual, value, &value, &found));
    return found ? set(ts, value) : requireValue(option, found);
  }

  PetscErrorCode seconds(const char *option, const char *help, const char *manual, PetscReal value,
                         PetscErrorCode (*set)(TS, PetscReal)) const {
    PetscBool found = PETSC_FALSE;
    PetscCall(PetscOptionsReal(option, help, manual, value, &value, &found));
    return found ? set(ts, value) : requireValue(option, found);
  }

  /// Leaves `value` as it is if the option is absent.
  PetscErrorCode path(const char *option, const char *help, const char *manual, std::string &value) const {
    std::array<char, PETSC_MAX_PATH_LEN> text{}, expanded{};
    PetscBool found = PETSC_FALSE;
    PetscCall(PetscOptionsString(option, help, manual, value.c_str(), text.data(), text.size(), &found));
    if (!found) return PETSC_SUCCESS;
    PetscCheck(text[0], commOf(ts), PETSC_ERR_ARG_WRONG, "%s needs a file name", option);
    PetscCall(PetscStrreplace(commOf(ts), text.data(), expanded.data(), expanded.size()));
    value = expanded.data();
    return PETSC_SUCCESS;
  }

  PetscErrorCode flag(const char *option, const char *help, const char *manual, bool current,
                      PetscErrorCode (*set)(TS, PetscBool)) const {
    PetscBool found = PETSC_FALSE, value = current ? PETSC_TRUE : PETSC_FALSE;
    PetscCall(PetscOptionsBool(option, help, manual, value, &value, &found));
    return found ? set(ts, value) : PETSC_SUCCESS;
  }
};

/// A type option of one family implies that family. If both are given, the program's own choice decides.
PetscErrorCode impliedMethod(const OptionReader &read, PetscStepper &petsc) {
  bool rk = false, ssp = false, stated = false;
  PetscCall(read.given("-ts_rk_type", rk));
  PetscCall(read.given("-ts_ssp_type", ssp));
  PetscCall(read.given("-ts_swept_method", stated));
  if (stated || !(rk || ssp)) return PETSC_SUCCESS;
  return TSSweptSetMethod(read.ts, ssp && (!rk || petsc.family() == TS_SWEPT_METHOD_SSP) ? TS_SWEPT_METHOD_SSP
                                                                                         : TS_SWEPT_METHOD_RK);
}

PetscErrorCode readOutputs(const OptionReader &read, Outputs &outputs, OptionItems PetscOptionsObject) {
  std::string series = outputs.seriesPath(), checkpoint = outputs.checkpointPath(), restart = outputs.restartPath();
  PetscCall(read.path("-ts_swept_series", "HDF5 file for a time series of the solution", "TSSweptSetSeries", series));
  PetscCall(outputs.setSeries(read.ts, series.c_str(), outputs.seriesInterval()));
  PetscCall(read.number("-ts_swept_series_interval", "Steps between frames (0: first and last only)",
                        "TSSweptSetSeries", outputs.seriesInterval(),
                        [&](TS ts, PetscInt steps) { return outputs.setSeries(ts, series.c_str(), steps); }));
  PetscCall(read.path("-ts_swept_checkpoint", "File to save the run in", "TSSweptSetCheckpoint", checkpoint));
  PetscCall(outputs.setCheckpoint(read.ts, checkpoint.c_str(), outputs.checkpointInterval()));
  PetscCall(read.number("-ts_swept_checkpoint_interval", "Steps between checkpoints (0: last only)",
                        "TSSweptSetCheckpoint", outputs.checkpointInterval(),
                        [&](TS ts, PetscInt steps) { return outputs.setCheckpoint(ts, checkpoint.c_str(), steps); }));
  PetscCall(read.path("-ts_swept_restart", "Checkpoint to start from", "TSSweptSetRestart", restart));
  // Reading the options a second time must not send the run back to its checkpoint.
  if (restart != outputs.restartPath()) PetscCall(outputs.setRestart(read.ts, restart.c_str()));

  PetscReal seconds = Progress::default_seconds;
  bool progress = false;
  PetscCall(PetscOptionsReal("-ts_swept_progress", "Print the step, rate and time left, at most every so many seconds",
                             "TSSweptSetProgress", seconds, &seconds, nullptr));
  PetscCall(read.given("-ts_swept_progress", progress));
  return progress ? outputs.setProgress(read.ts, seconds) : PETSC_SUCCESS;
}

} // namespace

PetscErrorCode setFromOptions(TS ts, TS_Swept &swept, OptionItems PetscOptionsObject) {
  const OptionReader read{ts, PetscOptionsObject};
  const Settings &settings = swept.settings;
  PetscFunctionBegin;
  PetscCall(read.given("-ts_type", swept.chosen_by_option));
  PetscOptionsHeadBegin(PetscOptionsObject, "Swept ODE solver options");
  PetscCall(read.choice("-ts_swept_schedule", "When to exchange", "TSSweptSetSchedule", TSSweptSchedules,
                        settings.schedule.value_or(TS_SWEPT_SCHEDULE_SWEPT), TSSweptSetSchedule));
  PetscCall(read.number("-ts_swept_depth", "Levels per half cycle (-1: chosen for speed)", "TSSweptSetDepth",
                        settings.depth, TSSweptSetDepth));
  PetscCall(impliedMethod(read, swept.petsc));
  PetscCall(read.choice("-ts_swept_method", "Family of the method", "TSSweptSetMethod", TSSweptMethods,
                        swept.petsc.family(), TSSweptSetMethod));
  PetscCall(read.flag("-ts_swept_strict", "Fail rather than use the classic schedule", "TSSweptSetStrict",
                      settings.strict, TSSweptSetStrict));
  PetscCall(read.choice("-ts_swept_check", "How closely to verify that the right-hand side works on boxes",
                        "TSSweptSetCheck", TSSweptChecks, settings.check, TSSweptSetCheck));
  PetscCall(read.flag("-ts_swept_pure", "The right-hand side has no side effects", "TSSweptSetPure", settings.pure,
                      TSSweptSetPure));
  PetscCall(read.seconds("-ts_swept_timeout", "Seconds that a rank in trouble waits for the others (0: no limit)",
                         "TSSweptSetTimeout", settings.timeout, TSSweptSetTimeout));
  PetscCall(read.number("-ts_swept_monitor_interval", "Call monitors at every n-th step and the last only",
                        "TSSweptSetMonitorInterval", settings.monitor_interval, TSSweptSetMonitorInterval));
  PetscCall(read.flag("-ts_swept_passive_hooks", "The step hooks change nothing", "TSSweptSetPassiveHooks",
                      settings.passive_hooks, TSSweptSetPassiveHooks));
  PetscCall(read.number("-ts_swept_lookahead", "Most steps to compute ahead of monitors and error control",
                        "TSSweptSetLookahead", settings.lookahead, TSSweptSetLookahead));
  PetscCall(readOutputs(read, swept.outputs, PetscOptionsObject));
  PetscOptionsHeadEnd();
  PetscCall(swept.petsc.setFromOptions(PetscOptionsObject));
  PetscFunctionReturn(PETSC_SUCCESS);
}

} // namespace tsswept
