#include "callback/latches.hpp"

#include "system/child.hpp"

#include <utility>

namespace tsswept {
namespace {

std::optional<bool> rehearse(Flags &flags, Rhs &rhs, const Box &home, const Latches::Calls &calls,
                             KeepAlive keep_alive) {
  const Index width = calls.state.width;
  Field known(home, width), first(home, width), second(home, width);
  const auto call = [&](const Instant &instant, const View &state, Field &into) {
    View slope;
    keep_alive();
    if (rhs.evaluateCarefully(home, instant, state, slope) != PETSC_SUCCESS) return false;
    copy(into.view(), slope, home);
    return true;
  };
  const auto same = [&](const Field &a, const Field &b) { return sameBits(a.view(), b.view(), home); };

  // A library's variables give themselves away in the earlier call: they flip at once, or spoil it.
  const bool doubtful = !flags.areThePrograms();
  rhs.expects_crashes = true;
  if (doubtful && !call(calls.earlier, calls.earlier_state, second)) return {};
  const bool still_works = call(calls.instants.back(), calls.state, known);
  if (!flags.setBack()) return {};
  if (doubtful &&
      (!call(calls.earlier, calls.earlier_state, first) || !same(first, second) || flags.haveFlippedAgain()))
    return {};

  bool flipped = false;
  for (const Instant &instant : calls.instants) {
    if (!call(instant, calls.state, first)) return {};
    if (flipped || !(flipped = flags.haveFlippedAgain())) continue;
    if (call(instant, calls.state, second) && !same(first, second)) return true;
  }
  if (!flipped) return {};
  return !still_works || !same(first, known) || flags.haveGrown();
}

} // namespace

Latches::Latches(TS ts, const Registration &registration) {
  if (std::unique_ptr<Flags> in_python = flagsInPython(registration)) {
    _watched.push_back({std::move(in_python), 16});
    return;
  }
  _watched.push_back({flagsInPlainSight(ts, registration), 16});
  _watched.push_back({flagsBehindPointers(ts, registration), 3});
}

void Latches::look(bool changes_only) {
  if (_heeds_flips && !changes_only) return;
  _has_looked = true;
  _heeds_flips = !changes_only;
  for (const Watched &watched : _watched) watched.flags->look();
}

void Latches::forget() {
  if (!std::exchange(_has_looked, false)) return;
  _heeds_flips = false;
  for (const Watched &watched : _watched) watched.flags->forget();
}

bool Latches::haveFlipped(bool suspicion, Rhs &rhs, const std::function<void()> &call) {
  rhs.wearMask(false); // It was off at the look, and a stale pointer may lead to what it changes.
  const auto heeded = [&](const Watched &watched) { return _heeds_flips && (suspicion || watched.reports_left > 0); };
  for (const Watched &watched : _watched)
    if (heeded(watched)) watched.flags->noteChanges();
  call();
  bool any = false;
  for (Watched &watched : _watched) {
    any |= watched.flipped = heeded(watched) && watched.flags->haveFlipped(suspicion);
    watched.reports_left -= watched.flipped;
  }
  return any;
}

bool Latches::matter(bool suspicion, Rhs &rhs, const Box &home, const Calls &calls) {
  return std::any_of(_watched.begin(), _watched.end(), [&](const Watched &watched) {
    if (!watched.flipped) return false;
    const bool in_doubt = suspicion && watched.flags->areThePrograms();
    const std::vector<bool> answers = askACopy(1, [&](bool *matters, KeepAlive keep_alive) {
      *matters = rehearse(*watched.flags, rhs, home, calls, keep_alive).value_or(in_doubt);
    });
    return answers.empty() ? in_doubt : answers[0];
  });
}

std::vector<Variable> Latches::changed(const Wanted &wanted, bool in_plain_sight) const {
  std::vector<Variable> variables;
  for (const Watched &watched : _watched)
    if (_has_looked && (!in_plain_sight || watched.flags->areThePrograms()))
      watched.flags->addChanged(wanted, variables);
  return variables;
}

bool Latches::changeWith(const std::function<void()> &call) {
  forget();
  const std::uint64_t before = _watched.front().flags->digest();
  call();
  return _watched.front().flags->digest() != before;
}

std::uint64_t Latches::digest() {
  forget();
  std::uint64_t all = 0;
  for (const Watched &watched : _watched) all ^= watched.flags->digest();
  return all;
}

} // namespace tsswept
