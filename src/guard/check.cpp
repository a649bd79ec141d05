#include "guard/check.hpp"

#include <petsc/private/tsimpl.h>

namespace tsswept {
namespace {

/// The boxes into which the ends of `core` cut `whole`, other than `core` itself.
std::vector<Box> shell(const Box &whole, const Box &core) {
  std::vector<Box> boxes;
  forEachPoint(pointBox({}).grown({1, 1, 1}), [&](const Extents &side) {
    Box box = core;
    for (int d = 0; d < directions; d++)
      if (side[d] != 0) box[d] = side[d] < 0 ? Interval{whole[d].lo, core[d].lo} : Interval{core[d].hi, whole[d].hi};
    if (side != Extents{} && !box.empty()) boxes.push_back(box);
  });
  return boxes;
}

/// Scales the values in a box for the length of a scope.
class Disturbance {
public:
  Disturbance(const View &values, const Box &box) : _values(values), _box(box), _saved(box, values.width) {
    copy(_saved.view(), values, box);
    forEachValue(box, values.width, [&](const Extents &p, Index c) { values.at(p)[c] *= PetscReal(0.999); });
  }
  Disturbance(const Disturbance &) = delete;
  ~Disturbance() { copy(_values, _saved.view(), _box); }

private:
  View _values;
  Box _box;
  Field _saved;
};

} // namespace

PetscErrorCode Check::share(Fault local, Verdict &verdict) {
  constexpr auto count = static_cast<std::uint64_t>(Fault::Count);
  std::vector<std::uint64_t> words{local == Fault::None ? 0 : count - static_cast<std::uint64_t>(local),
                                   static_cast<std::uint64_t>(verdict.margin), verdict.walls_unwritten};
  PetscCall(_engine.reduce(words, MPI_MAX));
  verdict = {static_cast<Fault>((count - words[0]) % count), static_cast<Index>(words[1]), words[2] != 0};
  return PETSC_SUCCESS;
}

PetscErrorCode Check::warmUp(const Instant &now, Fault &fault) {
  View result;
  PetscCall(_ordinary.setUp());
  PetscCall(_grid.load(_engine.values(), _ts->vec_sol));
  PetscCall(_ordinary.evaluate(_grid.home(), now, _engine.values(), result));
  points += _grid.home().volume();
  Verdict verdict;
  PetscCall(share(_ordinary.fault(), verdict));
  fault = verdict.fault;
  return PETSC_SUCCESS;
}

/// Leaves the perturbed state in the engine's values, and in its scratch what an ordinary call makes of it.
PetscErrorCode Check::prepare(const Instant &now, Fault &fault, double &traffic) {
  const Box home = _grid.home();
  PetscCall(_grid.load(_engine.values(), _ts->vec_sol));
  perturb(_engine.values(), home);
  return _engine.spread({_engine.values()}, _engine.extension(), [&] {
    callOrdinarily(now, fault, traffic);
    return PETSC_SUCCESS;
  });
}

void Check::callOrdinarily(const Instant &now, Fault &fault, double &traffic) {
  const Box home = _grid.home();
  Trial trial;
  View result;
  const double traffic_before = countedTraffic(), collectives = countedCollectives(), start = MPI_Wtime();
  const bool survived = _ordinary.evaluate(home, now, _engine.values(), result) == PETSC_SUCCESS;
  _seconds = MPI_Wtime() - start;
  traffic = countedTraffic() - traffic_before;
  points += home.volume();
  if (survived) copy(_engine.scratch(), result, home);
  else trial.recover();
  fault = survived ? _ordinary.fault() : Fault::Unrepeatable;
  if (fault == Fault::None && countedCollectives() != collectives) fault = Fault::Communicates;
}

/// Evaluates the home block into the scratch, on all ranks together, so that a collective in the callback completes.
void Check::watchHome(Probe &probe, Rhs &rhs, const Instant &instant, const View &expected, Verdict &verdict) const {
  const Box home = _grid.home();
  rhs.mask.setParallel(true);
  const std::optional<View> result = probe.raw(home, instant, Fault::FailsOnBox, true);
  rhs.mask.setParallel(false);
  if (!result) return;

  Box interior = _grid.whole();
  for (int d = 0; d < directions; d++)
    if (!_grid.partition.axes[d].periodic) interior[d] = interior[d].grown(-_grid.partition.axes[d].reach);
  Probe::clearUnwritten(*result, home, [&](const Extents &p) {
    if ((pointBox(p) & interior).empty()) verdict.walls_unwritten = true;
    else probe.report(Fault::Unwritten);
  });
  if (expected.data && !agree(*result, expected, home, home, Probe::tolerance)) probe.report(Fault::Unrepeatable);
  copy(_engine.scratch(), *result, home);
}

/// Finds the communication that PETSc does not count. Half of the ranks call first; if they do not return while the
/// others stay away, they are waiting for them. The others then follow, so nobody waits for good.
PetscErrorCode Check::enterAlone(Probe &probe, const Instants &instants, int first_colour) const {
  const auto &axes = _grid.partition.axes;
  const bool first = (axes[0].position + axes[1].position + axes[2].position) % 2 == first_colour;
  const auto call = [&] {
    for (const Instant &instant : {instants.front(), instants.back()})
      probe.raw(_grid.home(), instant, Fault::FailsOnBox, true);
  };
  MPI_Request barrier = MPI_REQUEST_NULL;
  if (first) call();
  PetscCallMPI(MPI_Ibarrier(_engine.comm(), &barrier));
  if (!first) {
    int returned = 0;
    for (const double deadline = MPI_Wtime() + 2 + 100 * _seconds; !returned && MPI_Wtime() < deadline;)
      PetscCallMPI(MPI_Test(&barrier, &returned, MPI_STATUS_IGNORE));
    if (!returned) probe.report(Fault::Communicates);
    call();
  }
  PetscCallMPI(MPI_Wait(&barrier, MPI_STATUS_IGNORE));
  return PETSC_SUCCESS;
}

/// Asks for the lower half of the block. A loop over the whole block then overruns F into memory that is ours, or, in
/// y and z, meets a null row pointer. x goes first, because there an overrun does not even fault.
void Check::checkLoopBounds(Probe &probe, Rhs &rhs, const Instant &now) const {
  const Box home = _grid.home();
  PetscScalar *const memory = rhs.mask.slopeMemory(), *const end = memory + home.volume() * _grid.info.dof;
  for (int d = 0; d < _grid.info.dim; d++) {
    if (home[d].size() < 2 * rimWidth(d)) continue;
    const Box half = home.with(d, {home[d].lo, home[d].lo + home[d].size() / 2});
    PetscScalar *const beyond = memory + half.volume() * _grid.info.dof;
    std::fill(beyond, end, PetscScalar(Probe::unwritten));
    if (probe.raw(half, now, Fault::CachedBounds) &&
        std::count(beyond, end, PetscScalar(Probe::unwritten)) < end - beyond)
      probe.report(Fault::CachedBounds);
  }
}

Index Check::rimWidth(int d) const { return _grid.partition.axes[d].periodic ? 1 : _engine.partition().margin; }

/// The least margin for which the points along this rank's walls do not depend on anything beyond their stencil's
/// reach.
Index Check::findMargin(Probe &probe, const Instant &now) const {
  const Box home = _grid.home();
  Index margin = _grid.partition.margin;
  for (int d = 0; d < _grid.info.dim; d++) {
    const Axis &axis = _grid.partition.axes[d];
    for (const bool low : {true, false}) {
      if (axis.periodic || axis.hasNeighbour(low ? -1 : +1)) continue;
      const auto fromWall = [&](Index near, Index far) {
        return home.with(d, low ? Interval{near, far} : Interval{axis.size() - far, axis.size() - near});
      };
      for (; margin + _grid.info.sw < home[d].size(); margin *= 2) {
        const Disturbance disturbance(_engine.values(), fromWall(margin + _grid.info.sw, home[d].size()));
        const std::optional<View> result = probe.raw(home, now, Fault::FailsOnBox);
        if (!result) return margin;
        Probe::clearUnwritten(*result, fromWall(0, margin));
        if (agree(*result, _engine.scratch(), fromWall(0, margin), home, 0)) break;
      }
    }
  }
  return margin;
}

/// Cuts the home block into the thinnest boxes that a plan can have, around a large one.
void Check::checkInside(Probe &probe, const Instant &instant) const {
  const Box home = _grid.home();
  Box core = home;
  for (int d = 0; d < _grid.info.dim; d++) {
    const Index rim = rimWidth(d);
    if (home[d].size() > 2 * rim) core[d] = home[d].grown(-rim);
    else if (home[d].size() == 2 * rim) core[d].lo += rim;
  }
  probe.compare(core, instant, _engine.scratch(), Fault::RankData);
  for (const Box &box : shell(home, core)) probe.compare(box, instant, _engine.scratch(), Fault::RankData);
}

/// Compares every point of the neighbours that this rank may evaluate with what its owner computes.
PetscErrorCode Check::checkOutside(Probe &probe, const Instants &instants, bool scratch_holds_present) {
  const Partition &partition = _engine.partition();
  const Box home = _grid.home();
  const Index width = _engine.extension() - partition.axes[0].reach, rim = std::max(width, partition.margin);
  Box reachable = partition.extended(width), core = home;
  for (int d = 0; d < _grid.info.dim; d++) {
    const Axis &axis = partition.axes[d];
    if (!axis.periodic) {
      reachable[d].lo = std::min(home[d].lo, std::max(reachable[d].lo, partition.margin));
      reachable[d].hi = std::max(home[d].hi, std::min(reachable[d].hi, axis.size() - partition.margin));
    }
    if (axis.split()) core[d] = home[d].grown(-rim);
  }
  const std::vector<Box> rims = core.empty() ? std::vector{home} : shell(home, core);
  std::vector<Box> outside;
  // One row comes first. There a kept array pointer reads a wrong value of its own array, and nothing worse.
  for (const Box &box : shell(reachable, home)) {
    if (!(box[1] == home[1] && box[2] == home[2])) continue;
    const Box middle = pointBox({0, (home[1].lo + home[1].hi) / 2, (home[2].lo + home[2].hi) / 2}).with(0, box[0]);
    if (std::min(home[1].size(), _grid.info.dim > 2 ? home[2].size() : home[1].size()) > 2 * partition.margin)
      outside.push_back(middle);
  }
  for (const Box &box : shell(reachable, home)) outside.push_back(box);

  // Small blocks send all instants at once. Large ones take them in turn, to save memory.
  const std::size_t batch = partition.largestBlock() * _grid.info.dof <= 1 << 16 ? instants.size() : 1;
  std::vector<Field> fields;
  std::vector<View> references{_engine.scratch()};
  while (references.size() < batch) references.push_back(fields.emplace_back(_engine.newField(_grid.info.dof)).view());
  for (std::size_t first = 0; first < instants.size(); first += batch) {
    for (std::size_t i = 0; i < batch; i++) {
      for (const Box &box : rims) {
        if (first + i == 0 && scratch_holds_present) probe.compare(box, instants[0], references[0], Fault::RankData);
        else probe.record(box, instants[first + i], references[i]);
      }
    }
    if (width > 0) PetscCall(_engine.spread(references, width));
    for (std::size_t i = 0; i < batch; i++)
      for (const Box &box : outside) probe.compare(box, instants[first + i], references[i], Fault::RankData);
  }
  return PETSC_SUCCESS;
}

/// Saves a local function the copy of its input, if that makes no difference. Each rank decides for itself.
/// Spoils the engine's values.
void Check::tryInPlace(Probe &probe, Rhs &rhs, const Instants &instants) const {
  const Box home = _grid.home(),
            inside = home.grown(_grid.partition.reach()) & _engine.partition().extended(_engine.extension());
  if (!rhs.isLocal() || probe.fault != Fault::None) return;
  const auto hashValues = [&] {
    std::uint64_t hash = 0;
    forEachRow(inside, [&](const Extents &p) {
      hash = 31 * hash + hashOf(_engine.values().at(p), inside[0].size() * _grid.info.dof);
    });
    return hash;
  };
  Instant spent = instants.back();
  spent.values_spent = true;
  rhs.reads_in_place = false;
  const std::uint64_t values = hashValues(), on_a_copy = probe.fingerprint(spent);
  rhs.reads_in_place = true;
  rhs.reads_in_place = probe.fingerprint(spent) == on_a_copy && hashValues() == values;
  probe.fault = Fault::None;
}

/// Other times have been tried. A callback that keeps a place in a table, say, may now be wrong at the present one, and
/// would be so under PETSc's own stepper too.
PetscErrorCode Check::checkMemory(Probe &probe, const Instant &now, std::optional<std::uint64_t> before,
                                  Verdict &verdict) {
  const Fault found = std::exchange(probe.fault, Fault::None);
  return share(before && probe.fingerprint(now) != *before ? Fault::Remembers : found, verdict);
}

PetscErrorCode Check::tryBoxes(Probe &probe, Rhs &rhs, const Instants &instants, Verdict &verdict) {
  for (int colour = 0; colour < 2 && _grid.partition.splitDirections() > 0; colour++) {
    PetscCall(enterAlone(probe, instants, colour));
    PetscCall(share(probe.fault, verdict));
    if (verdict.fault != Fault::None) return PETSC_SUCCESS;
  }

  verdict.margin = findMargin(probe, instants[0]);
  PetscCall(share(probe.fault, verdict));
  if (verdict.fault != Fault::None) return PETSC_SUCCESS;
  _engine.setMargin(verdict.margin);

  checkLoopBounds(probe, rhs, instants[0]);
  for (const Instant &instant : instants) {
    if (&instant != &instants[0]) watchHome(probe, rhs, instant, {}, verdict);
    checkInside(probe, instant);
  }
  PetscCall(share(probe.fault, verdict));
  return verdict.fault == Fault::None ? checkOutside(probe, instants, false) : PETSC_SUCCESS;
}

PetscErrorCode Check::full(Rhs &rhs, const Instants &instants, Verdict &verdict) {
  Fault fault = Fault::None;
  verdict = {Fault::None, _grid.partition.margin};
  PetscCall(prepare(instants[0], fault, _usual_traffic));
  PetscCall(share(fault, verdict)); // a rank that abandons a masked call would leave the others in its collective
  if (verdict.fault != Fault::None) return PETSC_SUCCESS;

  Probe probe(rhs, _grid, _engine.values(), points);
  watchHome(probe, rhs, instants[0], _engine.scratch(), verdict);
  PetscCall(share(probe.fault, verdict));
  if (verdict.fault != Fault::None) return PETSC_SUCCESS;

  const std::uint64_t before = probe.fingerprint(instants[0]);
  PetscCall(tryBoxes(probe, rhs, instants, verdict));

  PetscCall(checkMemory(probe, instants[0], before, verdict));
  if (verdict.fault == Fault::None) tryInPlace(probe, rhs, instants);
  return PETSC_SUCCESS;
}

PetscErrorCode Check::repeat(Rhs &rhs, const Instants &instants, Verdict &verdict) {
  Fault fault = Fault::None;
  double traffic = 0;
  PetscCall(prepare(instants[0], fault, traffic));
  Probe probe(rhs, _grid, _engine.values(), points);
  probe.report(traffic == _usual_traffic ? fault : Fault::Communicates);
  std::optional<std::uint64_t> before = probe.fingerprint(instants[0], _engine.scratch());
  if (probe.fault != Fault::None) before.reset();
  if (_grid.partition.splitDirections() == 0) checkInside(probe, instants[0]);
  PetscCall(checkOutside(probe, instants, true));
  verdict = {};
  PetscCall(checkMemory(probe, instants[0], before, verdict));
  if (verdict.fault == Fault::None && rhs.reads_in_place) tryInPlace(probe, rhs, instants);
  return PETSC_SUCCESS;
}

} // namespace tsswept
