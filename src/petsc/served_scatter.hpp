// Lets a DMDA's exchange of ghost values do without the other ranks, where those values are at hand.
#pragma once

#include "petsc/compat.hpp"

#include <petscdm.h>

#include <functional>
#include <vector>

namespace tsswept {

/// While one exists, DMGlobalToLocal() first asks `serve`, which returns whether it has done the work.
class ServedScatter {
public:
  using Serve = std::function<bool(DM dm, Vec from, Vec to)>;

  ServedScatter(DM dm, const Serve &serve);
  ServedScatter(const ServedScatter &) = delete;
  ~ServedScatter();

  /// The second puts back the pooled Vecs that a call has taken since the first, and was cut short before it could
  /// return.
  void notePools();
  void takeBackVecs() const;

private:
  using Operation = PetscErrorCode (*)(DM, Vec, InsertMode, Vec);
  static ServedScatter &of(DM dm);
  static PetscErrorCode begin(DM dm, Vec from, InsertMode mode, Vec to);
  static PetscErrorCode end(DM dm, Vec from, InsertMode mode, Vec to);

  static inline ServedScatter *_newest = nullptr; ///< PETSc's operations take no context.
  ServedScatter *_older;
  DM _dm;
  const Serve &_serve;
  Operation _begin, _end;
  bool _passes_on = false;      ///< The operation that it has replaced is at work, and may be an older one's.
  std::vector<Vec> _unfinished; ///< True scatters into these have begun and not ended.
  std::vector<Vec> _out;        ///< These were out of the pool already.
};

} // namespace tsswept
