// What really happened in the last solve, for -ts_view and the getters.
#pragma once

#include "solve/settings.hpp"
#include "tune/stopwatch.hpp"
#include "tune/workspace.hpp"

#include <string>

namespace tsswept {

struct Report {
  // Each of these has an entry for each schedule.
  std::array<PetscInt64, 3> levels{};
  std::array<int, 3> depths{};
  std::array<std::string, 3> reasons; ///< This says why it ran in place of the one asked for.
  std::array<std::string, 3> limits;  ///< This says what kept it from going deeper.

  const char *rule = "";   ///< The last swept run had this rule, if the rules differ.
  bool left_boxes = false; ///< Plain steps or PETSc's own have taken over.
  bool held_back = false;  ///< See Race.
  PetscInt64 box_levels = 0;
  const char *unverified = nullptr; ///< This says why, if levels on boxes are not verified.
  std::string divergence;
  StageReport stages;
  Work work;
  PetscInt64 probes = 0;
  std::optional<Tuning> tuning;
  Stopwatch stopwatch;
  double adaptor_waits = 0; ///< PETSc's error control would wait this often per level.

  std::string last_warning; ///< This outlasts the solve.

  void beginSolve();
  /// This is collective. Notes that the classic schedule is about to run, and warns or fails if another was asked for.
  PetscErrorCode fallBack(TS ts, const Settings &settings, const std::string &reason);

  /// The same, for the rest of the solve.
  PetscErrorCode leaveBoxes(TS ts, const Settings &settings, const std::string &reason);
  void explain(Schedule schedule, const std::string &reason) { reasons[static_cast<int>(schedule)] = reason; }
  void explainHalo(const Settings &settings, const char *reason);
  /// Each takes over, and resets, the workspace's counts.
  void addPreparation(Workspace &workspace);
  void add(Workspace &workspace, const Choice &choice, bool error_control);
  void addPlainStep(TS ts, Schedule schedule, Index count);

  bool stepped() const { return left_boxes || levels != decltype(levels){}; }
  /// The one that has taken most of the levels, or that has had to take over.
  Schedule schedule() const;
  int depth() const { return std::max(depths[static_cast<int>(schedule())], 1); }
  const std::string &reason() const { return reasons[static_cast<int>(schedule())]; }

  std::string verified() const;
  PetscErrorCode view(PetscViewer ascii) const;
};

} // namespace tsswept
