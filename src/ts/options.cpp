// Reads the -ts_swept_ options into the setters.
#include "ts/option_reader.hpp"

const char *const TSSweptSchedules[] = {"swept", "halo", "classic", "auto", "TSSweptSchedule", "TS_SWEPT_SCHEDULE_",
                                        nullptr};
const char *const TSSweptRules[] = {"auto", "paper", "cone", "TSSweptRule", "TS_SWEPT_RULE_", nullptr};
const char *const TSSweptMethods[] = {"rk", "ssp", "euler", "rkc", "rkl", "TSSweptMethod", "TS_SWEPT_METHOD_", nullptr};
const char *const TSSweptChecks[] = {"none", "sampled", "always", "TSSweptCheck", "TS_SWEPT_CHECK_", nullptr};

namespace tsswept {

// The API and the names above are reached from a Schedule by a cast.
static_assert(static_cast<int>(Schedule::Swept) == TS_SWEPT_SCHEDULE_SWEPT &&
              static_cast<int>(Schedule::Halo) == TS_SWEPT_SCHEDULE_HALO &&
              static_cast<int>(Schedule::Classic) == TS_SWEPT_SCHEDULE_CLASSIC);

namespace {

const char *const checks_and_alias[] = {"none", "sampled", "always", "start", "", "", nullptr};

PetscErrorCode setCheckOrAlias(TS ts, TSSweptCheck check) {
  return TSSweptSetCheck(ts, check > TS_SWEPT_CHECK_ALWAYS ? TS_SWEPT_CHECK_SAMPLED : check);
}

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

} // namespace

PetscErrorCode setFromOptions(TS ts, TS_Swept &swept, OptionItems PetscOptionsObject) {
  const OptionReader read{ts, PetscOptionsObject};
  const Settings &settings = swept.settings;
  PetscFunctionBegin;
  PetscCall(read.given("-ts_type", swept.chosen_by_option));
  PetscOptionsHeadBegin(PetscOptionsObject, "Swept ODE solver options");
  PetscCall(read.choice("-ts_swept_schedule", "When to exchange", "TSSweptSetSchedule", TSSweptSchedules,
                        settings.schedule.value_or(TS_SWEPT_SCHEDULE_SWEPT), TSSweptSetSchedule));
  PetscCall(read.choice("-ts_swept_rule", "Variant of the swept schedule", "TSSweptSetRule", TSSweptRules,
                        settings.rule, TSSweptSetRule));
  PetscCall(read.number("-ts_swept_depth", "Levels per half cycle (-1: chosen for speed)", "TSSweptSetDepth",
                        settings.depth, TSSweptSetDepth));
  PetscCall(impliedMethod(read, swept.petsc));
  PetscCall(read.choice("-ts_swept_method", "Family of the method", "TSSweptSetMethod", TSSweptMethods,
                        swept.petsc.family(), TSSweptSetMethod));
  PetscCall(read.real("-ts_swept_spectral_radius",
                      "Bound on the Jacobian's eigenvalues, for rkc and rkl (0: estimated)", "TSSweptSetSpectralRadius",
                      settings.radius, TSSweptSetSpectralRadius));
  PetscCall(read.number("-ts_swept_max_stages", "Most stages of a step of rkc or rkl", "TSSweptSetMaxStages",
                        settings.most_stages, TSSweptSetMaxStages));
  PetscCall(read.flag("-ts_swept_strict", "Fail rather than use the classic schedule", "TSSweptSetStrict",
                      settings.strict, TSSweptSetStrict));
  PetscCall(read.flag("-ts_swept_plain_steps", "Take plain steps where they are faster", "TSSweptSetPlainSteps",
                      settings.plain_steps, TSSweptSetPlainSteps));
  PetscCall(read.choice("-ts_swept_check", "How closely to verify that the right-hand side works on boxes",
                        "TSSweptSetCheck", checks_and_alias, settings.check, setCheckOrAlias));
  PetscCall(read.flag("-ts_swept_pure", "The right-hand side has no side effects", "TSSweptSetPure", settings.pure,
                      TSSweptSetPure));
  PetscCall(read.real("-ts_swept_timeout", "Seconds that a rank in trouble waits for the others (0: no limit)",
                      "TSSweptSetTimeout", settings.timeout, TSSweptSetTimeout));
  PetscCall(read.number("-ts_swept_monitor_interval", "Call monitors at every n-th step and the last only",
                        "TSSweptSetMonitorInterval", settings.monitor_interval, TSSweptSetMonitorInterval));
  PetscCall(read.flag("-ts_swept_passive_hooks", "The step hooks change nothing", "TSSweptSetPassiveHooks",
                      settings.passive_hooks, TSSweptSetPassiveHooks));
  PetscCall(read.number("-ts_swept_lookahead", "Most steps to compute ahead of monitors and error control",
                        "TSSweptSetLookahead", settings.lookahead, TSSweptSetLookahead));
  PetscCall(read.real("-ts_swept_cfl", "Keep dt within this times the limit given to TSSetCFLTimeLocal() (0: no limit)",
                      "TSSweptSetCFL", settings.cfl, TSSweptSetCFL));
  PetscCall(readOutputs(read, swept.outputs, PetscOptionsObject));
  PetscOptionsHeadEnd();
  PetscCall(swept.petsc.setFromOptions(PetscOptionsObject));
  PetscFunctionReturn(PETSC_SUCCESS);
}

} // namespace tsswept
