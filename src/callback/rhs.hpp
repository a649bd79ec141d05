// Calls the program's right-hand side on a box.
#pragma once

#include "callback/mask.hpp"
#include "callback/reductions.hpp"
#include "callback/reference.hpp"
#include "equation/equation.hpp"
#include "equation/row_table.hpp"
#include "petsc/clock.hpp"
#include "petsc/registration.hpp"

#include <optional>

namespace tsswept {

/// Whatever goes wrong in a call is silent, and ends up in `finding`.
/// The mask goes on when a box needs it, and stays on until an ordinary call or the end of the session.
/// Unless it `reads_in_place`, the callback works on a copy of the box, and cannot change the engine's arrays.
class Rhs : public Equation {
public:
  /// No box will lie outside `frame`.
  Rhs(TS ts, const Grid &grid, const Registration &registration, const Footprint &footprint,
      std::vector<Replica> &replicas, Reference &reference, const Box &frame);

  PetscErrorCode evaluate(const Box &box, const Instant &instant, const View &values, View &result) override;
  /// The same, but sees to it that all of F is written, other than a fixed set of points on the walls, and that a
  /// callback which reads in place would leave its input alone.
  PetscErrorCode evaluateCarefully(const Box &box, const Instant &instant, const View &values, View &result);

  /// Calls on the home block, and tells whether the callback may have used the time or the step number. The instant's
  /// time must be 0, since it is shown the next larger number.
  bool readsTime(Instant instant, const View &values);

  /// An ordinary call. It is collective if the footprint says that the callback `exchanges`.
  PetscErrorCode evaluateAtHome(const Box &home, const Instant &instant, const View &values, View &result) override;
  /// Tells whether no call on a box has come since the last ordinary one.
  bool endedOrdinarily() const { return _ended_ordinarily; }

  void catchCrashes() override { _trial->catchCrashes(); }
  void catchHangs(double timeout, double usual) { _trial->catchHangs(timeout, usual); }
  void wearMask(bool wanted);

  bool isLocal() const { return _registration.local && _registration.mode == INSERT_VALUES; }
  /// How many values on the walls of the home block the callback leaves unwritten, once that is known.
  std::optional<Index> unwrittenOnWalls() const { return _unwritten_on_walls; }
  /// Keeps the callback to one thread and fences its arrays well, for boxes that it may not be made for.
  bool expects_crashes = false;

  /// A value that F holds before a careful call, and that no callback is likely to compute.
  static constexpr PetscReal unwritten = 0.7310585786300049;

  Mask mask;
  Reductions reductions;
  static inline PetscInt64 calls = 0; ///< All callbacks together have had this many.
  /// A local function may read spent values where they lie. Only if the guard has seen that it takes any row pointers
  /// and leaves the values alone.
  bool reads_in_place = false;
  PetscInt first_ahead = PETSC_INT_MAX; ///< This step and later ones are computed before a monitor has seen its start.
  /// Which of the calls on the home block are careful.
  enum class Care { None, OncePerStep, All } care = Care::None;

private:
  void enter() override;
  void leave() override;
  bool evaluateWith(bool careful, const Box &box, const Instant &instant, const View &values, View &result);
  Box enlarged(const Box &box) const;
  std::vector<Box> portions(const Box &box) const;
  bool addsAcrossSeam(const Box &shown) const;
  bool assemble(bool careful, const Box &part, const Extents &shift, const Instant &instant, const View &values);
  bool call(bool careful, const Box &shown, const Extents &shift, const Instant &instant, const View &values,
            View &result);
  bool followUp(bool careful, const Mask::ShownBox &showing, const Instant &instant, bool lent);
  bool fillsAtEachNewTime(const Mask::ShownBox &showing, Instant instant);
  const Finding &attempt(bool careful, const Mask::ShownBox &showing, const Instant &instant, bool lent);
  PetscErrorCode callLocal(const Mask::ShownBox &showing, const Instant &instant);
  bool clearUnwritten(const Box &box, const Instant &instant, const View &result);

  TS _ts;
  const Grid &_grid;
  Registration _registration;
  const Footprint &_footprint;
  Reference &_reference;
  Box _home, _frame;
  RowTable _input_rows, _slope_rows;
  Field _assembled; ///< The slopes of a box's portions are put together here.
  std::optional<Index> _unwritten_on_walls;
  bool _ended_ordinarily = false;

  // The following hold during a session.
  Clock _clock{};
  std::optional<Trial> _trial;
  Finding _found;                     ///< The last attempt has ended with this.
  std::optional<bool> _has_read_time; ///< It has a value only while that is being watched.
  bool _masked = false;
};

} // namespace tsswept
