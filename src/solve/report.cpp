#include "solve/report.hpp"

#include "petsc/stand_in.hpp"
#include "petsc/ts_fields.hpp"

#include <cmath>

namespace tsswept {

void Report::beginSolve() {
  Report fresh;
  fresh.last_warning = last_warning;
  *this = fresh;
}

PetscErrorCode Report::fallBack(TS ts, const Settings &settings, const std::string &reason) {
  if (settings.schedule == TS_SWEPT_SCHEDULE_CLASSIC) return PETSC_SUCCESS;
  const std::string sentence = reason.substr(0, reason.find('\n')), lines = reason.substr(sentence.size());
  explain(Schedule::Classic, sentence);
  PetscCheck(!settings.strict, commOf(ts), PETSC_ERR_SUP,
             "TSSWEPT cannot sweep, and -ts_swept_strict forbids the classic schedule: %s", reason.c_str());
  if (std::exchange(last_warning, reason) == reason) return PETSC_SUCCESS;
  return PetscFPrintf(
      commOf(ts), PETSC_STDERR, "Warning: TSSWEPT uses the classic schedule, with one exchange per stage: %s.%s%s\n",
      sentence.c_str(), probes > 0 ? " To find this out, the right-hand side has been called extra times." : "",
      lines.c_str());
}

PetscErrorCode Report::leaveBoxes(TS ts, const Settings &settings, const std::string &reason) {
  left_boxes = true;
  return fallBack(ts, settings, reason);
}

void Report::explainHalo(const Settings &settings, const char *reason) {
  const TSSweptSchedule asked = settings.schedule.value_or(TS_SWEPT_SCHEDULE_SWEPT);
  if (asked != TS_SWEPT_SCHEDULE_HALO && asked != TS_SWEPT_SCHEDULE_AUTO)
    reasons[static_cast<int>(Schedule::Halo)] = reason;
}

void Report::addPreparation(Workspace &workspace) {
  probes += workspace.takeProbes();
  workspace.takeWork();
}

void Report::add(Workspace &workspace, const Choice &choice, bool error_control) {
  if (int ranks = 1; error_control && MPI_Comm_size(workspace.engine().comm(), &ranks) == MPI_SUCCESS)
    adaptor_waits = std::ceil(std::log2(ranks)) / static_cast<double>(workspace.kernel().levelsPerStep());
  const Work more = workspace.takeWork();
  work += more;
  probes += workspace.takeProbes();
  left_boxes = false;
  box_levels += more.levels;
  unverified = workspace.preferences.guarded ? nullptr : "nothing, since the equation is trusted to be local";

  const auto used = static_cast<int>(choice.schedule);
  levels[used] += more.levels;
  const Partition &partition = workspace.engine().partition();
  if (choice.schedule == Schedule::Swept && partition.splitDirections() > 1) {
    rule = choice.rule == Rule::Cone ? "cone, with one exchange per half cycle"
                                     : "paper, with one exchange per direction and half cycle";
  }
  if (choice.depth <= depths[used]) return;
  depths[used] = choice.depth;
  tuning = workspace.tuning;
  const int most = depthLimit(partition, choice.schedule).depth;
  const std::string block = describeLimit(partition, choice.schedule);
  limits[used] = block.empty()
                     ? ""
                     : (most == choice.depth ? "limited by " : "limited to " + std::to_string(most) + " by ") + block;
}

/// PETSc's own steps count as such too.
void Report::addPlainStep(TS ts, Schedule schedule, Index count) {
  int ranks = 0;
  PetscInt dof = 1;
  MPI_Comm_size(commOf(ts), &ranks);
  (void)VecGetBlockSize(solutionOf(ts), &dof);
  levels[static_cast<int>(schedule)] += count;
  work.levels += count;
  work.calls += count;
  work.points += count * (lengthOf(solutionOf(ts)) / dof);
  work.schedule.exchanges += ranks > 1 ? count : 0;
}

Schedule Report::schedule() const {
  if (left_boxes || !stepped()) return Schedule::Classic;
  return static_cast<Schedule>(std::max_element(levels.begin(), levels.end()) - levels.begin());
}

std::string Report::verified() const {
  if (box_levels == 0) return "no need, since every call was an ordinary one";
  if (unverified) return unverified;
  if (work.verified >= box_levels) return "every level on boxes, against an ordinary call";
  const bool sampled = levels[static_cast<int>(Schedule::Swept)] > 0;
  return std::to_string(work.verified) + " of " + std::to_string(box_levels) +
         " levels on boxes, against ordinary calls" +
         (sampled ? "; tsswept-try checks every level" : "; the points that two ranks compute, at every level");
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
  PetscCall(line("verified", verified()));
  PetscCall(PetscViewerASCIIPrintf(ascii, "on the first rank:\n"));
  PetscCall(line("  exchanges", number(work.schedule.exchanges)));
  if (left_boxes || box_levels == 0) return PETSC_SUCCESS;
  PetscCall(line("  messages", number(work.schedule.messages)));
  PetscCall(line("  bytes", number(work.schedule.bytes)));
  PetscCall(line("  besides", number(work.deliveries.exchanges) + " deliveries, " + number(work.reductions) +
                                  " reductions, " + number(probes) + " evaluations to check and tune"));
  if (held_back)
    PetscCall(line("hint",
                   "plain steps may be faster, but the right-hand side counts or sums over its calls, and only boxes "
                   "would show if F came to depend on that. If it never does, add -ts_swept_pure"));
  if (!tuning) return PETSC_SUCCESS;
  PetscCall(tuning->view(ascii));
  if (schedule() == Schedule::Classic) return PETSC_SUCCESS;
  const double per_level = 1e6 / static_cast<double>(work.levels), own = stopwatch.total() * per_level;
  const double classic =
      1e6 * (tuning->classic_seconds + adaptor_waits * tuning->costs.latency) + stopwatch.between() * per_level;
  PetscCall(PetscViewerASCIIPrintf(ascii, "time: %.3g us per level, with the set-up and the monitors\n", own));
  PetscCall(PetscViewerASCIIPrintf(ascii, "predicted: %.3g us per level for the classic schedule, so a gain of %.3g\n",
                                   classic, classic / own));
  const double gain = tuning->seconds / std::min(tuning->halo_seconds, tuning->classic_seconds);
  if (schedule() != Schedule::Swept || gain <= 1.2) return PETSC_SUCCESS;
  return PetscViewerASCIIPrintf(ascii, "hint: -ts_swept_schedule auto is predicted to be %.2g times as fast\n", gain);
}

} // namespace tsswept
