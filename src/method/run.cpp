#include "method/run.hpp"

namespace tsswept {

std::vector<Instant> Run::instants(const Scheme &scheme, Index last) const {
  std::vector<Instant> list;
  for (Index level = 1; level <= last; level++) list.push_back(instant(scheme, level));
  return list;
}

Instant Run::instant(const Scheme &scheme, Index level) const {
  const auto per_step = scheme.levelsPerStep();
  const auto done = static_cast<PetscInt>((level - 1) / per_step);
  const auto phase = static_cast<int>(level - 1 - done * per_step);
  const PetscReal start = times[done];
  return {first_step + done,
          phase,
          start,
          dt,
          start + dt * scheme.levels[phase].time,
          done > 0 ? times[done - 1] : previous};
}

std::array<Index, 2> Run::slopeLevels(const Scheme &scheme, PetscInt step) const {
  const Index before = (step - 1) * scheme.levelsPerStep(), late = scheme.lateLevel();
  return {before + (scheme.reusesLastSlope() ? 0 : 1), late < 0 ? 0 : before + late + 1};
}

} // namespace tsswept
