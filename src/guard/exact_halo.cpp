#include "guard/exact_halo.hpp"

#include "petsc/events.hpp"
#include "plan/samples.hpp"

namespace tsswept {
namespace {

// A note holds the horizon, whether the sender has given up the burst, and two digests for each level but the last.
constexpr Index broken_word = 1, first_digest = 2;

} // namespace

ExactHalo::ExactHalo(Evidence &evidence, Sampler &sampler, const Trust &trust)
    : comparison(evidence.rounding), _engine(evidence.workspace.engine()), _kernel(evidence.workspace.kernel()),
      _rhs(evidence.rhs), _footprint(evidence.callback.footprint), _sampler(sampler), _trust(trust),
      _replicas(evidence.workspace.replicas), _neighbours(_engine.partition().neighbours()), _values(1) {}

PanelExchange &ExactHalo::transfer() {
  if (const auto known = _transfers.find(_depth); known != _transfers.end()) return known->second;
  const Partition &partition = _engine.partition();
  const Index width = _depth * partition.axes[0].reach, state = std::max(_kernel.scheme().registers, 1);
  PanelExchange made(haloExchange(partition, width, _depth > 1 ? width : 0, partition.corners || _depth > 1), partition,
                     _engine.wire(), _engine.width(), state * _engine.width(),
                     first_digest + 2 * (_depth - 1) * digestSize(_engine.width()));
  return _transfers.emplace(_depth, std::move(made)).first->second;
}

SpanArrays ExactHalo::arraysAfter(Index level) {
  _values[0] = _engine.values();
  return [this, level](const Span &span) -> const std::vector<View> & {
    return span.content == Span::Content::Values ? _values : _kernel.state(level);
  };
}

PetscReal *ExactHalo::digestIn(PetscReal *note, int level, bool as_owner) const {
  return note + first_digest + (2 * (level - 1) + as_owner) * digestSize(_engine.width());
}

Box ExactHalo::wing(const Extents &offset, int level, bool outside) const {
  return _engine.partition().rim(offset, (_burst.levels - level) * _engine.partition().axes[0].reach, outside);
}

bool ExactHalo::compute(int level, const Box &box) {
  const Box share = box & _engine.partition().home();
  return _engine.perform({_burst.done + level, box, share, _engine.values(), _engine.scratch()}, _kernel);
}

void ExactHalo::save() {
  const Box held = _engine.partition().extended(_burst.levels * _engine.partition().axes[0].reach);
  const std::vector<View> &state = _kernel.state(_burst.done);
  while (_saved.size() <= state.size()) _saved.push_back(_engine.newField(_engine.width()));
  copy(_saved[0].view(), _engine.values(), held);
  for (std::size_t s = 0; s < state.size(); s++) copy(_saved[s + 1].view(), state[s], held);
  _saved_errors = _kernel.errors;
  _saved_limits = _kernel.limits;
}

void ExactHalo::restore() {
  const Box held = _engine.partition().extended(_burst.levels * _engine.partition().axes[0].reach);
  const std::vector<View> &state = _kernel.state(_burst.done);
  copy(_engine.values(), _saved[0].view(), held);
  for (std::size_t s = 0; s < state.size(); s++) copy(state[s], _saved[s + 1].view(), held);
  _kernel.errors = _saved_errors;
  _kernel.limits = _saved_limits;
}

/// The home block goes first, so that whatever the callback does only once is done there. The last level has no wings.
bool ExactHalo::attempt() {
  const Box home = _engine.partition().home();
  for (int level = 1; level <= _burst.levels && _burst.done + level <= _engine.horizon(); level++) {
    if (!compute(level, home)) return false;
    if (level == 1 && !_trust.pure && _depth > 1) _first_call.emplace(_engine.scratch(), home);
    for (const PanelExchange::Note &note : transfer().notesOut()) {
      if (level == _burst.levels) break;
      if (!compute(level, wing(note.offset, level, true))) return false;
      for (const bool own : {false, true})
        digest(_engine.scratch(), wing(note.offset, level, !own), digestIn(note.words, level, own));
    }
    _engine.swapBuffers();
  }
  return true;
}

/// The ranks with which the burst must be taken again. Each of them has the same notes, and finds the same.
std::vector<int> ExactHalo::disputes(Index my_horizon, bool broken) {
  std::vector<int> peers;
  _replays = !_trust.pure;
  const std::vector<PanelExchange::Note> &sent = transfer().notesOut();
  for (const PanelExchange::Note &theirs : transfer().notesIn()) {
    PetscReal *const mine =
        std::find_if(sent.begin(), sent.end(), [&](const auto &note) { return note.offset == theirs.offset; })->words;
    const Index horizon = std::min(my_horizon, static_cast<Index>(theirs.words[0]));
    bool agreed = !broken && theirs.words[broken_word] == 0;
    _replays = _replays && agreed;
    for (int level = 1; agreed && level < _burst.levels && _burst.done + level <= horizon; level++)
      for (const bool own : {false, true})
        agreed =
            agreed && digestsAgree(digestIn(mine, level, own), digestIn(theirs.words, level, !own), _engine.width());
    if (!agreed) peers.push_back(theirs.peer);
  }
  return peers;
}

void ExactHalo::testMemory() {
  if (!_first_call) return;
  const Box home = _engine.partition().home();
  const Finding known = _rhs.finding;
  restore();
  if (_kernel.advance({_burst.done + 1, home, home, _engine.values(), _engine.scratch()}))
    remembered = remembered || !_first_call->agrees(Digest(_engine.scratch(), home));
  _rhs.finding = known;
}

PetscErrorCode ExactHalo::exchangeWith(const std::vector<int> &peers, int level) {
  const Partition &partition = _engine.partition();
  const bool whole = level == 0 || level == _burst.levels;
  const Index width = (whole ? _depth : _burst.levels - level) * partition.axes[0].reach;
  PanelExchange transfer(restrictedTo(haloExchange(partition, width, whole ? width : 0, true), partition, peers),
                         partition, _engine.wire(), _engine.width(),
                         std::max(_kernel.scheme().registers, 1) * _engine.width());
  return _engine.exchange(transfer, arraysAfter(_burst.done + level), _engine.work.schedule);
}

/// Until it is known what is wrong with the disputed wings, they are still computed, and compared with what arrives.
PetscErrorCode ExactHalo::repairLevel(const std::vector<int> &peers, int level) {
  const Partition &partition = _engine.partition();
  if (!compute(level, partition.home())) _engine.haltAfter(Engine::void_horizon);
  _replays = _replays && level < _burst.levels && _burst.done + level <= _engine.horizon();
  for (const PanelExchange::Note &note : transfer().notesOut())
    if (_replays) // What the callback does only once is gone now.
      remembered |=
          !Digest(_engine.scratch(), wing(note.offset, level, false)).agrees(digestIn(note.words, level, true));
  std::vector<Box> guessed;
  for (const Extents &offset : _neighbours) {
    const Box box = wing(offset, level, true);
    if (box.empty() || _burst.done + level > _engine.horizon()) continue;
    if (std::count(peers.begin(), peers.end(), partition.rankAt(offset)) == 0) {
      if (!compute(level, box)) _engine.haltAfter(Engine::void_horizon);
    } else if (!blame && !comparison.first) {
      if (compute(level, box)) guessed.push_back(box);
      else blame = std::exchange(_rhs.finding, {});
    }
  }
  _engine.swapBuffers();
  if (!_guess) _guess = _engine.newField(_engine.width());
  for (const Box &box : guessed) copy(_guess.view(), _engine.values(), box);
  PetscCall(exchangeWith(peers, level));
  const Specimen owners{_run->instant(_kernel.scheme(), _burst.done + level), _engine.scratch(), _engine.values()};
  _replays = _replays && !blame && !comparison.first;
  for (const Box &box : guessed) {
    _replays = _replays && sameBits(_guess.view(), _engine.values(), box);
    if (_burst.done + level <= _engine.horizon()) comparison.valuesDiffer(_guess.view(), owners, box);
  }
  return PETSC_SUCCESS;
}

PetscErrorCode ExactHalo::repair(const std::vector<int> &peers, bool outdated_replicas) {
  repairs++;
  testMemory();
  restore();
  if (outdated_replicas) PetscCall(refresh(_engine, _replicas, &peers));
  _replays = _replays && (!outdated_replicas || _replicas.empty());
  PetscCall(exchangeWith(peers, 0));
  for (int level = 1; level <= _burst.levels; level++) PetscCall(repairLevel(peers, level));
  _ghosts_sent_are_wrong = std::any_of(_neighbours.begin(), _neighbours.end(), [&](const Extents &offset) {
    return std::count(peers.begin(), peers.end(), _engine.partition().rankAt(offset)) == 0;
  });
  return PETSC_SUCCESS;
}

PetscErrorCode ExactHalo::exchangeFirst(bool with_replicas) {
  _ghosts_sent_are_wrong = false;
  const Meanwhile meanwhile = [&] { return with_replicas ? refresh(_engine, _replicas) : PETSC_SUCCESS; };
  // The end of a run carries what the start of the next one needs.
  const SpanArrays arrays_of = arraysAfter(_run->steps() * _kernel.levelsPerStep());
  return _engine.exchange(transfer(), arrays_of, _depth > 1 ? _engine.work.deliveries : _engine.work.schedule,
                          meanwhile);
}

PetscErrorCode ExactHalo::concludeBurst(bool broken, bool outdated_replicas, bool sampled) {
  hasty = _footprint.reduces && _footprint.growth == 0 && _depth > 1 && _burst.done == 0 && _burst.last &&
          _run->steps() == 1;
  const Meanwhile verify = [&] {
    if (!hasty || !broken) return _sampler.verify(_burst.last, hasty);
    View slope; // The others need this rank's call, and any state of the run will do.
    return _rhs.evaluateAtHome(_engine.partition().home(), _run->after(0), _saved[0].view(), slope);
  };
  const bool exchanges = _depth > 1 || !_burst.last;
  const bool early = hasty || (sampled && exchanges && !broken && !_footprint.exchanges);
  const Index my_horizon = _engine.horizon();
  if (exchanges) {
    const Logged logged(Event::Wait);
    for (const PanelExchange::Note &note : transfer().notesOut()) note.words[broken_word] = broken;
    PetscCall(_engine.exchange(transfer(), arraysAfter(_burst.done + _burst.levels), _engine.work.schedule,
                               early ? verify : Meanwhile{}));
  }
  const std::vector<int> peers = _depth > 1 ? disputes(my_horizon, broken) : std::vector<int>{};
  if (!peers.empty()) PetscCall(repair(peers, outdated_replicas));
  return sampled && !hasty && (!early || !peers.empty()) ? verify() : PETSC_SUCCESS;
}

PetscErrorCode ExactHalo::run(const Run &run, int depth, Start start) {
  const Partition &partition = _engine.partition();
  const Index levels = run.steps() * _kernel.levelsPerStep();
  const bool has_wings = depth > 1 && !_neighbours.empty(), continued = start >= Start::Ghosts;
  _run = &run;
  _depth = has_wings ? depth : 1;
  if (!has_wings) _kernel.open(partition.home());
  if (!continued) PetscCall(exchangeFirst(start == Start::HomeAndReplicas));
  if (has_wings) _kernel.open(partition.extended(depth * partition.axes[0].reach));

  for (Index done = 0; done < levels; done += _depth) {
    _burst = {done, static_cast<int>(std::min<Index>(_depth, levels - done)), done + _depth >= levels};
    _first_call.reset();
    const bool sampled = _burst.last || (done + _depth) / least_span > done / least_span;
    if (sampled) _sampler.sampleOnly(done + _burst.levels);
    if (has_wings) save();
    // Wings that have failed once are not tried again.
    const bool outdated = (done == 0 && start == Start::Outdated) || std::exchange(_ghosts_sent_are_wrong, false);
    const bool broken = outdated || (has_wings && blame) || !attempt();
    if (broken && !has_wings) _engine.haltAfter(Engine::void_horizon);
    if (broken && has_wings && _engine.horizon() != Engine::void_horizon) _rhs.finding = {}; // the repair will tell
    PetscCall(concludeBurst(broken, done == 0 && continued, sampled));
  }
  _engine.work.levels += levels;
  _ghost_depth = _depth;
  return PETSC_SUCCESS;
}

} // namespace tsswept
