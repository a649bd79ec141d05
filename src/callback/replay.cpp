#include "callback/replay.hpp"

#include "petsc/events.hpp"
#include "system/child.hpp"
#include "system/quiet_floats.hpp"
#include "system/scoped.hpp"

#include <cmath>
#include <set>

namespace tsswept {
namespace {

using Kind = Variable::Kind;
using Values = std::vector<double>;

/// A state is the run's times `factor`, plus a rough field whose size is `roughness` times that of the run's.
struct Provocation {
  PetscReal factor = 1, roughness = 0;
};

/// A threshold that the run has passed for a moment is passed by one of these.
constexpr std::array<Provocation, 10> provocations{
    {{1, 0.01}, {1, -0.01}, {2, 0}, {0.5, 0}, {1e-6, 0}, {1, 1}, {1, -1}, {1, -4}, {1, 1e3}, {1, -1e3}}};

struct Cue {
  std::size_t instant;
  PetscReal progress; ///< The state lies this far from the first to the last.
  Provocation provocation{};
};
using Cues = std::vector<Cue>;

Cues operator+(Cues first, const Cues &second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

class Replay {
public:
  Replay(const std::vector<Variable> &variables, Rhs &rhs, const Engine &engine, const Stretch &stretch,
         KeepAlive keep_alive);

  void findUses(bool provokes, Use *uses);

private:
  Cue callAt(std::size_t instant) const;
  void setState(const Cue &call);
  Values values() const;
  Values play(const Cues &calls);
  void setAll(double Variable::*value);
  Values playAnew(const Cues &calls);
  std::set<std::size_t> spreadOut(std::size_t count) const;
  std::set<std::size_t> findEffective(const std::set<std::size_t> &instants);
  bool anyGrows(const Cues &calm, const Cues &provoked);
  std::vector<bool> findSpoilt(const Cue &first);
  std::vector<bool> findWrittenAtHome(const Cues &calls);
  std::vector<bool> findReturning(const Cue &calm, const Cues &provoked);
  bool isAClock(const Variable &variable, double value);

  const std::vector<Variable> &_variables;
  Rhs &_rhs;
  const Stretch &_stretch;
  KeepAlive _keep_alive;
  Box _home, _frame;
  std::vector<Box> _boxes;
  Field _state;
  std::vector<PetscReal> _sizes; ///< Each component has values up to this.
  std::vector<bool> _written;    ///< Some call has changed the variable.
};

Replay::Replay(const std::vector<Variable> &variables, Rhs &rhs, const Engine &engine, const Stretch &stretch,
               KeepAlive keep_alive)
    : _variables(variables), _rhs(rhs), _stretch(stretch), _keep_alive(keep_alive), _home(engine.partition().home()),
      _frame(engine.frame()), _state(_frame, engine.width()), _sizes(engine.width()), _written(variables.size()) {
  const Index lent = engine.extension() - engine.partition().axes[0].reach;
  _boxes = shell(engine.partition().reachable(lent, lent), _home);
  _boxes.push_back(_home);
  for (const View &state : {stretch.first, stretch.last})
    forEachValue(_home, engine.width(),
                 [&](const Extents &p, Index c) { _sizes[c] = std::max(_sizes[c], PetscAbsScalar(state.at(p)[c])); });
  stopLogging();
  rhs.expects_crashes = true;
}

Cue Replay::callAt(std::size_t instant) const {
  return {instant, static_cast<PetscReal>(instant + 1) / static_cast<PetscReal>(_stretch.instants.size())};
}

/// The neighbours' points get the nearest values of the home block.
void Replay::setState(const Cue &call) {
  const auto [factor, roughness] = call.provocation;
  forEachValue(_frame, _state.view().width, [&, factor = factor, roughness = roughness](const Extents &p, Index c) {
    const Extents near = nearestIn(_home, p);
    const PetscScalar first = _stretch.first.at(near)[c], last = _stretch.last.at(near)[c];
    _state.view().at(p)[c] = factor * (first + call.progress * (last - first)) +
                             roughness * roughnessAt(p, c) * (_sizes[c] > 0 ? _sizes[c] : 1);
  });
}

Values Replay::values() const {
  Values all;
  all.reserve(_variables.size());
  for (const Variable &variable : _variables) all.push_back(variable.get());
  return all;
}

/// A NaN that an invented state has caused would hide all later changes, so it is taken back.
Values Replay::play(const Cues &calls) {
  Values known = values();
  for (const Cue &call : calls) {
    setState(call);
    for (const Box &box : _boxes) {
      View slope;
      _keep_alive();
      _rhs.finding = {};
      (void)_rhs.evaluate(box, _stretch.instants[call.instant], _state.view(), slope);
    }
    for (std::size_t v = 0; v < _variables.size(); v++) {
      const double value = _variables[v].get();
      _written[v] = _written[v] || !sameValue(value, known[v]);
      if (_variables[v].kind == Kind::Real && !std::isfinite(value) && std::isfinite(known[v]))
        _variables[v].set(known[v]);
      else known[v] = value;
    }
  }
  return known;
}

/// What an address has pointed to may be gone, so that stays.
void Replay::setAll(double Variable::*value) {
  for (const Variable &variable : _variables)
    if (variable.kind != Kind::Address) variable.set(variable.*value);
}

Values Replay::playAnew(const Cues &calls) {
  setAll(&Variable::before);
  return play(calls);
}

/// The first and the last instant are among them.
std::set<std::size_t> Replay::spreadOut(std::size_t count) const {
  const std::size_t last = _stretch.instants.size() - 1;
  std::set<std::size_t> instants{last};
  for (std::size_t n = 0; n < count; n++) instants.insert(n * last / count);
  return instants;
}

/// Gives the first few of the instants at which a variable is written that no call has written so far.
std::set<std::size_t> Replay::findEffective(const std::set<std::size_t> &instants) {
  const auto unwritten = [&] { return std::count(_written.begin(), _written.end(), false); };
  std::set<std::size_t> effective;
  playAnew({});
  for (const std::size_t instant : instants) {
    const auto before = unwritten();
    if (before > 0) play({callAt(instant)});
    if (unwritten() < before && effective.size() < 8) effective.insert(instant);
  }
  return effective;
}

/// A map or a list of the points that have passed a threshold cannot be set back, but takes in more of them.
bool Replay::anyGrows(const Cues &calm, const Cues &provoked) {
  const auto isAddress = [](const Variable &variable) { return variable.kind == Kind::Address; };
  if (std::none_of(_variables.begin(), _variables.end(), isAddress)) return false;
  const Values first = play(calm), second = play(calm), stirred = play(provoked), again = play(provoked);
  for (std::size_t v = 0; v < _variables.size(); v++)
    if (_variables[v].kind != Kind::Real && _variables[v].is_the_programs && first[v] == second[v] &&
        second[v] != stirred[v] && stirred[v] == again[v])
      return true;
  return false;
}

/// Such a variable is moved by some provoked call, and the calm one always brings it back.
std::vector<bool> Replay::findReturning(const Cue &calm, const Cues &provoked) {
  std::vector<bool> moved(_variables.size()), stuck(_variables.size());
  const Values rest = playAnew({calm});
  for (const Cue &call : provoked) {
    const Values stirred = play({call}), after = play({calm});
    for (std::size_t v = 0; v < _variables.size(); v++) {
      stuck[v] = stuck[v] || !sameValue(after[v], rest[v]);
      moved[v] = !stuck[v] && (moved[v] || !sameValue(stirred[v], rest[v]));
    }
  }
  return moved;
}

/// The call gives such a variable another value if it comes after the later ones.
std::vector<bool> Replay::findSpoilt(const Cue &first) {
  std::vector<bool> spoilt(_variables.size());
  if (!_stretch.remembers) return spoilt;
  const Scoped written(_written, _written);
  const Values in_order = playAnew({first});
  for (std::size_t v = 0; v < std::min<std::size_t>(_variables.size(), 256); v++) {
    if (_variables[v].kind == Kind::Address) continue;
    setAll(&Variable::after);
    _variables[v].set(_variables[v].before);
    spoilt[v] = !sameValue(play({first})[v], in_order[v]);
  }
  return spoilt;
}

/// A call may write the value that is there, so both are tried.
std::vector<bool> Replay::findWrittenAtHome(const Cues &calls) {
  const Scoped boxes(_boxes, std::vector<Box>{_home});
  const Scoped written(_written, std::vector<bool>(_variables.size()));
  setAll(&Variable::after);
  play(calls);
  playAnew(calls);
  return _written;
}

/// It follows the time, and F does not read it. A NaN shows that even where a factor is still zero.
bool Replay::isAClock(const Variable &variable, double value) {
  if (variable.kind != Kind::Real || !(value > variable.before && value >= _stretch.instants.front().time))
    return false;
  View slope;
  setAll(&Variable::after);
  variable.set(NAN);
  setState({0, 0});
  _rhs.finding = {};
  return _rhs.evaluate(_home, _stretch.instants.front(), _state.view(), slope) == PETSC_SUCCESS &&
         isFinite(slope, _home);
}

void Replay::findUses(bool provokes, Use *uses) {
  const std::size_t count = _stretch.instants.size();
  Cues calm, provoked;
  const auto choose = [&](const std::set<std::size_t> &instants) {
    calm = {{0, 0}};
    provoked.clear();
    for (const std::size_t instant : instants) calm.push_back(callAt(instant));
    for (std::size_t n = 0; provokes && n < std::max(calm.size(), provocations.size()); n++) {
      provoked.push_back(calm[n % calm.size()]);
      provoked.back().provocation = provocations[n % provocations.size()];
    }
  };
  std::set<std::size_t> instants = spreadOut(4);
  choose(instants);
  const bool has_grown = anyGrows(calm, provoked);
  playAnew(calm + provoked);
  instants.merge(findEffective(spreadOut(_stretch.ahead ? count : 64)));
  if (std::count(_written.begin(), _written.end(), true) == 0 && !_stretch.remembers) return;
  const std::vector<bool> spoilt = findSpoilt(calm.front());
  choose(instants);

  const Cues all = calm + provoked, backwards(all.rbegin(), all.rend());
  Cues still = all; // These have only the times of the others.
  for (Cue &call : still) call = {call.instant, 0};
  setAll(&Variable::after);
  const Values settled = play(all), repeated = play(all), after_first = play({calm.front()});
  const Values unprovoked = playAnew(calm), once = play(provoked), after_last = play({calm.back()});
  const Values there_and_back = play(backwards), back = playAnew(backwards), again = playAnew(all);
  const Values by_time = playAnew(still);
  const std::vector<bool> returns = findReturning(calm.front(), provoked);

  const auto useOf = [&](std::size_t v) {
    const Variable &variable = _variables[v];
    const auto same = [v](const Values &a, const Values &b) { return sameValue(a[v], b[v]); };
    const bool grows = !same(settled, repeated), ignores_state = same(once, by_time);
    if (variable.kind == Kind::Address && has_grown) return Use::Lost;
    if (!_written[v]) return spoilt[v] ? Use::History : Use::None;
    if (variable.kind == Kind::Address) return grows && !same(repeated, once) ? Use::Lost : Use::Mark;
    if (!same(once, again)) return Use::None;
    const bool counts = variable.kind != Kind::Length && ignores_state && once[v] == std::round(once[v]);
    if (grows) return counts ? Use::Passing : Use::History;
    if (variable.kind == Kind::Length && !ignores_state && same(repeated, after_first)) return Use::History;
    if (returns[v] || !same(repeated, after_first)) return Use::Passing;
    if (spoilt[v]) return Use::History;
    if (ignores_state) return _stretch.remembers || isAClock(variable, once[v]) ? Use::Passing : Use::Mark;
    const bool first_call_decides = !same(there_and_back, back);
    if (same(once, back) && !first_call_decides) return same(unprovoked, once) ? Use::Mark : Use::Record;
    const bool is_snapshot = !sameValue(by_time[v], variable.before) && same(once, after_last);
    return first_call_decides || is_snapshot ? Use::History : Use::Mark;
  };
  for (std::size_t v = 0; v < _variables.size(); v++) uses[v] = useOf(v);
  // A record of one point is split between its owner and the ranks that borrow it.
  const std::vector<bool> at_home = _boxes.size() > 1 ? findWrittenAtHome(all) : _written;
  for (std::size_t v = 0; v < _variables.size(); v++) {
    if (at_home[v] || uses[v] == Use::None || _variables[v].kind == Kind::Address) continue;
    if (uses[v] == Use::Passing) uses[v] = Use::Borrowed;
    else if (!sameValue(once[v], by_time[v]) || uses[v] == Use::Record) uses[v] = Use::History;
  }
  if (std::count(uses, uses + _variables.size(), Use::History) == 0) return;

  // A trace has an entry for each step, and all must be set back.
  const std::vector<bool> known = _written;
  findEffective(spreadOut(count));
  for (std::size_t v = 0; v < _variables.size(); v++)
    if (_written[v] && !known[v]) uses[v] = Use::Mark;
}

} // namespace

std::vector<Use> findUses(const std::vector<Variable> &variables, Rhs &rhs, const Engine &engine,
                          const Stretch &stretch, bool provokes) {
  std::vector<Use> uses(variables.size(), Use::None);
  const auto work = [&](KeepAlive keep_alive) {
    const QuietFloats quiet;
    Replay(variables, rhs, engine, stretch, keep_alive).findUses(provokes, uses.data());
  };
  return workInACopy(uses.data(), uses.size() * sizeof(Use), std::cref(work)) ? uses : std::vector<Use>{};
}

} // namespace tsswept
