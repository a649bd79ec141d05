#include "callback/kept_variables.hpp"

#include "system/quiet_floats.hpp"
#include "system/scoped.hpp"

#include <cfloat>
#include <cmath>

namespace tsswept {
namespace {

using Kind = Variable::Kind;

/// After so many replays that have found nothing, only likely variables cause one, and then none do.
constexpr int most_doubtful_replays = 3, most_replays = 16;

/// More borrowed variables than this are work space for the whole grid.
constexpr std::size_t most_probes = 8;

/// Tells whether there were any.
template <class Condition> bool dropIf(std::vector<Variable> &variables, const Condition &condition) {
  const std::size_t count = variables.size();
  variables.erase(std::remove_if(variables.begin(), variables.end(), condition), variables.end());
  return variables.size() < count;
}

/// What a library does behind a stale pointer seldom looks like the raising of a flag, or the start of a sum.
bool isLikely(const Variable &variable) {
  if (variable.is_the_programs || variable.kind == Kind::Real) return variable.is_the_programs || variable.before == 0;
  return std::abs(variable.after - variable.before) == 1 && std::fmod(variable.after + variable.before, 256) == 1;
}

bool isOwnReal(const Variable &variable) { return variable.kind == Kind::Real && variable.is_the_programs; }

/// Makes the call, and tells which variables it writes. The program's reals are first moved on by their last bit, so
/// that it shows if they get the value that they had. A record then stays as it is.
std::vector<bool> findWritten(const std::vector<Variable> &variables, const std::function<void()> &call) {
  const auto tried = [](const Variable &variable) {
    const QuietFloats quiet;
    const double bit = std::max(std::abs(variable.after) * DBL_EPSILON, DBL_MIN);
    return !isOwnReal(variable) ? variable.after : variable.after + (variable.after > variable.before ? bit : -bit);
  };
  for (const Variable &variable : variables)
    if (isOwnReal(variable)) variable.set(tried(variable));
  call();
  std::vector<bool> written;
  for (const Variable &variable : variables) {
    written.push_back(!sameValue(variable.get(), tried(variable)));
    if (!written.back() && isOwnReal(variable)) variable.set(variable.after);
  }
  return written;
}

void setBack(const std::vector<Variable> &variables) {
  for (const Variable &variable : variables)
    if (variable.kind != Kind::Address && (variable.is_the_programs || variable.kind == Kind::Real))
      variable.set(variable.before);
}

} // namespace

void KeptVariables::noteFirstCall() {
  _of_first_call = _latches.changed([](Variable::Id) { return true; });
  dropIf(_of_first_call, [](const Variable &variable) { return variable.kind != Kind::Real; });
}

bool KeptVariables::isInDoubt(Variable::Id id, bool ahead) const {
  if (const auto known = _replayed.find(id); known != _replayed.end()) return ahead && known->second >= Use::Mark;
  return ahead || _sifted.count(id) == 0;
}

bool KeptVariables::wasWritten(Variable::Id id) const {
  const auto known = _replayed.find(id);
  return known != _replayed.end() && known->second != Use::None;
}

/// Drops the work space, and the counters of calls and of `points`. An integer that the call leaves alone must have
/// been written at another instant. Behind a stale pointer a library may have counted, so there it must also have begun
/// at zero, unless a monitor might read it.
std::vector<Variable> KeptVariables::sift(std::vector<Variable> variables, const std::function<void()> &call,
                                          Index points, const Stretch &stretch) {
  const std::vector<bool> written = findWritten(variables, call);
  std::vector<double> values;
  values.reserve(variables.size());
  for (const Variable &variable : variables) values.push_back(variable.get());
  if (std::count(written.begin(), written.end(), true) > 0) call();

  const QuietFloats quiet;
  std::vector<Variable> suspects;
  for (std::size_t v = 0; v < variables.size(); v++) {
    Variable &variable = variables[v];
    const double rise = variable.get() - values[v];
    const bool counts = variable.kind != Kind::Real && variable.kind != Kind::Length &&
                        (rise == 1 || std::fmod(rise, static_cast<double>(points)) == 0);
    const bool plausible =
        stretch.instants.size() > 1 && (variable.is_the_programs || stretch.ahead || variable.before == 0);
    if (!written[v] && variable.kind != Kind::Real && !plausible) continue;
    if (written[v] && (counts || sameValue(variable.get(), values[v]))) _sifted.insert(variable.id);
    else suspects.push_back(std::move(variable));
  }
  return suspects;
}

/// Counters are replayed along with the suspects, since one may say where a trace goes on.
Use KeptVariables::replay(const std::vector<Variable> &suspects, Rhs &rhs, const Engine &engine,
                          const Stretch &stretch) {
  std::unordered_set<Variable::Id> ids;
  for (const Variable &suspect : suspects) ids.insert(suspect.id);
  rhs.wearMask(false);
  std::vector<Variable> all = _latches.changed([](Variable::Id) { return true; });
  dropIf(all, [&](const Variable &variable) {
    const bool is_known = variable.is_the_programs || _sifted.count(variable.id) > 0 || wasWritten(variable.id);
    return ids.erase(variable.id) == 0 && (variable.kind == Kind::Address || !is_known);
  });
  std::copy_if(suspects.begin(), suspects.end(), std::back_inserter(all),
               [&](const Variable &suspect) { return ids.count(suspect.id) > 0; });
  std::vector<Use> uses = findUses(all, rhs, engine, stretch, true);
  // To set a library's variable back may end the copy, and a loop may never end on an invented state.
  if (uses.empty()) {
    const bool any = dropIf(all, [](const Variable &variable) { return !isLikely(variable); });
    if (!all.empty()) uses = findUses(all, rhs, engine, stretch, any);
  }
  uses.resize(all.size(), Use::None);

  // What comes with an allocation cannot be set back. Unless that goes on, it is a set-up, which the latches judge.
  Use most = Use::None, of_addresses = Use::None;
  for (std::size_t v = 0; v < all.size(); v++) {
    if (ids.count(all[v].id) > 0 && uses[v] != Use::Record) uses[v] = Use::Passing; // It is the first call's.
    const auto isIt = [&](const Variable &suspect) { return suspect.id == all[v].id; };
    if (_sifted.count(all[v].id) > 0 && std::none_of(suspects.begin(), suspects.end(), isIt))
      uses[v] = std::min(uses[v], Use::Passing);
    Use &so_far = all[v].kind == Kind::Address ? of_addresses : most;
    so_far = std::max(so_far, uses[v]);
    _has_record = _has_record || uses[v] == Use::Record;
  }
  if (of_addresses != Use::None) most = of_addresses == Use::Lost ? Use::Lost : Use::None;
  if (most == Use::Borrowed && all.size() > most_probes) most = Use::Passing;
  for (std::size_t v = 0; v < all.size() && of_addresses == Use::None; v++) {
    // What only the first call has written may yet turn out to be more than a constant.
    if (ids.count(all[v].id) == 0 || uses[v] == Use::Record) _replayed[all[v].id] = uses[v];
    _has_borrowed = _has_borrowed || uses[v] == Use::Borrowed;
    const Use least = all[v].is_the_programs || all[v].kind == Kind::Real ? Use::Passing : Use::Mark;
    if (ids.count(all[v].id) == 0 && uses[v] >= least) _written.push_back(std::move(all[v]));
  }
  _vain_replays += most < (stretch.ahead ? Use::Mark : Use::History);
  return most;
}

Use KeptVariables::search(Rhs &rhs, const Engine &engine, const Stretch &stretch) {
  const Box home = engine.partition().home();
  const auto callOnce = [&] {
    const Scoped finding(rhs.finding, Finding{});
    View slope;
    if (stretch.remembers) (void)rhs.evaluateCarefully(home, stretch.instants.back(), stretch.last, slope);
    else (void)rhs.evaluateCarefully(home, stretch.instants.front(), stretch.first, slope);
  };
  _written.clear();
  rhs.wearMask(false); // It was off at the look, and a stale pointer may lead to what it changes.
  std::vector<Variable> suspects =
      _latches.changed([&](Variable::Id id) { return isInDoubt(id, stretch.ahead || stretch.remembers); });
  for (Variable &variable : std::exchange(_of_first_call, {})) {
    const auto isIt = [&](const Variable &other) { return other.id == variable.id; };
    if (sameValue(variable.get(), variable.after) && std::none_of(suspects.begin(), suspects.end(), isIt))
      suspects.push_back(std::move(variable));
  }
  dropIf(suspects, [&](const Variable &variable) {
    return _vain_replays >= (isLikely(variable) ? most_replays : most_doubtful_replays);
  });
  if (!suspects.empty()) suspects = sift(std::move(suspects), std::cref(callOnce), home.volume(), stretch);
  const Use use = suspects.empty() ? Use::None : replay(suspects, rhs, engine, stretch);
  return std::max(use, _has_record ? Use::Record : Use::None);
}

void KeptVariables::undo(Use most) {
  for (const Variable &variable : std::exchange(_written, {}))
    if (_replayed[variable.id] <= most) variable.set(variable.before);
}

void KeptVariables::giveBack() {
  const auto isBorrowed = [&](Variable::Id id) {
    const auto known = _replayed.find(id);
    return known != _replayed.end() && known->second == Use::Borrowed;
  };
  setBack(_latches.changed(isBorrowed));
}

void KeptVariables::setBackAll() {
  setBack(_latches.changed([](Variable::Id) { return true; }, true));
}

bool KeptVariables::anyOutlasts(const std::function<void()> &call) {
  std::vector<Variable> numbers = _latches.changed([](Variable::Id) { return true; }, true);
  dropIf(numbers, [](const Variable &variable) { return !isOwnReal(variable); });
  const std::vector<bool> written = findWritten(numbers, call);
  return std::count(written.begin(), written.end(), false) > 0;
}

} // namespace tsswept
