// A run under the guard. start_check.cpp has what comes before the first, and last_calls.cpp what comes after each.
#include "guard/guard.hpp"

#include "petsc/scoped.hpp"
#include "petsc/ts_fields.hpp"
#include "plan/samples.hpp"

namespace tsswept {
namespace {

/// When the samples take up more than this, they are verified before the run goes on.
constexpr Index most_sample_bytes = Index{4} << 20;

} // namespace

/// During a run the TS's solution stays at its start. A callback that reads it through a pointer of its own would get
/// the same stale values on boxes and at home, so the calls that verify find the end of the run there.
class Guard::SwappedSolution {
public:
  SwappedSolution(const View &solution, const View &other, const Box &box, bool wanted)
      : _solution(solution), _other(other), _box(box) {
    if (wanted) toggle();
  }
  SwappedSolution(const SwappedSolution &) = delete;
  ~SwappedSolution() {
    if (on) toggle();
  }
  void toggle() {
    on = !on;
    forEachRow(_box, [&](const Extents &p) {
      std::swap_ranges(_solution.at(p), _solution.at(p) + _box[0].size() * _solution.width, _other.at(p));
    });
  }
  bool on = false;

private:
  View _solution, _other;
  Box _box;
};

Guard::Guard(const Parts &parts, const Strictness &strictness)
    : _parts(parts), _strictness(strictness), _comparison(parts.grid), _halo_comparison(parts.grid),
      _tests(parts.grid, parts.engine, parts.rhs, parts.footprint, _comparison),
      _halo(parts.engine, parts.kernel, parts.rhs, parts.replicas, _halo_comparison), _samples(parts.engine, true),
      _visits(parts.engine, false), _spared(parts.engine) {}

View Guard::solution() const { return _parts.grid.viewOf(solutionOf(_parts.ts)); }

bool Guard::inOrder(const Choice &choice) const {
  if (choice.schedule != Schedule::Swept && _strictness.verify) return true;
  return _parts.engine.partition().splitDirections() == 0 && choice.tiling.size == Extents{};
}

void Guard::beginSolve() {
  forgetWitness();
  _halo.forgetGhosts();
  _crossed_width = _parts.engine.extension();
}

Index Guard::lentWidth(const Choice &choice, Index levels) const {
  const Partition &partition = _parts.engine.partition();
  if (choice.schedule != Schedule::Swept || partition.splitDirections() == 0 || !_strictness.verify) return 0;
  return std::min<Index>(choice.depth, levels / 2) * partition.axes[0].reach;
}

bool Guard::wants(Index level) const { return _wanted[level]; }

void Guard::record(const Task &task, const View &slope) {
  _samples.record(task, slope);
  _visits.record(task, slope);
}

void Guard::spare(const Exchange &spared, Index done, const SpanArrays &arrays_of) {
  if (_strictness.verify) _spared.note(spared, done, arrays_of, _may_be_cut_short);
}

bool Guard::callAtHome(const Recording &recording, View &slope) {
  _points += _parts.grid.home().volume();
  return _parts.rhs.evaluateCarefully(_parts.grid.home(), recording.instant, recording.input.view(), slope) ==
         PETSC_SUCCESS;
}

/// With `lent`, the borrowers try their points as well, and the owner its cuts.
PetscErrorCode Guard::takeWitness(const Instant &instant, const View &state, Index lent) {
  Engine &engine = _parts.engine;
  const Box home = _parts.grid.home();
  const Index reach = engine.partition().axes[0].reach;
  if (!_witness.input) _witness.input = engine.newField(engine.width());
  _witness.level = 0;
  _witness.instant = instant;
  copy(_witness.input.view(), state, home);
  PetscCall(engine.exchange(spreadUnevenly(engine.partition(), lent + reach, reach), {_witness.input.view()}));
  View slope;
  _witness_is_fresh = callAtHome(_witness, slope);
  if (_witness_is_fresh) _witness.digest = Digest(slope, home);
  else engine.haltAfter(Engine::void_horizon);

  Specimen specimen{instant, _witness.input.view(), {}};
  if (lent > 0) {
    _samples.clear();
    specimen.slope = _samples.add(0, instant, 0, true).slope.view();
    if (_witness_is_fresh) copy(specimen.slope, slope, home);
    PetscCall(engine.exchange(spreadUnevenly(engine.partition(), lent, reach), {specimen.slope}));
    _points += engine.partition().extended(lent).volume() / 2;
    if (engine.horizon() >= 0 && _tests.lentPointsAgree(specimen, lent, 0) &&
        !_tests.cutsAgree(specimen, false, _comparison))
      _tests.diagnose(specimen);
  }
  if (_witness_is_fresh && !_strictness.always) _tests.tryInPlace(specimen);
  if (_parts.rhs.finding) engine.haltAfter(Engine::void_horizon);
  return PETSC_SUCCESS;
}

bool Guard::differsForSolution(const Recording &recording, const Digest &swapped_result, SwappedSolution &swapped) {
  if (!swapped.on) return false;
  View slope;
  swapped.toggle();
  const bool differs = callAtHome(recording, slope) && !swapped_result.agrees(Digest(slope, _parts.grid.home()));
  swapped.toggle();
  // A callback that gives something else every time is no reader of the solution.
  if (!differs || !callAtHome(recording, slope) || !swapped_result.agrees(Digest(slope, _parts.grid.home())))
    return false;
  _parts.rhs.finding.merge(Finding(Fault::ReadsSolution, recording.instant.step));
  return true;
}

void Guard::testWitness(SwappedSolution &swapped) {
  if (!_witness_is_fresh || _strictness.pure) return;
  const Finding known = _parts.rhs.finding;
  View slope;
  if (!callAtHome(_witness, slope)) {
    if (known) _parts.rhs.finding = known;
    return;
  }
  const Digest result(slope, _parts.grid.home());
  if (!result.agrees(_witness.digest) && !differsForSolution(_witness, result, swapped)) _remembers = true;
}

void Guard::verify(Recording &sample, bool cuts, SwappedSolution &swapped) {
  const Box home = _parts.grid.home();
  const Specimen specimen = sample.specimen();
  Rhs &rhs = _parts.rhs;
  const bool cuts_agree = !cuts || _tests.cutsAgree(specimen, false, _comparison);
  _points += cuts ? home.volume() : 0;
  View slope;
  if (!callAtHome(sample, slope)) return;
  if (&sample == &_samples.back()) sample.digest = Digest(slope, home);
  _last_slope = slope;
  const bool differs = _comparison.slopesDiffer(specimen.slope, slope, specimen.input, home, sample.instant);
  if ((cuts_agree && !differs) || std::exchange(_diagnosed, true)) return;

  const Digest result(slope, home);
  const Field reference(home, slope.width);
  copy(reference.view(), slope, home);
  if (differsForSolution(sample, result, swapped)) return;
  // The very calls of the run, once more. At a neighbour's points they may read anything, so those prove no memory.
  for (const Box &box : sample.boxes) {
    const Scoped finding(rhs.finding, Finding{});
    if (_strictness.pure || (box & home).empty()) continue;
    if (rhs.evaluateCarefully(box, sample.instant, specimen.input, slope) != PETSC_SUCCESS) continue;
    if (Comparison(_parts.grid).slopesDiffer(slope, specimen.slope, specimen.input, box & home, sample.instant))
      _remembers_boxes = true;
  }
  _tests.diagnose({sample.instant, specimen.input, reference.view()});
}

/// Samples that lie at home can be spread for crossing while the others travel.
PetscErrorCode Guard::bringSamplesHome(std::vector<Engine::Parcel> parcels, Index lent) {
  Engine &engine = _parts.engine;
  const auto spreadForCrossing = [&](bool drifted) {
    std::vector<View> arrays;
    for (const Recording &sample : _samples)
      if (lent > 0 && sample.crossed && (sample.drift > 0) == drifted)
        arrays.insert(arrays.end(), {sample.input.view(), sample.slope.view()});
    const Index reach = engine.partition().axes[0].reach;
    return arrays.empty() ? PETSC_SUCCESS
                          : engine.exchange(spreadUnevenly(engine.partition(), lent + reach, reach), arrays);
  };
  _samples.addParcels(parcels);
  const Meanwhile deliver = [&] { return engine.deliver(parcels, [&] { return spreadForCrossing(false); }); };
  PetscCall(_spared.compare(_spared_agree, deliver));
  return spreadForCrossing(true);
}

/// The last sample becomes the witness. Its call comes last, so that it leaves behind what PETSc's last call would.
void Guard::verifySamples(const Choice &choice, Index lent, bool run_ends) {
  Engine &engine = _parts.engine;
  Rhs &rhs = _parts.rhs;
  const Box home = _parts.grid.home();
  SwappedSolution swapped(solution(), engine.values(), home, run_ends);
  testWitness(swapped);
  const auto usable = [&](const Recording &sample) { return sample.level <= engine.horizon() && !rhs.finding; };
  for (const Recording &sample : _samples) {
    if (lent == 0 || !sample.crossed || !usable(sample)) continue;
    _tests.lentPointsAgree(sample.specimen(), lent, 0);
    _points += (engine.partition().extended(lent).volume() - home.volume()) / 2;
  }
  const bool whole_blocks = lent > 0 && choice.tiling.size == Extents{}; // at home, a level may be a single box
  for (Recording &sample : _samples)
    if (usable(sample)) verify(sample, whole_blocks && sample.drift == 0, swapped);
  _witness_is_fresh = _samples.size() > 0 && usable(_samples.back());
  if (!std::exchange(_spared_agree, true)) rhs.finding.merge(Finding(Fault::ConesDiffer));
  if (rhs.finding) engine.haltAfter(Engine::void_horizon);
}

void Guard::keepLastSample() {
  Recording &last = _samples.back();
  std::swap(_witness.input, last.input);
  _witness.level = last.level;
  _witness.instant = last.instant;
  _witness.digest = last.digest;
}

/// Runs the levels in stretches of whole cycles, and verifies the samples of each but the last.
PetscErrorCode Guard::sweep(const Run &run, const Choice &choice, Index lent) {
  Engine &engine = _parts.engine;
  const Scheme &scheme = _parts.kernel.scheme();
  const Index levels = run.steps() * _parts.kernel.levelsPerStep(), cycle = 2 * Index{choice.depth};
  const Index bytes = 2 * engine.partition().largestBlock() * engine.width() * static_cast<Index>(sizeof(PetscScalar));
  const auto room = static_cast<std::size_t>(std::clamp<Index>(most_sample_bytes / bytes, 1, 64));
  const std::vector<SamplePoint> points = planSamples(levels, choice.depth, _parts.grid.info.dim, room == 1);
  auto next = points.begin();
  for (Index done = 0;;) {
    Index end = done;
    for (_samples.clear(); next != points.end() && (_samples.size() < room || next->level <= end); ++next) {
      _samples.add(next->level, run.instant(scheme, next->level), choice.drift(next->level, levels), next->crossed);
      _wanted[next->level] = true;
      end = std::min((next->level + cycle - 1) / cycle * cycle, levels);
    }
    PetscCall(engine.run(done, end - done, choice, _parts.kernel));
    if ((done = end) == levels) return PETSC_SUCCESS;
    PetscCall(bringSamplesHome({}, lent));
    verifySamples(choice, lent, false);
    keepLastSample();
  }
}

PetscErrorCode Guard::run(const Run &run, const Choice &choice, const Demands &demands) {
  Engine &engine = _parts.engine;
  StageKernel &kernel = _parts.kernel;
  Rhs &rhs = _parts.rhs;
  const Scheme &scheme = kernel.scheme();
  const Box home = _parts.grid.home();
  const Index levels = run.steps() * kernel.levelsPerStep(), lent = lentWidth(choice, levels);
  const bool in_order = inOrder(choice), sampled = _strictness.verify && (!in_order || run.steps() > 1);
  const bool exact = _strictness.verify && choice.schedule != Schedule::Swept;
  const Equation::Session session(rhs);
  const Scoped current(rhs.mask.solution_is_current, in_order && run.steps() == 1);
  engine.clearHorizon();

  // A habit may have begun since the last sample, and end before the first of this run.
  const bool gap = lent > std::exchange(_crossed_width, lent);
  if (sampled && (!_witness_is_fresh || gap)) {
    const Instant now{run.first_step, 0, run.times[0], run.dt, run.times[0], run.previous};
    PetscCall(takeWitness(now, engine.values(), gap ? lent : 0));
  }
  _may_be_cut_short = run.tolerance.has_value();
  _wanted.assign(levels + 1, false);
  _samples.clear();
  _visits.clear();
  for (const PetscInt step : demands.visits) {
    const Index level = step * kernel.levelsPerStep();
    _visits.add(level, run.instant(scheme, level), choice.drift(level, levels), false);
    _wanted[level] = true;
  }
  const bool sweeps = _strictness.verify && !in_order;
  if (!sweeps && (sampled || demands.last_call)) {
    _samples.add(levels, run.instant(scheme, levels), 0, false);
    _wanted[levels] = true;
  }

  kernel.begin(run, choice, rhs, this);
  if (exact) {
    const Scoped care(rhs.care, _strictness.always ? Rhs::Care::All : Rhs::Care::OncePerStep);
    const Scoped on_copies(rhs.reads_in_place, false);
    PetscCall(_halo.run(run, choice.depth, demands.start, !_strictness.pure));
  } else {
    _halo.forgetGhosts();
    kernel.open(home);
    PetscCall(sweeps ? sweep(run, choice, lent) : engine.run(0, levels, choice, kernel));
  }

  std::vector<Engine::Parcel> parcels = kernel.takeParcels(demands.seen);
  _visits.addParcels(parcels);
  if (choice.schedule == Schedule::Swept) PetscCall(bringSamplesHome(std::move(parcels), lent));
  for (Recording &visit : _visits) {
    View slope;
    if (_strictness.verify && visit.level <= engine.horizon() && !rhs.finding && callAtHome(visit, slope))
      visit.digest = Digest(slope, home);
  }
  _last_slope = {};
  if (sampled) verifySamples(choice, lent, true);
  else _witness_is_fresh = false;
  if (!sampled && _samples.size() > 0) _samples.back().digest = Digest(_samples.back().slope.view(), home);
  if (_samples.size() > 0) keepLastSample();
  const bool ends_at_home =
      in_order || (choice.schedule != Schedule::Swept && choice.tiling.size == Extents{} && !choice.tiling.overlap);
  const bool left_behind = sampled ? _witness_is_fresh && !_comparison.first : ends_at_home && _visits.size() == 0;
  _repeated_level = left_behind ? levels : -1;
  _repeated_ordinarily = false;
  return PETSC_SUCCESS;
}

} // namespace tsswept
