// The variables in which a callback keeps something from one call to a later one.
//
// Most that a run has changed are work space or counters, which one or two more calls show. The rest are replayed.
#pragma once

#include "callback/latches.hpp"
#include "callback/replay.hpp"

#include <unordered_map>
#include <unordered_set>

namespace tsswept {

/// It goes by the last look of the latches. The answers are this rank's own.
class KeptVariables {
public:
  explicit KeptVariables(Latches &latches) : _latches(latches) {}

  /// A record that the very first call has set may not change again until a monitor resets it. So this comes after
  /// that call, and before the next look.
  void noteFirstCall();
  /// Gives the use that asks for the most care. This needs a session of the Rhs.
  Use search(Rhs &rhs, const Engine &engine, const Stretch &stretch);
  /// Sets back what the last search has seen the callback write, as far as that is safe, and has no use beyond `most`.
  void undo(Use most = Use::History);
  void forget() { _written.clear(); }
  /// Tells whether other ranks' points are known to write some. If so, each run needs a look, and they are given back
  /// their values after it.
  bool anyIsBorrowed() const { return _has_borrowed; }
  void giveBack();
  /// Sets back all numbers that have changed since the look.
  void setBackAll();

  /// Tells whether each call is known to leave some number for the program.
  bool anyIsLeft() const { return !_sifted.empty(); }
  /// Makes the call, and tells whether a number outlasts it that the calls since the look have written.
  bool anyOutlasts(const std::function<void()> &call);

private:
  bool isInDoubt(Variable::Id id, bool ahead) const;
  bool wasWritten(Variable::Id id) const;
  std::vector<Variable> sift(std::vector<Variable> variables, const std::function<void()> &call, Index points,
                             const Stretch &stretch);
  Use replay(const std::vector<Variable> &suspects, Rhs &rhs, const Engine &engine, const Stretch &stretch);

  Latches &_latches;
  std::vector<Variable> _of_first_call, _written;
  std::unordered_map<Variable::Id, Use> _replayed;
  std::unordered_set<Variable::Id> _sifted; ///< These were work space or counters, and may be flags later.
  int _vain_replays = 0;                    ///< Each costs a process.
  bool _has_record = false, _has_borrowed = false;
};

} // namespace tsswept
