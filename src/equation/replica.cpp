#include "equation/replica.hpp"

#include "petsc/census.hpp"
#include "petsc/stand_in.hpp"

namespace tsswept {
namespace {

bool isWall(Ghosts rule) { return rule != Ghosts::None && rule != Ghosts::Wrap; }

bool losesWallValues(const Replica &replica) {
  const Grid &grid = replica.grid;
  const View values = replica.contents();
  bool loses = false;
  for (int d = 0; d < directions && replica.local; d++) {
    if (grid.walls.rules[d] != Ghosts::Zero || isWall(replica.stored.rules[d])) continue;
    const Box slab = grid.home().with(d, grid.ghosted(grid.home())[d]);
    for (const Box &beyond : shell(slab, slab & grid.whole()))
      forEachValue(beyond, values.width,
                   [&](const Extents &p, Index c) { loses |= values.at(p)[c] != PetscScalar(0); });
  }
  return loses;
}

} // namespace

PetscErrorCode Replica::describe(const Grid &main, Vec source, DM its_dm) {
  const MPI_Comm comm = commOf(main.dm.get());
  bool compatible = false;
  PetscCheck(its_dm, comm, PETSC_ERR_ARG_WRONG,
             "A coefficient Vec has no DMDA. Create it with DMCreateGlobalVector() or DMCreateLocalVector()");
  PetscCall(grid.describeBeside(main, its_dm, compatible));
  PetscCheck(compatible, comm, PETSC_ERR_ARG_INCOMP,
             "A coefficient's DM is no DMDA with the solution's points and ownership ranges. Create it with "
             "DMDACreateCompatibleDMDA()");
  vec = Owned<Vec>::share(source);
  stored = grid.ghosts;
  for (int d = 0; d < directions; d++)
    if (main.partition.axes[d].periodic) stored.rules[d] = main.ghosts.rules[d];
  // On one rank between plain walls, the two kinds of Vec have one length.
  const auto isLocal = [&](const census::Member &member) { return member.vec == source && member.local; };
  local = lengthOf(source) != grid.home().volume() * grid.info.dof ||
          std::any_of(census::vecs().begin(), census::vecs().end(), isLocal);
  return PETSC_SUCCESS;
}

View Replica::contents() const {
  return View::packed(masked_memory ? masked_memory : memoryOf(vec), grid.shape(grid.home(), local), grid.info.dof);
}

Box Replica::owned() const {
  Box box = grid.shape(grid.home(), local);
  for (int d = 0; d < directions; d++) {
    const bool wall = own_wall_values && isWall(stored.rules[d]);
    if (!wall || grid.home()[d].lo > 0) box[d].lo = grid.home()[d].lo;
    if (!wall || grid.home()[d].hi < grid.ghosts.size[d]) box[d].hi = grid.home()[d].hi;
  }
  return box;
}

bool upToDate(const std::vector<Replica> &replicas) {
  return std::all_of(replicas.begin(), replicas.end(), [](const Replica &replica) {
    return replica.work_space || sameBits(replica.field.view(), replica.contents(), replica.owned());
  });
}

PetscInt holdersOf(const std::vector<Replica> &replicas) {
  PetscInt holders = 0;
  for (const Replica &replica : replicas) holders += referencesTo(asObject(replica.vec.get()));
  return holders;
}

bool renewWorkSpace(std::vector<Replica> &replicas) {
  bool renewed = false;
  for (const Replica &replica : replicas) {
    if (!replica.work_space || replica.local) continue;
    renewed = renewed || !sameBits(replica.field.view(), replica.contents(), replica.owned());
    copy(replica.field.view(), replica.contents(), replica.owned());
  }
  return renewed;
}

PetscErrorCode describeCoefficients(const Grid &main, const std::vector<Vec> &vecs, bool own_wall_values,
                                    std::vector<Replica> &replicas) {
  for (Vec vec : vecs) {
    DM its_dm = nullptr;
    PetscCall(VecGetDM(vec, &its_dm));
    PetscCall(replicas.emplace_back().describe(main, vec, its_dm));
    replicas.back().own_wall_values = own_wall_values;
  }
  return PETSC_SUCCESS;
}

PetscErrorCode refresh(Engine &engine, std::vector<Replica> &replicas, const std::vector<int> *peers) {
  if (replicas.empty()) return PETSC_SUCCESS;
  const Partition &partition = engine.partition();
  std::vector<View> views;
  for (Replica &replica : replicas) {
    if (!replica.field) replica.field = engine.newField(replica.grid.info.dof);
    views.push_back(replica.field.view());
    copy(views.back(), replica.contents(), replica.owned());
    replica.loses_wall_values = losesWallValues(replica);
  }
  const Exchange exchange = spread(partition, engine.extension(), partition.axes[0].reach);
  PetscCall(engine.exchange(peers ? restrictedTo(exchange, partition, *peers) : exchange, views));
  for (const Replica &replica : replicas) {
    GhostRules ghosts = replica.stored;
    for (Ghosts &rule : ghosts.rules)
      if (replica.local && replica.own_wall_values && isWall(rule)) rule = Ghosts::None;
    ghosts.fill(replica.field.view(), engine.frame());
  }
  return PETSC_SUCCESS;
}

} // namespace tsswept
