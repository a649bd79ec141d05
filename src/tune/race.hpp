// Decides by the clock whether a TS takes its steps on boxes or plain. Neither way changes the result.
//
// The two take turns, in heats. The faster one then keeps the steps for so long that to give the other its next chance
// costs about a hundredth of the time. So a wrong verdict does not last, nor does one that the program has outdated.
#pragma once

#include "tune/tuner.hpp"

namespace tsswept {

/// All ranks must note the same numbers of levels.
class Race {
public:
  explicit Race(const Scheme &scheme) : _scheme(scheme) {}

  bool plain() const { return _heat != Heat::Boxes; }
  bool leads() const { return _heat == Heat::PlainLeads; }
  /// The most steps that a run on boxes should have, so that a loss is found soon. They may all be `kept`.
  PetscInt mostSteps(const Tuning &tuning, bool kept) const;
  /// Tells whether the heat is over after this many more steps.
  bool endsWithin(PetscInt steps) const { return _levels + steps * levelsPerStep() >= _length; }

  bool hasJustBegun() const { return _levels == 0; }

  /// These enclose the library's part of each TSStep().
  void start() { _started = _heat == Heat::PlainLeads ? 0 : MPI_Wtime(); }
  void stop(PetscInt steps);

  /// This is collective, and begins the next heat. If any rank is `bound` to boxes, all stay on them.
  PetscErrorCode judge(MPI_Comm comm, const Tuning &tuning, bool bound);

  /// Says why steps are plain.
  const std::string &verdict() const { return _verdict; }
  /// Tells whether plain steps might be faster, but have not been allowed.
  bool heldBack() const { return _held_back; }

private:
  enum class Heat { Boxes, PlainTrial, PlainLeads };
  static constexpr Index first_heat = 256, later_heat = 512, trial_steps = 12, most_trial_levels = 128;

  Index levelsPerStep() const { return _scheme.levelsPerStep(); }
  void begin(Heat heat, double levels);
  void judgeBoxes(double seconds, const Tuning &tuning, bool bound);
  void judgeTrial(double seconds);

  const Scheme &_scheme;
  Heat _heat = Heat::Boxes;
  Index _length = first_heat, _levels = 0;
  double _started = 0, _seconds = 0;
  std::vector<double> _trial; ///< A level of each plain step has taken this long.

  Index _last_length = 0; ///< This is of the last heat on boxes.
  double _on_boxes = 0;   ///< A level has taken this long in it.
  bool _held_back = false;
  std::string _verdict;
};

} // namespace tsswept
