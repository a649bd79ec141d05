#include "tune/race.hpp"

#include <cstdio>

namespace tsswept {
namespace {

constexpr double regret = 0.01, longest_heat = 1 << 22;
/// The first heat makes plans, touches new memory and has short runs, so boxes may yet be this much faster.
constexpr double cold = 2;

/// A plain step waits as often as the classic schedule does on boxes, and copies more. The model errs either way.
double leastPlainSeconds(const Tuning &tuning) { return tuning.classic_seconds / 2; }

} // namespace

PetscInt Race::mostSteps(const Tuning &tuning, bool kept) const {
  if (leastPlainSeconds(tuning) > 1.5 * tuning.seconds) return PETSC_INT_MAX; // The end of a run costs several waits.
  // Steps that are kept touch new memory, which costs more than the heat itself.
  const Index levels = kept ? _length / 8 : std::max(_length - _levels, _length / 2);
  return static_cast<PetscInt>((levels + levelsPerStep() - 1) / levelsPerStep());
}

void Race::stop(PetscInt steps) {
  _levels += steps * levelsPerStep();
  if (_heat == Heat::Boxes) _seconds += MPI_Wtime() - _started;
  if (_heat == Heat::PlainTrial) _trial.push_back((MPI_Wtime() - _started) / static_cast<double>(levelsPerStep()));
}

void Race::begin(Heat heat, double levels) {
  _heat = heat;
  _length = static_cast<Index>(std::min(levels, longest_heat));
  _levels = 0;
  _seconds = 0;
  _trial.clear();
}

void Race::judgeBoxes(double seconds, const Tuning &tuning, bool bound) {
  _last_length = _length;
  _on_boxes = seconds;
  const bool open = leastPlainSeconds(tuning) < seconds / (_length == first_heat ? cold : 1);
  _held_back = bound && tuning.classic_seconds < seconds;
  if (!open || bound) return begin(Heat::Boxes, 4 * static_cast<double>(_length));
  _verdict = "plain steps are being timed against boxes. -ts_swept_plain_steps 0 would keep to boxes";
  begin(Heat::PlainTrial, static_cast<double>(std::min(trial_steps * levelsPerStep(), most_trial_levels)));
}

void Race::judgeTrial(double plain) {
  const double boxes = _on_boxes / (_last_length == first_heat ? cold : 1);
  if (boxes <= plain) {
    const double repaid = static_cast<double>(_length) * (plain - boxes) / (regret * boxes);
    return begin(Heat::Boxes, _last_length == first_heat && _on_boxes > plain
                                  ? later_heat
                                  : std::max(repaid, 4 * static_cast<double>(_last_length)));
  }
  std::array<char, 200> text{};
  (void)std::snprintf(text.data(), text.size(),
                      "plain steps are faster here, at %.3g us per level against %.3g on boxes, and give the same "
                      "result. -ts_swept_plain_steps 0 would keep to boxes",
                      1e6 * plain, 1e6 * _on_boxes);
  _verdict = text.data();
  begin(Heat::PlainLeads, later_heat * std::max((boxes - plain) / (regret * plain), 1.0));
}

PetscErrorCode Race::judge(MPI_Comm comm, const Tuning &tuning, bool bound) {
  if (_heat == Heat::PlainLeads) {
    begin(Heat::Boxes, later_heat);
  } else {
    // A trial is so short that one interruption would decide it, were it not for the median.
    std::sort(_trial.begin(), _trial.end());
    const double own = plain() ? _trial[_trial.size() / 2] : _seconds / static_cast<double>(_levels);
    std::array<double, 2> most{std::max(own, 1e-12), bound ? 1.0 : 0.0};
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, most.data(), 2, MPI_DOUBLE, MPI_MAX, comm));
    if (plain()) judgeTrial(most[0]);
    else judgeBoxes(most[0], tuning, most[1] > 0);
  }
  start();
  return PETSC_SUCCESS;
}

} // namespace tsswept
