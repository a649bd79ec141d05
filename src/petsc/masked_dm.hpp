// Makes a DMDA describe a box. It must be the program's very object, because programs keep that in their context.
#pragma once

#include "petsc/stand_in.hpp"
#include "plan/box.hpp"

#include <petscdmda.h>

#include <memory>

namespace tsswept {

/// Tells whether the DMDA is set up, and has no section, offsets, scatter hooks or empty block.
bool isPlain(DM dm);
/// Tells whether the Vec lies unused in the DM's pool.
bool isPooled(DM dm, Vec vec);
/// Tells whether the DM keeps the Vec under a name.
bool isNamed(DM dm, Vec vec);
/// This is collective. If the DM has coordinates, creates what PETSc otherwise makes of them when it is first asked.
/// Sets `made` if there was anything.
PetscErrorCode completeCoordinates(DM dm, bool &made);

class MaskedDM {
public:
  /// What replaces the DM's own operations.
  struct Operations {
    using Scatter = PetscErrorCode (*)(DM, Vec, InsertMode, Vec);
    PetscErrorCode (*create_global)(DM, Vec *), (*create_local)(DM, Vec *);
    Scatter global_to_local, local_to_global, local_to_local;
    PetscErrorCode (*create_coordinate_dm)(DM, DM *);
  };

  MaskedDM(DM dm, const Operations &operations);
  ~MaskedDM();

  /// Puts the mask on, or takes it off again.
  void flip();
  /// Sets the corners while the mask is on.
  void show(const Box &box, const Box &ghosted);

  /// What a call has kept of things that were made for its box.
  struct Leftovers {
    bool coordinates = false, work_array = false;
  };
  /// Takes back what it can after a call. If the call was cut short, that includes the Vecs that it had borrowed.
  PetscErrorCode tidy(bool completed, Leftovers &leftovers);

private:
  struct Hidden;
  Owned<DM> _dm;
  std::unique_ptr<Hidden> _hidden;
};

} // namespace tsswept
