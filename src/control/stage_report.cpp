#include "control/stage_report.hpp"

#include <algorithm>
#include <sstream>

namespace tsswept {

void StageReport::addSteps(PetscInt count, int stages_of_each, double their_radius) {
  steps += count;
  stages += PetscInt64{count} * stages_of_each;
  last_stages = stages_of_each;
  radius = their_radius;
  most_stages = std::max(most_stages, last_stages);
  largest_radius = std::max(largest_radius, radius);
}

PetscErrorCode StageReport::view(TS ts, PetscInt allowed_stages, PetscViewer ascii) const {
  const auto line = [&](const std::string &text) { return PetscViewerASCIIPrintf(ascii, "%s\n", text.c_str()); };
  const auto number = [](PetscInt64 value) { return std::to_string(value); };
  if (!failure.empty()) PetscCall(line("diverged: " + failure));
  if (steps == 0) return PETSC_SUCCESS;
  PetscInt rejections = 0;
  PetscCall(TSGetStepRejections(ts, &rejections));
  const double mean = static_cast<double>(stages) / static_cast<double>(steps);
  PetscCall(line("spectral radius: " + roughly(radius) + " last, " + roughly(largest_radius) + " at most, " + source));
  PetscCall(line("stages: " + number(last_stages) + " last, " + roughly(mean) + " on average, " + number(most_stages) +
                 " at most, of " + number(allowed_stages) + " allowed"));
  PetscCall(line("steps: " + number(steps) + " taken, " + number(rejections) + " rejected"));
  PetscCall(line("stability: " + number(renewals) + " renewals of the radius, and " + number(evaluations) +
                 " evaluations for those and to look for unstable modes"));
  if (cuts > 0) PetscCall(line("hint: dt has been cut to keep to -ts_swept_max_stages"));
  return mean < 3 ? line("hint: these steps are not stiff, so -ts_swept_method rk may be faster") : PETSC_SUCCESS;
}

std::string roughly(double number) {
  std::ostringstream text;
  text.precision(3);
  text << number;
  return text.str();
}

} // namespace tsswept
