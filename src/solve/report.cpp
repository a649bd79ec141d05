#include "solve/report.hpp"

namespace tsswept {

void Report::beginSolve() {
  Report fresh;
  fresh.last_warning = last_warning;
  *this = fresh;
}

PetscErrorCode Report::fallBack(TS ts, const Settings &settings, const std::string &reason) {
  if (settings.schedule == TS_SWEPT_SCHEDULE_CLASSIC) return PETSC_SUCCESS;
  reasons[static_cast<int>(Schedule::Classic)] = reason;
  PetscCheck(!settings.strict, commOf(ts), PETSC_ERR_SUP,
             "TSSWEPT cannot sweep, and -ts_swept_strict forbids the classic schedule: %s", reason.c_str());
  if (std::exchange(last_warning, reason) == reason) return PETSC_SUCCESS;
  return PetscFPrintf(
      commOf(ts), PETSC_STDERR, "Warning: TSSWEPT uses the classic schedule, with one exchange per stage: %s.%s\n",
      reason.c_str(), probes > 0 ? " To find this out, the right-hand side has been called extra times." : "");
}

void Report::addPreparation(Workspace &workspace) {
  probes += workspace.takeProbes();
  workspace.takeWork();
}

void Report::add(Workspace &workspace, const Choice &choice) {
  const Work more = workspace.takeWork();
  work.levels += more.levels;
  work.points += more.points;
  work.calls += more.calls;
  work.reductions += more.reductions;
  work.schedule += more.schedule;
  work.deliveries += more.deliveries;
  probes += workspace.takeProbes();
  by_petsc = false;

  const auto used = static_cast<int>(choice.schedule);
  levels[used] += more.levels;
  const Partition &partition = workspace.engine().partition();
  if (choice.schedule == Schedule::Swept && partition.splitDirections() > 1) {
    rule = choice.rule == Rule::Cone ? "cone, with one exchange per half cycle"
                                     : "paper, with one exchange per direction and half cycle";
  }
  if (choice.depth <= depths[used]) return;
  depths[used] = choice.depth;
  tuning = workspace.tuning();
  const int most = depthLimit(partition, choice.schedule).depth;
  const std::string block = describeLimit(partition, choice.schedule);
  limits[used] = block.empty()
                     ? ""
                     : (most == choice.depth ? "limited by " : "limited to " + std::to_string(most) + " by ") + block;
}

void Report::addStepByPetsc(PetscInt evaluations, bool parallel) {
  by_petsc = true;
  levels[static_cast<int>(Schedule::Classic)] += evaluations;
  work.levels += evaluations;
  work.schedule.exchanges += parallel ? evaluations : 0;
}

Schedule Report::schedule() const {
  for (const Schedule used : {Schedule::Swept, Schedule::Halo})
    if (!by_petsc && levels[static_cast<int>(used)] > 0) return used;
  return Schedule::Classic;
}

PetscErrorCode Report::view(PetscViewer ascii) const {
  const auto line = [&](const char *label, const std::string &text) {
    return text.empty() ? PETSC_SUCCESS : PetscViewerASCIIPrintf(ascii, "%s: %s\n", label, text.c_str());
  };
  const auto number = [](PetscInt64 value) { return std::to_string(value); };
  PetscCall(line("schedule", stepped() ? TSSweptSchedules[static_cast<int>(schedule())] : "none has run yet"));
  PetscCall(line("reason", reason()));
  PetscCall(line("diverged", divergence));
  if (!stepped()) return PETSC_SUCCESS;
  const std::string &limit = limits[static_cast<int>(schedule())];
  PetscCall(line("depth", number(depth()) + (limit.empty() ? "" : ", " + limit)));
  PetscCall(line("rule", schedule() == Schedule::Swept ? rule : ""));
  PetscCall(
      line("levels", number(levels[0]) + " swept, " + number(levels[1]) + " halo, " + number(levels[2]) + " classic"));
  PetscCall(PetscViewerASCIIPrintf(ascii, "on the first rank:\n"));
  PetscCall(line("  exchanges", number(work.schedule.exchanges)));
  if (by_petsc) return PETSC_SUCCESS;
  PetscCall(line("  messages", number(work.schedule.messages)));
  PetscCall(line("  bytes", number(work.schedule.bytes)));
  PetscCall(line("  besides", number(work.deliveries.exchanges) + " deliveries, " + number(work.reductions) +
                                  " reductions, " + number(probes) + " evaluations to check and tune"));
  if (!tuning) return PETSC_SUCCESS;
  const Costs &costs = tuning->costs;
  PetscCall(PetscViewerASCIIPrintf(ascii,
                                   "  measured network: latency %.3g us, %.3g us per message, %.3g ns per byte\n",
                                   1e6 * costs.latency, 1e6 * costs.per_message, 1e9 * costs.per_byte));
  PetscCall(PetscViewerASCIIPrintf(ascii, "  measured work: %.3g ns per point, %.3g ns per row, %.3g ns per call\n",
                                   1e9 * costs.per_point, 1e9 * costs.per_row, 1e9 * costs.per_call));
  PetscCall(PetscViewerASCIIPrintf(
      ascii, "predicted: %.3g us per level in long runs%s, a gain of %.3g over one exchange per level\n",
      1e6 * tuning->seconds, tuning->runs.tiling.overlap ? " with overlap" : "",
      tuning->classic_seconds / tuning->seconds));
  const double gain = tuning->seconds / std::min(tuning->halo_seconds, tuning->classic_seconds);
  if (schedule() != Schedule::Swept || gain <= 1.2) return PETSC_SUCCESS;
  return PetscViewerASCIIPrintf(ascii, "hint: -ts_swept_schedule auto is predicted to be %.2g times as fast\n", gain);
}

} // namespace tsswept
