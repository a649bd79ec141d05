// Calls the program's right-hand side on a box.
#pragma once

#include "equation/equation.hpp"
#include "equation/mask.hpp"
#include "equation/row_table.hpp"
#include "petsc/clock.hpp"
#include "petsc/registration.hpp"

#include <optional>

namespace tsswept {

/// After a fault it is not called again within the visit, and the results are void.
/// Unless it `reads_in_place`, the callback works on a copy of the box, and cannot change the engine's arrays.
class Rhs : public Equation {
public:
  Rhs(TS ts, const Grid &grid, const Registration &registration);

  PetscErrorCode evaluate(const Box &box, const Instant &instant, const View &values, View &result) override;
  Fault fault() const override { return mask.fault; }
  bool isLocal() const { return _registration.local != nullptr; }

  Mask mask;
  /// A local function may read spent values where they lie. Only if the check has seen that it takes any row pointers
  /// and leaves the values alone; should it clip some later after all, that changes no other box's result.
  bool reads_in_place = false;
  std::optional<PetscScalar> prefill; ///< of F, before each call

private:
  void enter() override;
  void leave() override;
  PetscErrorCode callLocal(const Mask::Scene &scene, const View &slope, const Instant &instant);

  TS _ts;
  const Grid &_grid;
  Registration _registration;
  RowTable _input_rows, _slope_rows;
  Clock _clock{};
};

/// Evaluates the home block with TSComputeRHSFunction(), on all ranks together: the reference for Rhs.
class CollectiveRhs : public Equation {
public:
  CollectiveRhs(TS ts, const Grid &grid) : _ts(ts), _grid(grid) {}
  PetscErrorCode setUp();

  PetscErrorCode evaluate(const Box &box, const Instant &instant, const View &values, View &result) override;
  Fault fault() const override { return _fault; }

private:
  TS _ts;
  const Grid &_grid;
  Owned<Vec> _state, _slope;
  Fault _fault = Fault::None;
};

} // namespace tsswept
