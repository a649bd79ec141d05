#include "callback/parameters.hpp"

#include "callback/flags.hpp"
#include "engine/digest.hpp"
#include "petsc/events.hpp"
#include "system/child.hpp"
#include "system/python_variables.hpp"
#include "system/quiet_floats.hpp"
#include "system/whereabouts.hpp"

namespace tsswept {
namespace {

// All that is watched is copied and compared at each turn, so that must be little.
constexpr std::ptrdiff_t most_bytes = 1 << 13;
constexpr std::size_t most_structs = 16;

} // namespace

Parameters::Parameters(Workspace &workspace, const Registration &registration)
    : _workspace(workspace), _memory(workspace.ts, registration, most_bytes),
      _in_python(isPythons(registration) ? registration.context : nullptr) {}

void Parameters::look() {
  if (!(_has_looked = _copies_left > 0)) return;
  _turn++;
  if (_in_python) {
    _of_python.clear();
    for (const Variable &number : python::Variables::numbersNear(_in_python)) _of_python[number.id] = number.after;
    return;
  }
  if (!std::exchange(_knows_memory, true)) {
    _plain = _memory.inPlainSight();
    _structs = _memory.behindPointers().structs;
    _structs.resize(std::min(_structs.size(), most_structs));
  }
  _structs.erase(std::remove_if(_structs.begin(), _structs.end(), std::not_fn(isInUse)), _structs.end());
  _of_plain.take(_plain, false);
  _of_structs.take(_structs, true);
}

void Parameters::noteChanges() {
  _changes.clear();
  if (!std::exchange(_has_looked, false)) return;
  const auto isWanted = [&](Variable::Id id) { // At some of its changes, a real number is taken for two integers.
    const auto known = _histories.find(id), whole = _histories.find(id - sizeof(std::uint32_t));
    if (known != _histories.end()) return !known->second.is_record;
    return whole == _histories.end() || !whole->second.is_real || !whole->second.is_record;
  };
  for (const Snapshot *snapshot : {&_of_plain, &_of_structs}) snapshot->addChanged(isWanted, _changes);
  if (!_in_python) return;
  for (Variable &number : python::Variables::numbersNear(_in_python)) {
    if (const auto known = _of_python.find(number.id); known != _of_python.end()) number.before = known->second;
    if (!sameValue(number.before, number.after) && isWanted(number.id)) _changes.push_back(std::move(number));
  }
}

/// Its entry follows one that was as empty.
bool Parameters::continuesTrace(const Variable &variable) const {
  constexpr Variable::Id furthest = 256;
  const auto next = _histories.lower_bound(variable.id);
  if (!sameValue(variable.before, 0) || next == _histories.begin()) return false;
  const auto &[id, history] = *std::prev(next);
  return history.is_record && history.began_as_zero && variable.id - id <= furthest;
}

bool Parameters::anyIsNew() {
  for (Variable &variable : std::exchange(_changes, {})) {
    const History first{0, continuesTrace(variable), sameValue(variable.before, 0),
                        variable.kind == Variable::Kind::Real};
    History &history = _histories.try_emplace(variable.id, first).first->second;
    history.is_record = history.is_record || std::exchange(history.last_turn, _turn) == _turn - 1;
    if (!history.is_record && variable.kind != Variable::Kind::Address) _changes.push_back(std::move(variable));
  }
  return !_changes.empty();
}

bool Parameters::changeF(std::vector<Call> calls) {
  constexpr std::size_t most_times = 8;
  if (calls.empty()) return false;
  const QuietFloats quiet;
  for (std::size_t v = 0; v < std::min(_changes.size(), most_times); v++)
    for (const PetscReal delay : {0.0, 0.5}) {
      Call call = calls.front();
      call.instant.time = call.instant.start = _changes[v].after + delay * call.instant.dt;
      if (_changes[v].kind == Variable::Kind::Real && call.instant.time > calls.front().instant.time)
        calls.push_back(call);
    }

  const std::vector<bool> answers = askACopy(1, [&](bool *changes, KeepAlive keep_alive) {
    Equation &equation = *_workspace.equation;
    const Equation::Session session(equation);
    const Box home = _workspace.grid.home();
    const auto slopesWith = [&](double Variable::*value) {
      std::vector<std::uint64_t> hashes;
      for (const Variable &variable : _changes) variable.set(variable.*value);
      for (const auto &[instant, state] : calls) {
        View slope = _workspace.engine().scratch();
        keep_alive();
        hashes.push_back(equation.evaluate(home, instant, state, slope) == PETSC_SUCCESS ? hashOf(slope, home) : 0);
      }
      return hashes;
    };
    stopLogging();
    equation.catchCrashes();
    const std::vector<std::uint64_t> now = slopesWith(&Variable::after);
    *changes = now != slopesWith(&Variable::before) && now == slopesWith(&Variable::after);
  });
  const bool changes = !answers.empty() && answers[0];
  _copies_left -= !changes;
  for (const Variable &variable : _changes) {
    History &history = _histories[variable.id];
    history.last_turn = 0;
    history.is_record = !changes;
  }
  return changes;
}

} // namespace tsswept
