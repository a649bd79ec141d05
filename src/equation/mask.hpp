// Makes the program's own DMs and Vecs describe a box, so that an unchanged callback evaluates that box.
//
// It must be the same objects, because programs keep them in their context. This is the only code that touches the
// private structs of DM, DMDA and Vec.
#pragma once

#include "equation/fault.hpp"
#include "equation/grid.hpp"

namespace tsswept {

/// What rules out boxes, of all that can be seen without calling the right-hand side.
PetscErrorCode inspect(DM dm, Vec solution, const std::vector<Vec> &coefficients, Fault &fault);
/// The DM's coordinates as they are now, without creating any.
void findCoordinates(DM dm, DM &coordinate_dm, Vec &global, Vec &local);

class Mask {
public:
  explicit Mask(const Grid &grid);
  Mask(const Mask &) = delete;
  ~Mask();

  /// Creates state() and slope().
  PetscErrorCode setUp();
  /// While the mask is on, `vec` holds the box's part of `field`. If that has no data, to read it is a fault.
  PetscErrorCode serve(Vec vec, DM dm, bool local, const View &field);

  /// Nothing but the callback may use the DMs between these two.
  void putOn();
  void takeOff();

  struct Scene {
    Box box;         ///< in true grid indices
    Extents shift{}; ///< from storage indices to true ones
    View values;     ///< in true indices
  };
  /// Before each call.
  void show(const Scene &scene);
  /// After each call. If it was cut short, frees the Vecs that it had created.
  PetscErrorCode tidy(bool completed);

  Vec state() const;
  Vec slope() const;
  /// The memory of those two, which holds any ghosted box.
  PetscScalar *stateMemory() const;
  PetscScalar *slopeMemory() const;
  /// The box that the solution's local Vecs now span.
  const Box &localShape() const;
  /// Puts state() and slope() on the grid's communicator, or back, so that a collective on them is a real one.
  void setParallel(bool parallel);

  /// The first thing that a callback tried and a box cannot offer.
  Fault fault = Fault::None;

private:
  struct Impl;
  std::unique_ptr<Impl> _impl;
};

} // namespace tsswept
