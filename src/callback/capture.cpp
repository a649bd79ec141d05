#include "callback/capture.hpp"

#include "petsc/census.hpp"

namespace tsswept {
namespace {

/// The program's global or local Vecs of one DM.
struct Family {
  DM dm;
  std::vector<Vec> all{}, used{};
};

} // namespace

PetscErrorCode findUsedVecs(const Grid &grid, Engine &engine, const Mask &mask, const std::vector<Replica> &known,
                            Vec solution, std::vector<Replica> &found) {
  const std::vector<Owned<Vec>> &used = mask.needs().vecs;
  std::vector<Family> families;
  std::vector<std::size_t> counts;
  for (DM dm : mask.dms()) {
    for (const bool local : {false, true}) {
      Family &family = families.emplace_back(Family{dm});
      for (const census::Member &member : census::vecs()) {
        const auto isIt = [&](const Replica &replica) { return replica.vec == member.vec; };
        if (member.dm != dm || member.local != local || member.vec == solution || member.ours) continue;
        if (isPooled(dm, member.vec) || std::any_of(known.begin(), known.end(), isIt)) continue;
        family.all.push_back(member.vec);
        if (std::find(used.begin(), used.end(), member.vec) != used.end()) family.used.push_back(member.vec);
      }
      counts.insert(counts.end(), {family.all.size(), family.used.size()});
    }
  }
  std::vector<bool> same;
  PetscCall(engine.compare({families.size()}, same));
  if (!same[0]) return PETSC_SUCCESS;
  PetscCall(engine.compare(counts, same));

  // If some rank has Vecs of its own, for its output perhaps, only those that were used can be paired.
  std::vector<std::pair<Vec, DM>> candidates;
  std::vector<std::uint64_t> wanted;
  for (std::size_t k = 0; k < families.size(); k++) {
    if (!same[2 * k] && !same[2 * k + 1]) continue;
    for (Vec vec : same[2 * k] ? families[k].all : families[k].used) {
      candidates.emplace_back(vec, families[k].dm);
      wanted.push_back(std::count(families[k].used.begin(), families[k].used.end(), vec));
    }
  }
  PetscCall(engine.reduce(wanted, MPI_MAX));
  for (std::size_t c = 0; c < candidates.size(); c++)
    if (wanted[c]) PetscCall(found.emplace_back().describe(grid, candidates[c].first, candidates[c].second));
  return PETSC_SUCCESS;
}

PetscErrorCode dropOrphans(Engine &engine, std::vector<Replica> &replicas, std::size_t first) {
  if (replicas.size() <= first) return PETSC_SUCCESS;
  std::vector<std::uint64_t> held;
  held.reserve(replicas.size());
  for (const Replica &replica : replicas) held.push_back(referencesTo(asObject(replica.vec.get())) > 1);
  PetscCall(engine.reduce(held, MPI_MAX));
  for (std::size_t r = replicas.size(); r-- > first;)
    if (!held[r]) replicas.erase(replicas.begin() + static_cast<std::ptrdiff_t>(r));
  return PETSC_SUCCESS;
}

} // namespace tsswept
