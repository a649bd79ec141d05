#include "guard/sampler.hpp"

#include "plan/samples.hpp"
#include "system/scoped.hpp"

namespace tsswept {
namespace {

/// When the samples take up more than this, they are verified before the run goes on.
constexpr Index most_sample_bytes = Index{4} << 20;

Field copyOf(const View &values, const Box &box) {
  Field field(box, values.width);
  copy(field.view(), values, box);
  return field;
}

} // namespace

/// During a run the TS's solution stays at its start. A callback that reads it through a pointer of its own would get
/// the same stale values on boxes and at home, so the calls that verify find the end of the run there.
class Sampler::SwappedSolution {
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

Sampler::Sampler(Evidence &evidence, Traces &traces, const Trust &trust)
    : _evidence(evidence), _traces(traces), _trust(trust), _engine(evidence.workspace.engine()), _rhs(evidence.rhs),
      _home(evidence.workspace.grid.home()), _samples(evidence.workspace), _spared(_engine),
      _crossed_width(_engine.extension()) {
  _witness.input = _engine.newField(_engine.width());
  _witness.slope = _engine.newField(_engine.width());
}

Recorder::Wish Sampler::wish(Index level) const {
  if (_samples.find(level)) return verifies() ? Wish::Sample : Wish::Record;
  return _visits->wish(level);
}

void Sampler::record(const Task &task, const View &slope) {
  _samples.record(task, slope);
  _visits->record(task, slope);
}

void Sampler::spare(const Exchange &spared, Index done, const SpanArrays &arrays_of) {
  if (verifies()) _spared.note(spared, done, arrays_of, _run->tolerance.has_value());
}

/// This leaves no evidence.
bool Sampler::same(const View &slope, const Specimen &specimen, const Box &box) {
  return !Comparison(_evidence.rounding).slopesDiffer(slope, specimen, box);
}

/// With `lent`, the borrowers try their points as well, and the owner its cuts.
PetscErrorCode Sampler::takeWitness(const Instant &instant, const View &state, Index lent) {
  BoxTests &tests = _evidence.tests;
  const Index reach = _engine.partition().axes[0].reach;
  _witness.instant = instant;
  const Specimen specimen = _witness.specimen();
  copy(specimen.input, state, _home);
  PetscCall(_engine.exchange(spreadUnevenly(_engine.partition(), lent + reach, reach), {specimen.input}));
  View slope;
  if ((_has_witness = _evidence.callMasked(specimen, slope))) copy(specimen.result, slope, _home);
  else _engine.haltAfter(Engine::void_horizon);
  if (lent > 0) {
    PetscCall(_engine.exchange(spreadUnevenly(_engine.partition(), lent, reach), {specimen.result}));
    _evidence.workspace.probed_points += _engine.partition().extended(lent).volume() / 2;
    if (_engine.horizon() >= 0 && tests.lentPointsAgree(specimen, lent, 0) &&
        !tests.cutsAgree(specimen, false, _evidence.comparison))
      tests.diagnose(specimen);
  }
  if (_has_witness && _trust.check != TS_SWEPT_CHECK_ALWAYS) tests.tryInPlace(specimen);
  if (_rhs.finding) _engine.haltAfter(Engine::void_horizon);
  return PETSC_SUCCESS;
}

void Sampler::sampleOnly(Index level) {
  _samples.clear();
  _samples.add(level, _run->instant(_evidence.workspace.kernel().scheme(), level), 0, false);
}

PetscErrorCode Sampler::begin(const Run &run, const Choice &choice, bool in_order, Recordings &visits) {
  const StageKernel &kernel = _evidence.workspace.kernel();
  const Partition &partition = _engine.partition();
  const Index levels = run.steps() * kernel.levelsPerStep();
  const bool lends = choice.schedule == Schedule::Swept && partition.splitDirections() > 0 && verifies();
  _run = &run;
  _choice = choice;
  _visits = &visits;
  _lent = lends ? std::min<Index>(choice.depth, levels / 2) * partition.axes[0].reach : 0;
  if (lends && _trust.check == TS_SWEPT_CHECK_ALWAYS) _lent = _engine.extension() - partition.axes[0].reach;
  sampleOnly(levels);

  // A habit may have begun since the last sample, and end before the first of this run.
  const bool gap = _lent > std::exchange(_crossed_width, _lent);
  if (!verifies() || (in_order && run.steps() == 1)) _has_witness = false;
  else if (!_has_witness || gap) return takeWitness(run.after(0), _engine.values(), gap ? _lent : 0);
  return PETSC_SUCCESS;
}

PetscErrorCode Sampler::sweep() {
  StageKernel &kernel = _evidence.workspace.kernel();
  const Index levels = _run->steps() * kernel.levelsPerStep(), cycle = 2 * Index{_choice.depth};
  const Index bytes = 2 * _engine.partition().largestBlock() * _engine.width() * Index{sizeof(PetscScalar)};
  const auto room = static_cast<std::size_t>(std::clamp<Index>(most_sample_bytes / bytes, 1, 64));
  const std::vector<SamplePoint> points =
      _trust.check == TS_SWEPT_CHECK_ALWAYS
          ? planEveryLevel(levels)
          : planSamples(levels, _choice.depth, _evidence.workspace.grid.info.dim, room == 1);
  auto next = points.begin();
  for (Index done = 0;;) {
    Index end = done;
    for (_samples.clear(); next != points.end() && (_samples.size() < room || next->level <= end); ++next) {
      _samples.add(next->level, _run->instant(kernel.scheme(), next->level), _choice.drift(next->level, levels),
                   next->crossed);
      end = std::min((next->level + cycle - 1) / cycle * cycle, levels);
    }
    PetscCall(_engine.run(done, end - done, _choice, kernel));
    if ((done = end) == levels) return PETSC_SUCCESS;
    PetscCall(bringHome({}));
    PetscCall(verify(false));
  }
}

/// The samples have few of the run's cuts, so the last is tried with all of them.
bool Sampler::stripsAgree(Comparison &comparison) {
  const Recording &last = _samples.back();
  const StageKernel &kernel = _evidence.workspace.kernel();
  if (!verifies() || last.level != _run->steps() * kernel.levelsPerStep() || last.level > _engine.horizon())
    return true;
  return _evidence.tests.allAgree(last.specimen(), _engine.stripsOfRun(last.level, _choice, kernel), comparison);
}

/// Samples that lie at home can be spread for crossing while the others travel, and the last be cut into strips.
PetscErrorCode Sampler::bringHome(std::vector<Engine::Parcel> parcels) {
  const Meanwhile tryStrips = [&] {
    Comparison comparison(_evidence.rounding);
    _strips_agree = stripsAgree(comparison);
    return PETSC_SUCCESS;
  };
  const auto spreadForCrossing = [&](bool drifted) {
    std::vector<View> arrays;
    for (const Recording &sample : _samples)
      if (_lent > 0 && sample.crossed && (sample.drift > 0) == drifted)
        arrays.insert(arrays.end(), {sample.input.view(), sample.slope.view()});
    const Index reach = _engine.partition().axes[0].reach;
    if (arrays.empty()) return drifted ? PETSC_SUCCESS : tryStrips();
    return _engine.exchange(spreadUnevenly(_engine.partition(), _lent + reach, reach), arrays,
                            drifted ? Meanwhile{} : tryStrips);
  };
  _samples.addParcels(parcels);
  const Meanwhile deliver = [&] { return _engine.deliver(parcels, [&] { return spreadForCrossing(false); }); };
  PetscCall(_spared.compare(_spared_agree, deliver));
  return spreadForCrossing(true);
}

/// Tells whether a call gives another value with the solution back at the start of the run, and notes that.
bool Sampler::readsSolution(const Specimen &specimen, SwappedSolution &swapped) {
  View slope;
  if (!swapped.on || !_evidence.callMasked(specimen, slope)) return false;
  const Field with_end = copyOf(slope, _home);
  const Specimen swapped_call{specimen.instant, specimen.input, with_end.view()};
  swapped.toggle();
  const bool differs = _evidence.callMasked(specimen, slope) && !same(slope, swapped_call, _home);
  swapped.toggle();
  // A callback that gives something else every time is no reader of the solution.
  if (!differs || !_evidence.callMasked(specimen, slope) || !same(slope, swapped_call, _home)) return false;
  _rhs.finding.merge(Finding(Fault::ReadsSolution, specimen.instant.step));
  return true;
}

void Sampler::testWitness(SwappedSolution &swapped) {
  if (!_has_witness || _trust.pure) return;
  const Finding known = std::exchange(_rhs.finding, {});
  View slope;
  if (_evidence.callMasked(_witness.specimen(), slope)) {
    if (!same(slope, _witness.specimen(), _home) && !readsSolution(_witness.specimen(), swapped))
      _evidence.remembers = true;
  } else if (isRefusal(_rhs.finding.fault)) { // The same call has once done without.
    _rhs.finding.fault = Fault::CountsCalls;
  } else if (known) {
    _rhs.finding = {};
  }
  _rhs.finding.merge(known);
}

/// The witness's call tells a latch from a counter, and from a flag that follows the time.
void Sampler::testWitnessAndLatches(SwappedSolution &swapped) {
  if (!_has_witness || _trust.pure || _rhs.finding) return testWitness(swapped);
  Latches &latches = _evidence.callback.latches;
  const bool flipped = latches.haveFlipped(false, _rhs, [&] { testWitness(swapped); });
  const Recording &last = _samples.back();
  if (!flipped || _rhs.finding || _evidence.remembers || last.level > _engine.horizon()) return;
  const std::vector<Instant> instants = _run->instants(_evidence.workspace.kernel().scheme(), last.level);
  if (latches.matter(false, _rhs, _home, {_witness.instant, _witness.input.view(), instants, last.input.view()}))
    _rhs.finding = Finding(Fault::SetsUpPlainData, _run->first_step);
}

/// Evaluates the boxes that the samples' levels have not had. Returns the first sample whose cuts disagree, or null.
const Recording *Sampler::tryBoxes() {
  const bool whole_blocks = _choice.tiling.size == Extents{}; // At home, a level may then be a single box.
  const Recording *suspect = nullptr;
  for (const Recording &sample : _samples) {
    if (_lent == 0 || sample.level > _engine.horizon() || _rhs.finding) break;
    Index &points = _evidence.workspace.probed_points;
    if (sample.crossed) {
      _evidence.tests.lentPointsAgree(sample.specimen(), _lent, 0);
      points += (_engine.partition().extended(_lent).volume() - _home.volume()) / 2;
    }
    if (_trust.check != TS_SWEPT_CHECK_ALWAYS && (!whole_blocks || sample.drift > 0)) continue;
    points += _home.volume();
    if (!_evidence.tests.cutsAgree(sample.specimen(), false, _evidence.comparison) && !suspect) suspect = &sample;
  }
  Comparison &comparison = _evidence.comparison;
  if (!std::exchange(_strips_agree, true) && !suspect && !comparison.first && !stripsAgree(comparison) &&
      comparison.first)
    comparison.first.fault = Fault::BlockWide;
  return suspect;
}

void Sampler::diagnose(const Recording &sample, const View &ordinary, SwappedSolution &swapped) {
  const Specimen wanted{sample.instant, sample.input.view(), ordinary};
  View slope;
  if (readsSolution(wanted, swapped)) return;
  // The very calls of the run, once more. At a neighbour's points they may read anything, so those prove no memory.
  for (const Box &box : sample.boxes) {
    const Scoped finding(_rhs.finding, Finding{});
    if (_trust.pure || (box & _home).empty()) continue;
    if (_rhs.evaluateCarefully(box, sample.instant, wanted.input, slope) == PETSC_SUCCESS &&
        !same(slope, sample.specimen(), box & _home))
      _evidence.remembers_boxes = true;
  }
  if (!_evidence.callMasked(wanted, slope)) return;
  if (same(slope, wanted, _home)) _evidence.tests.diagnose(wanted);
  else _evidence.blameTheMask();
}

PetscErrorCode Sampler::verify(bool run_ends, bool all_are_whole) {
  const bool together = _evidence.callback.footprint.exchanges;
  const bool swaps = run_ends && verifies() && !_rhs.mask.solution_is_current;
  SwappedSolution swapped(_evidence.solution(), _engine.values(), _home, swaps);
  const bool keeps_witness = !run_ends && _choice.schedule != Schedule::Swept; // A halo stays in the order of time.
  if (!keeps_witness) testWitnessAndLatches(swapped);
  if (!std::exchange(_spared_agree, true)) _rhs.finding.merge(Finding(Fault::ConesDiffer));
  const Recording *suspect = tryBoxes();
  if (suspect && _rhs.finding) _evidence.tests.diagnose(suspect->specimen());
  if (_rhs.finding) _engine.haltAfter(Engine::void_horizon);
  if (together && !all_are_whole) PetscCall(_engine.agreeOnHorizon());

  Field wanted; // This is the ordinary slope of the suspect.
  View ordinary;
  for (const Recording &sample : _samples) {
    if ((sample.level > _engine.horizon() && !all_are_whole) || (_rhs.finding && !together)) break;
    _evidence.workspace.probed_points += _home.volume();
    const LimitWatch watch(_run->cfl ? _run->cfl->ts : nullptr);
    if (&sample == &_samples.back())
      PetscCall(_evidence.callback.callLast(sample.instant, sample.input.view(), ordinary));
    else PetscCall(_rhs.evaluateAtHome(_home, sample.instant, sample.input.view(), ordinary));
    if (_rhs.finding || !verifies()) continue;
    if (_run->cfl) _evidence.workspace.kernel().ordinary_limits[sample.level] = watch.given();
    _engine.work.verified++;
    const Specimen specimen{sample.instant, sample.input.view(), ordinary};
    if (_evidence.comparison.slopesDiffer(sample.slope.view(), specimen, _home) && !suspect) suspect = &sample;
    if (suspect == &sample) wanted = copyOf(ordinary, _home);
  }
  const Recording &last = _samples.back();
  const bool searches = !keeps_witness && !all_are_whole && last.level > 0 && last.level <= _engine.horizon();
  if (searches && (together || !_rhs.finding)) PetscCall(_traces.searchVecs(last.instant, last.input.view()));
  // The ordinary calls may have left a mark in a Vec.
  if (!keeps_witness && !_rhs.finding && !_evidence.workspace.replicas.empty()) testWitness(swapped);
  if (wanted && !_rhs.finding) diagnose(*suspect, wanted.view(), swapped);
  const Recording &first = _has_witness ? _witness : last;
  if (searches && !_evidence.comparison.first && !_rhs.finding)
    _traces.searchVariables(first.instant, first.input.view(), last.level, last.input.view(), _evidence.remembers);
  if (_rhs.finding) _engine.haltAfter(Engine::void_horizon);
  if (keeps_witness) return PETSC_SUCCESS;

  _has_witness = verifies() && !suspect && last.level <= _engine.horizon() && !_rhs.mask.solution_is_current;
  if (!_has_witness) return PETSC_SUCCESS;
  _witness.instant = last.instant;
  copy(_witness.input.view(), last.input.view(), _home.grown(_engine.partition().reach()));
  copy(_witness.slope.view(), ordinary, _home);
  return PETSC_SUCCESS;
}

PetscErrorCode Sampler::checkState(const Instant &instant, const View &state) {
  PetscCall(takeWitness(instant, state, _crossed_width));
  _samples.clear();
  Recording &sample = _samples.add(0, instant, 0, false);
  std::swap(sample.input, _witness.input);
  std::swap(sample.slope, _witness.slope);
  _has_witness = false;
  _lent = 0;
  return verify(false);
}

PetscErrorCode Sampler::repeatLastCall() {
  View slope;
  _evidence.workspace.probed_points += _home.volume();
  return _rhs.evaluateAtHome(_home, _samples.back().instant, _samples.back().input.view(), slope);
}

} // namespace tsswept
